"""Recursions where the pgf has no linear equation: each exp, log, power and product gets a sequence of its own."""

import dataclasses
import functools
from collections.abc import Callable

import sympy as sp

from tailsum.symbolic.closed_forms.masses import exact_masses
from tailsum.symbolic.errors import NotApplicable
from tailsum.symbolic.laws.abc import ABC
from tailsum.symbolic.laws.compound import Compound
from tailsum.symbolic.recursions.fixed import starting_values
from tailsum.symbolic.recursions.scheme import Names, Scheme, rule
from tailsum.symbolic.symbols import x, z
from tailsum.symbolic.taylor import is_zero

_MOST_SEQUENCES = 60


@dataclasses.dataclass(frozen=True)
class _Series:
    constant: sp.Expr  # the value of the term at 0
    term: Callable[[sp.Expr | int], sp.Expr]  # at the index 0, or at a symbolic one that is above 0


class _Builder:
    """Collects the rules for the coefficients of a formula whose variable stands for a known series."""

    def __init__(self, names: Names, variable: sp.Symbol, series: _Series) -> None:
        self.names, self.variable = names, variable
        self.rules: list[sp.Eq] = []
        self.start: dict[sp.Indexed, sp.Expr] = {}
        self._found = {variable: series}

    def series(self, node: sp.Expr) -> _Series:
        if node not in self._found:
            self._found[node] = self._built(node)
        return self._found[node]

    def named(self, constant: sp.Expr, term: Callable[[sp.IndexedBase], sp.Expr]) -> _Series:
        if len(self.rules) >= _MOST_SEQUENCES:
            raise NotApplicable(f"the recursion would need more than {_MOST_SEQUENCES} sequences")
        w = self.names.sequence(f"w{len(self.rules) + 1}")
        self.rules.append(rule(w[self.names.k], term(w)))
        self.start[w[0]] = constant
        return _Series(constant, w.__getitem__)

    def _built(self, node: sp.Expr) -> _Series:
        k, j = self.names.k, self.names.j
        if not node.has(self.variable):
            return _Series(node, lambda i: node if i == 0 else sp.S.Zero)
        if node.is_Add:
            parts = [self.series(each) for each in node.args]
            return _Series(sp.Add(*(p.constant for p in parts)), lambda i: sp.Add(*(p.term(i) for p in parts)))
        if node.is_Mul:
            factor, rest = node.as_independent(self.variable)
            product = functools.reduce(self._product, map(self.series, sp.Mul.make_args(rest)))
            return _Series(factor * product.constant, lambda i: factor * product.term(i))
        if node.is_Pow and not node.exp.has(self.variable):
            return self._power(node.base, node.exp)
        if node.is_Pow or isinstance(node, sp.exp):
            base, exponent = node.as_base_exp()
            a = self.series(exponent * sp.log(base))
            return self.named(sp.exp(a.constant), lambda w: sp.Sum(j * a.term(j) * w[k - j], (j, 1, k)) / k)
        if isinstance(node, sp.log):
            a = self._nonzero(node.args[0])
            return self.named(
                sp.log(a.constant),
                lambda w: (a.term(k) - sp.Sum((k - j) * a.term(j) * w[k - j], (j, 1, k - 1)) / k) / a.term(0),
            )
        raise NotApplicable("its pgf has no linear differential equation, and is not built from powers, exp and log")

    def _nonzero(self, node: sp.Expr) -> _Series:
        if is_zero((found := self.series(node)).constant):
            raise NotApplicable(f"its pgf has no linear differential equation, and {node} vanishes at the start")
        return found

    def _product(self, a: _Series, b: _Series) -> _Series:
        k, j = self.names.k, self.names.j
        ends = a.term(0) * b.term(k) + a.term(k) * b.term(0)
        return self.named(a.constant * b.constant, lambda w: ends + sp.Sum(a.term(j) * b.term(k - j), (j, 1, k - 1)))

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> _Series:
        k, j = self.names.k, self.names.j
        if exponent.is_Integer and exponent > 0 and (exponent <= 3 or is_zero(self.series(base).constant)):
            return self._product(self.series(base ** (exponent // 2)), self.series(base ** (exponent - exponent // 2)))
        a = self._nonzero(base)
        return self.named(
            a.constant**exponent,
            lambda w: sp.Sum(((exponent + 1) * j / k - 1) * a.term(j) * w[k - j], (j, 1, k)) / a.term(0),
        )


def formula_scheme(law: Compound, pgf: sp.Expr) -> Scheme:
    """G = pgf(F), node by node."""
    names, step = Names(law), law.claims.span
    builder = _Builder(names, z, _Series(exact_masses(law.claims, step, 0, 1)[0], names.f.__getitem__))
    last, rules = builder.series(pgf).term(names.k), builder.rules
    if rules and last == rules[-1].lhs:  # that sequence is g itself
        rules[-1] = rule(*(side.xreplace({last.base: names.g}) for side in rules[-1].args))
        del builder.start[last.base[0]]
    else:
        rules.append(rule(names.g[names.k], last))
    start = starting_values(law, names, step, 0, 1) | builder.start
    source = "the derivative of each part of the count's pgf, coefficient by coefficient"
    return Scheme(names, tuple(rules), start, step, source, claims=law.claims)


def flow_scheme(law: Compound, count: ABC) -> Scheme:
    """Equation (16) at t = 0, with a sequence for g(G)."""
    names, step = Names(law), law.claims.span
    g, f, k, j = names.g, names.f, names.k, names.j
    start = starting_values(law, names, step, 0, 1)
    builder = _Builder(names, x, _Series(start[g[0]], g.__getitem__))
    inner = builder.series(count.parameters["g"])
    psi = inner if isinstance(inner.term(k), sp.Indexed) else builder.named(inner.constant, lambda w: inner.term(k))
    total = sp.Sum(f[j] * (count.a * g[k - j] + count.b * j * psi.term(k - j) / k), (j, 1, k))
    rules = (rule(g[k], total / (1 - count.a * f[0])), *builder.rules)
    source = "Chincharauli and Makharadze, (16) at t = 0"
    return Scheme(names, rules, start | builder.start, step, source, claims=law.claims)
