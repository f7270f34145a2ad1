"""Slips in the papers' formulas, made by machine: each one that is false must cost its claim the verdict.

`make mutants` tries them all, and `python tests/mutants.py lin1996.gig` those of some claims.
"""

import collections
import dataclasses
import functools
import random
import sys

import mpmath
import sympy as sp
from true_mutants import TRUE_MUTANTS

from tailsum.symbolic.errors import TailsumError
from tailsum.verification.claims import claims_in, paper_modules, selected
from tailsum.verification.notation import MPMATH, interpret, lesser_and_greater

SAMPLES = 60


@dataclasses.dataclass(frozen=True)
class Mutant:
    """The claim with one formula in it changed from `old` to `new`."""

    claim: object
    old: sp.Basic
    new: sp.Basic

    def __str__(self):
        return f"{self.claim.id}: {self.new}"

    def fate(self):
        if follows_from(self.old, self.new):
            return "implied"
        try:
            result = self.claim.run()
        except (TailsumError, ArithmeticError):  # such as an integral that now diverges
            return "meaningless"
        if not result:
            return result.verdict.value
        return "known to be true" if str(self.new) in TRUE_MUTANTS.get(self.claim.id, ()) else "SURVIVED"


def mutants_of(claim):
    return [
        Mutant(dataclasses.replace(claim, stated=stated), old, new) for stated, old, new in _in_container(claim.stated)
    ]


def claims_that_hold():
    claims = (claim for module in paper_modules() for claim in claims_in(module))
    return [claim for claim in claims if claim.expected in ("proved", "confirmed")]


def _in_container(stated):
    """Each variant of a formula, or of a tuple or a dict that holds formulas."""
    if isinstance(stated, sp.Basic):
        found = {new for new in variants(stated) if new != stated and not new.has(sp.nan, sp.zoo)}
        yield from ((new, stated, new) for new in sorted(found, key=str))
    elif isinstance(stated, dict):
        for key, part in stated.items():
            yield from ((stated | {key: changed}, old, new) for changed, old, new in _in_container(part))
    elif isinstance(stated, tuple):
        for k, part in enumerate(stated):
            yield from (((*stated[:k], changed, *stated[k + 1 :]), *pair) for changed, *pair in _in_container(part))


def variants(node):
    """Every part doubled and halved, every factor and term dropped, every exponent and index moved by 1, and every
    inequality and extreme turned round. The left side of a relation names its subject, and stays."""
    if isinstance(node, sp.Rel):
        yield node.reversed.func(node.lhs, node.rhs, evaluate=False) if node.rel_op != "==" else node
        yield from (node.func(node.lhs, right, evaluate=False) for right in variants(node.rhs))
        return
    if isinstance(node, sp.Lambda):
        yield from (sp.Lambda(node.variables, body) for body in variants(node.expr))
        return
    yield from (2 * node, node / 2)
    if node.is_Add or node.is_Mul:
        yield from (node.func(*node.args[:k], *node.args[k + 1 :]) for k in range(len(node.args)))
    if node.is_Pow:
        yield from (node.base ** (node.exp + step) for step in (1, -1))
    turned = {"Min": sp.Max, "Max": sp.Min, "inf": sp.Function("sup", real=True), "sup": sp.Function("inf", real=True)}
    if node.func.__name__ in turned:
        yield turned[node.func.__name__](*node.args)
    for k, part in enumerate(node.args[:1] if node.is_Pow and node.exp.is_number else node.args):
        changes = [each for each in variants(part) if not each.has(sp.nan, sp.zoo)]
        if node.is_Function and part.is_integer and not part.is_number:  # an index stays whole
            changes = [each for each in changes if _is_whole(each)] + [part + 1, part - 1]
        yield from (node.func(*node.args[:k], change, *node.args[k + 1 :]) for change in changes)


def _is_whole(index):
    return all(number.is_Integer for number in index.atoms(sp.Number))


