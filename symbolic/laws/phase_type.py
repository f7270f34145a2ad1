"""Phase-type laws."""

from typing import Any

import sympy as sp

from tailsum.symbolic import rigor
from tailsum.symbolic.domains import NONNEGATIVE, REAL, ROUNDING_OF_FLOATS, has_floats, probabilities
from tailsum.symbolic.errors import InputError, NotApplicable
from tailsum.symbolic.exact import spell
from tailsum.symbolic.law import Law
from tailsum.symbolic.laws.rational_count import RationalCount
from tailsum.symbolic.special import MatrixExpForm
from tailsum.symbolic.symbols import holds, z


def _row(values: Any, name: str) -> list[Any]:
    values = values.to_numpy() if hasattr(values, "to_numpy") else values
    if name == "initial" and isinstance(values, sp.MatrixBase):
        return list(values)
    values = values.tolist() if hasattr(values, "tolist") else values
    if not isinstance(values, list | tuple) or not values:
        raise InputError(f"PhaseType's {name} must be a list, not {str(values)[:60]!r}")
    return list(values)


def _balanced(row: tuple[sp.Expr, ...], diagonal: int) -> tuple[sp.Expr, ...]:
    """A row of floats that misses the sum 0 by rounding alone gets that sum, through its diagonal."""
    excess = sp.Add(*row)
    if not holds(abs(excess) <= ROUNDING_OF_FLOATS / 1000 * abs(row[diagonal])):
        return row
    return (*row[:diagonal], row[diagonal] - excess, *row[diagonal + 1 :])


class PhaseType(Law):
    """The time until a Markov chain leaves its states: P(Y > x) = initial exp(generator x) 1."""

    units = {"generator": -1}
    examples = ("PhaseType([0.6, 0.4, 0], [[-3, 2, 0], [0, -2, 1.5], [1, 0, -2]])",)
    initial: tuple[sp.Expr, ...]
    generator: tuple[tuple[sp.Expr, ...], ...]

    def __init__(self, initial: Any, generator: Any) -> None:
        start = probabilities(_row(initial, "initial"), False, "and put an atom at 0 into a Mixture")
        rows = [_row(row, "generator") for row in _row(generator, "generator")]
        if len(rows) != len(start) or any(len(row) != len(start) for row in rows):
            raise InputError(f"PhaseType's generator must be {len(start)} by {len(start)}, to match initial")
        rates = tuple(
            tuple(
                (REAL if i == j else NONNEGATIVE).check(f"PhaseType's generator[{i}][{j}]", rate)
                for j, rate in enumerate(row)
            )
            for i, row in enumerate(rows)
        )
        rates = tuple(_balanced(row, i) if has_floats(rows[i]) else row for i, row in enumerate(rates))
        for i, row in enumerate(rates):
            if holds(sum(row) > 0):
                raise InputError(f"row {i} of PhaseType's generator sums to {spell(sum(row))}, which is above 0")
        self.declare(initial=tuple(start), generator=rates)
        if sp.Matrix(rates).det(method="berkowitz").is_zero:
            raise InputError("PhaseType's generator is singular: from some state the chain never leaves")

    def _resolvent(self, t: sp.Expr) -> sp.Expr:
        """initial (-t - generator)^-1 exits, by the determinant lemma."""
        matrix = sp.Matrix(self.generator)
        restarted = matrix + self._exits * sp.Matrix([self.initial])
        s = sp.Dummy("s")
        ratio = 1 - restarted.charpoly(s).as_expr(s) / matrix.charpoly(s).as_expr(s)
        return sp.factor(sp.cancel(ratio).subs(s, -s)).subs(s, t)

    @property
    def _exits(self) -> sp.Matrix:
        return sp.Matrix([-sum(row) for row in self.generator])

    def _form(self, column: sp.Matrix, y: sp.Expr) -> sp.Expr:
        if y == 0:
            return sp.Matrix(self.initial).dot(column)
        entries = sp.Tuple(*sp.Matrix(self.generator))
        return MatrixExpForm(sp.Tuple(*self.initial), entries, sp.Tuple(*column), y)

    def density(self, y: sp.Expr) -> sp.Expr:
        return self._form(self._exits, y)

    def head(self, y: sp.Expr) -> sp.Expr:
        return 1 - self.excess(y, 0)

    def excess(self, y: sp.Expr, order: int = 1) -> sp.Expr:
        column = sp.ones(len(self.initial), 1)
        for j in range(1, order + 1):
            column = -j * sp.Matrix(self.generator).solve(column)
        return self._form(column, y)

    def upper_moment(self, k: int, y: sp.Expr) -> sp.Expr:
        return sp.Add(*(sp.binomial(k, j) * y ** (k - j) * self.excess(y, j) for j in range(k + 1)))

    def transform(self, t: sp.Expr) -> sp.Expr:
        return self._transform.xreplace({z: t})

    @rigor.cached_property
    def _transform(self) -> sp.Expr:
        return self._resolvent(z)

    @rigor.cached_property
    def abscissa(self) -> sp.Expr:
        """The pole nearest to 0, which is real."""
        poles = sp.Poly(sp.denom(sp.together(self._transform)), z)
        if poles.domain.is_Numerical and not poles.domain.is_EX:
            return poles.real_roots()[0]
        roots = sp.roots(poles)
        if sum(roots.values()) < poles.degree() or not all(root.is_real for root in roots):
            raise NotApplicable("the decay rate of this PhaseType has no formula; give its rates as rationals")
        return sp.Min(*roots)

    @property
    def phases(self) -> tuple[Law, ...]:
        """The law from each state; none if one of them, which is then never reached, has a longer tail."""
        states = range(len(self.initial))
        laws = tuple(PhaseType([int(i == j) for j in states], self.generator) for i in states)
        return laws if not self.free_symbols and all(each.abscissa >= self.abscissa for each in laws) else ()

    @rigor.cached_property
    def fastest_rate(self) -> sp.Expr | None:
        if all(value.is_Rational for row in (self.initial, *self.generator) for value in row):
            return max(-row[i] for i, row in enumerate(self.generator))
        return None

    def uniformized(self, rate: sp.Expr) -> Law:
        return RationalCount(self.transform(rate * (1 - 1 / z)))
