"""A count's pgf applied to a number or a power series."""

import dataclasses
from collections.abc import Callable
from typing import Any

import sympy as sp
from flint import acb, arb, arb_poly, ctx

from tailsum.numeric.arithmetic import balls
from tailsum.numeric.arithmetic.precision import epsilon, settled
from tailsum.numeric.methods.common.chernoff import is_heavy, weighted_tail
from tailsum.numeric.methods.common.formulas import Transforms, is_closed_in_z
from tailsum.numeric.methods.interface import Evaluator
from tailsum.symbolic import rigor
from tailsum.symbolic.errors import PrecisionError
from tailsum.symbolic.law import Law
from tailsum.symbolic.laws.compound import Compound
from tailsum.symbolic.symbols import z

_MOST_TERMS = 2**20
_MOST_HEAVY_TERMS = 2**12
_FEW_ATOMS = 8  # with more, a formula would form each power of a series separately


@rigor.lru_cache(maxsize=1024)
def closed_pgf(count: Law) -> sp.Expr | None:
    """The pgf in z, if it is a formula that ball arithmetic encloses."""
    formula = count.generating(z)
    return formula if is_closed_in_z(formula) and not _has_singular_factor(count) else None


def _has_non_count_term(count: Law) -> bool:
    """As N - 1 has. The pgf of such a term is singular at 0, though that of the sum is not."""
    return not all(term.is_count for term in count.terms)


def _has_singular_factor(count: Law) -> bool:
    return _has_non_count_term(count) or any(map(_has_singular_factor, count.components))


@rigor.lru_cache(maxsize=1024)
def has_elementary_pgf(count: Law) -> bool:
    formula = closed_pgf(count)
    return formula is not None and balls.is_elementary(formula, z)


@dataclasses.dataclass
class _Combined(Transforms):
    transform: Callable[[Law], Any]

    def __call__(self, law: Law) -> Any:
        return self.transform(law)


def combine(law: Law, transform: Callable[[Law], Any]) -> Any:
    """The transform of a Sum or a Mixture from those of its components."""
    return law.fold(_Combined(transform))


def apply_pgf(count: Law, value: Any, by_terms: Callable[[Law, Any], Any]) -> Any:
    """E[value^N], from the structure or the formula of the count, or else from `by_terms(count, value)`."""
    return _Pgf(value, by_terms)(count)


@dataclasses.dataclass
class _Pgf(Transforms):
    value: Any
    by_terms: Callable[[Law, Any], Any]

    def stops_at(self, law: Law) -> bool:
        return law.is_zero or _has_non_count_term(law)

    def compound(self, count: Law, claims: Law) -> Any:
        return apply_pgf(count, self(claims), self.by_terms) if claims.is_count else self.part(Compound(count, claims))

    def part(self, law: Law) -> Any:
        value, is_scalar = self.value, isinstance(self.value, arb | acb)
        if law.is_zero:
            return value * 0 + 1
        if law.mixing is not None and law.restated is not None:
            return self(law.restated)
        if law.atoms is not None and len(law.atoms) > _FEW_ATOMS and not is_scalar:
            return self.by_terms(law, value)
        if has_elementary_pgf(law) or (is_scalar and closed_pgf(law) is not None):
            at = balls.function(closed_pgf(law), z)
            result = at(value) if has_elementary_pgf(law) else settled(lambda: at(value))
            if not hasattr(result, "is_finite") or result.is_finite():
                return result
        return self.by_terms(law, value)


def significant_masses(evaluator: Evaluator, count: Law, modulus: arb) -> tuple[list[arb], arb]:
    """The first probabilities of a count, and a bound on the rest of the sum of P(N = k) modulus^k."""
    most = _MOST_HEAVY_TERMS if not modulus < 1 and is_heavy(count) else _MOST_TERMS
    for size in (2**power for power in range(5, most.bit_length())):
        if modulus <= 1:
            masses, tail = first_masses(evaluator, count, size)
            rest = tail * modulus**size
        else:
            masses = first_masses(evaluator, count, size)[0]
            rest = weighted_tail(count, modulus.log(), arb(size))
        if count.support[1] < size:
            return masses, arb(0)
        if not rest.is_finite() or rest.contains(0) or rest < arb_poly(masses)(modulus) * epsilon() * 4 * size:
            return masses, rest
    raise PrecisionError(f"the count's tail is too long: a sum over it needs more than {most} terms")


def first_masses(evaluator: Evaluator, count: Law, size: int) -> tuple[list[arb], arb]:
    """P(N = k) for k < size, and P(N >= size), at the current precision."""
    return _first_masses(evaluator, count, size, ctx.prec)


@rigor.lru_cache(maxsize=64)
def _first_masses(evaluator: Evaluator, count: Law, size: int, bits: int) -> tuple[list[arb], arb]:
    span = int(count.span)
    last = int(min(size - 1, count.support[1])) // span
    masses = [arb(0)] * size
    masses[: last * span + 1 : span] = evaluator.column(count, "pmf", 0, last + 1)
    return masses, arb(0) if count.support[1] < size else evaluator.column(count, "sf", last, last + 1)[0]


def horner(coefficients: list[arb], value: Any) -> Any:
    """A polynomial's value. A complex ball widens at each product, so the halves are joined by squares."""
    terms: list[Any] = list(coefficients)
    while len(terms) > 1:
        terms = [value * terms[i + 1] + terms[i] if i + 1 < len(terms) else terms[i] for i in range(0, len(terms), 2)]
        value = value * value
    return terms[0]