def follows_from(old, new):
    """Whether the mutant says the same, or is a looser bound, whatever the symbols and functions stand for.

    That is judged on random meanings, which have nothing to do with the models of the check.
    """
    if isinstance(old, sp.Rel) and old.rel_op != new.rel_op:
        return False
    before, after = (each.rhs if isinstance(each, sp.Rel) else each for each in (old, new))
    for seed in range(SAMPLES):
        meanings = _RandomMeanings(seed).of(before)
        try:
            with mpmath.workdps(30):
                was, now = (mpmath.mpmathify(interpret(each, meanings)) for each in (before, after))
                if abs(was - now) <= abs(was) * 1e-20:
                    continue
                if not isinstance(old, sp.Rel) or old.rel_op == "==":
                    return False
                lesser, greater = lesser_and_greater(old, was, now)
                if not lesser < greater:
                    return False
        except (KeyError, ArithmeticError, TypeError):  # a function that has no random meaning, or no real value
            return False
    return True


class _RandomMeanings:
    """Only what the notation itself says: probabilities lie below 1, and tails fall."""

    PROBABILITIES = ("p", "p_0", "phi", "delta", "delta_lower")

    def __init__(self, seed):
        self.seed, chance = seed, random.Random(seed)
        self.rate, self.other_rate, self.power = (mpmath.exp(chance.uniform(-2, 2)) for _ in range(3))

    def of(self, expression):
        meanings = {symbol: self._symbol(symbol) for symbol in expression.free_symbols}
        _within_their_ranges(meanings, self._probability("share"))
        point = next((value for symbol, value in meanings.items() if symbol.name == "x"), 1)
        named = {
            "Bbar": lambda y: (
                (1 + self.other_rate * y) ** -self.power if self.seed % 2 else mpmath.exp(-self.power * y)
            ),
            "Fbar": lambda y: mpmath.exp(-self.rate * y),
            "dF": self._integral,
            "dH": self._integral,
            "sum": lambda term: sum(map(term, range(15))),
            "mean": lambda function, density: sum(function(z) * density(z) for z in range(-15, 15)),
        }
        for function in {call.func for call in expression.atoms(sp.core.function.AppliedUndef)}:
            meanings[function] = named.get(function.__name__, functools.partial(self._on_lattice, function.__name__))
        for name, extreme in (("inf", min), ("sup", max)):
            meanings[sp.Function(name, real=True)] = lambda f, extreme=extreme: extreme(f(0), f(point))
        return {**MPMATH, **meanings}

    def _probability(self, *key):
        return mpmath.mpf(random.Random(repr((self.seed, key))).random())

    def _on_lattice(self, name, step):
        """A cdf rises, a stop-loss premium falls, and any other function is just a probability."""
        rising = 1 / (1 + mpmath.exp(-self._probability(name) * step))
        return (
            rising
            if name.startswith("F")
            else 1 - rising
            if name.startswith(("SL", "D"))
            else self._probability(name, step)
        )

    def _symbol(self, symbol):
        share = self._probability(symbol.name)
        if symbol.is_integer:
            return int(10 * share) + 1 if symbol.is_positive else int(16 * share) - 6
        return share if symbol.name in self.PROBABILITIES else mpmath.exp(6 * share - 3)

    def _integral(self, integrand, start=0):
        """Two points stand in for an exponential law."""
        return mpmath.exp(-self.rate * start) * sum(integrand(start + step / self.rate) for step in (0.3, 1.7)) / 2


def _within_their_ranges(meanings, share):
    """Lin and Willmot have m >= 1 and theta_2 >= 1; and in Application 4, kappa < xi and c <= 1 - kappa / xi."""
    named = {symbol.name: symbol for symbol in meanings}
    for name in {"m", "theta_2"} & set(named):
        meanings[named[name]] += 1
    if {"xi", "kappa", "c"} <= set(named):
        meanings[named["xi"]] += meanings[named["kappa"]]
        meanings[named["c"]] = share * (1 - meanings[named["kappa"]] / meanings[named["xi"]])


def main(prefixes):
    total = collections.Counter()
    for claim in selected(claims_that_hold(), prefixes):
        fates = [(each, each.fate()) for each in mutants_of(claim)]
        counts = collections.Counter(fate for _, fate in fates)
        print(f"{claim.id}: {_listed(counts)}", flush=True)
        print("".join(f"    {each.new}\n" for each, fate in fates if fate == "SURVIVED"), end="", flush=True)
        total += counts
    print(f"{total.total()} mutants: {_listed(total)}")
    return int(total["SURVIVED"] > 0)


def _listed(counts):
    return ", ".join(f"{count} {fate}" for fate, count in counts.most_common())


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
