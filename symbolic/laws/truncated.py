"""A law, given that its amount lies in a range."""

import itertools
from typing import Any

import sympy as sp

from tailsum.symbolic import rigor
from tailsum.symbolic.amount_list import AmountList
from tailsum.symbolic.domains import REAL_OR_INFINITE
from tailsum.symbolic.errors import InputError
from tailsum.symbolic.exact import spell
from tailsum.symbolic.law import Condition, Law
from tailsum.symbolic.laws.derived import Derived, numeric_only
from tailsum.symbolic.laws.discrete import Discrete
from tailsum.symbolic.laws.linear_map import affine, as_map, constant
from tailsum.symbolic.laws.zero_modified import ZeroTruncated
from tailsum.symbolic.pieces import is_rising, last_below
from tailsum.symbolic.special import LawFunction, Quadrature, ball_digits
from tailsum.symbolic.symbols import holds, n

_MOST_TERMS = 100  # of a formula that lists probabilities
_LONGEST_GAP = 1000  # lattice points with no mass that are skipped to find the true end of the support


def given(law: Law, above: Any = None, below: Any = None) -> Law:
    """The law of Y given above < Y <= below, in Y's own family or structure as far as that holds it."""
    whole = Truncated(law, -sp.oo if above is None else above, sp.oo if below is None else below)
    above, below = whole.range
    if (above, below) == (-sp.oo, sp.oo):
        return law
    try:
        found = _restricted(law, above, below)
    except _Impossible:
        sides = [
            f"{name} {spell(end)}" for name, end in (("above", whole.above), ("at most", whole.below)) if end.is_finite
        ]
        raise InputError(
            f"the condition has probability 0: {str(law)[:80]} is never {' and '.join(sides) or 'infinite'}"
        ) from None
    return found


class _Impossible(Exception):
    pass


def _restricted(law: Law, above: sp.Expr, below: sp.Expr) -> Law:
    cut = Truncated(law, above, below)
    above, below = cut.range
    if (above, below) == (-sp.oo, sp.oo):
        return law
    if _misses(law, above, below):
        raise _Impossible
    if law.atoms is not None and not (above.free_symbols or below.free_symbols):
        amounts, kept = law.amount_list, _kept(law, above, below)
        if all(isinstance(count, int) for count in amounts.counts):
            return Discrete(AmountList(amounts.steps[kept], amounts.span, amounts.counts[kept]))
        return Discrete(amounts[kept], normalize=True)
    if law.condition is not None:
        return _restricted(law.condition.source, sp.Max(above, law.condition.above), sp.Min(below, law.condition.below))
    if (inner := as_map(law)) is not None and is_rising(inner[1]):  # condition the loss, and then map it
        ends = [end if end.is_infinite else last_below(inner[1], end) for end in (above, below)]
        if None not in ends:
            source = _restricted(inner[0], *ends)
            return (
                affine(source, 1, law.translation[1])
                if law.translation
                else law.rebuilt(law.parameters | {"law": source})
            )
    if (closed := law.restricted(above, below)) is not None:
        return closed
    if law.is_count and below is sp.oo and above.is_number and 0 <= above < 1:
        return ZeroTruncated(law)
    if not cut.free_symbols and is_zero(cut.probability):
        raise _Impossible
    return constant(cut.support[0]) if cut.support[0] == cut.support[1] else Truncated(law, above, below)


def _misses(law: Law, above: sp.Expr, below: sp.Expr) -> bool:
    """Whether the support alone shows that the law is never in the range."""
    low, high = law.support
    if holds(above >= below) or holds(above >= high) or holds(below < low) or (below == low and not law.has_atoms):
        return True
    if above.free_symbols or below.free_symbols:
        return False
    if law.atoms is not None:
        return not law.amount_list.steps[_kept(law, above, below)]
    if law.weights:
        return all(_misses(part, above, below) for part in law.combined)
    return law.span is not None and bool(sp.floor(above / law.span) == sp.floor(below / law.span))


def _kept(law: Law, above: sp.Expr, below: sp.Expr) -> slice:
    """The places of a list's amounts that lie in the range."""
    return slice(*(None if end.is_infinite else law.amount_list.rank(end) for end in (above, below)))


def is_zero(number: sp.Expr) -> bool:
    with rigor.recording(isolated=True):
        return bool(number == 0 or (number.has(LawFunction) and ball_digits(number, 3) == 0))


def probability_of(law: Law, quantity: str, y: sp.Expr) -> sp.Expr:
    """The "sf" or the "cdf" at any y. One with symbols is taken to lie inside the support."""
    (low, high), is_tail = law.support, quantity == "sf"
    if y is -sp.oo or holds(y < low) or (y == low and not law.has_atoms):
        return sp.Integer(int(is_tail))
    if y is sp.oo or holds(y >= high):
        return sp.Integer(int(not is_tail))
    if law.weights:
        return sp.Add(*(weight * probability_of(part, quantity, y) for part, weight in law.weights))
    if (formula := law.tail(y) if is_tail else law.head(y)) is not None:
        return formula
    if law.atoms is not None and not y.free_symbols:
        return 1 - law.amount_list.cdf(y) if is_tail else law.amount_list.cdf(y)
    if (terms := _terms(law, low, y)) is not None:
        head = sp.Add(*terms.values())
        return 1 - head if is_tail else head
    if law.random_sum and y == 0 and holds(law.random_sum[1].support[0] >= 0):
        head = law.random_sum[0].generating(probability_of(law.random_sum[1], "cdf", y))
        return 1 - head if is_tail else head
    return numeric_only(law, quantity, y)


def _terms(law: Law, first: sp.Expr, last: sp.Expr) -> dict[sp.Expr, sp.Expr] | None:
    """The probabilities of a count from its lattice point `first` up to `last`, if they are few and have a formula."""
    if not (law.is_count and first.is_Integer and holds(last - first < _MOST_TERMS) and last.is_number):
        return None
    if law.mass(n) is None:
        return None
    return {sp.Integer(k): law.mass(sp.Integer(k)) for k in range(first, sp.floor(last) + 1, law.span)}


class Truncated(Derived):
    """Y given above < Y <= below, written law.given(above=, below=); either bound may be left out."""

    domains = {"above": REAL_OR_INFINITE, "below": REAL_OR_INFINITE}
    units = {"law": 1, "above": 1, "below": 1}
    written = "law.given(above=, below=)"
    examples = (
        "Lognormal(0, 1).given(above=0.25, below=3)",
        "Gamma(2, rate=1).given(above=1)",
        "Poisson(3).given(above=1, below=6)",
    )
    above: sp.Expr
    below: sp.Expr

    def __init__(self, law: Law, above: Any, below: Any) -> None:
        self.declare(law=law, above=above, below=below)

    @property
    def name(self) -> str:
        return "given"

    def __repr__(self) -> str:
        ends = (f"{name}={spell(end)}" for name in self.domains if not (end := self.parameters[name]).is_infinite)
        return f"{self.law!r}.given({', '.join(ends)})"

    def rebuilt(self, parameters: dict[str, Any]) -> Any:
        return given(**parameters)

    def image(self, slope: sp.Expr, shift: sp.Expr) -> Law | None:
        if not slope.is_negative or self.law.has_atoms or self.support[0] is not -sp.oo:
            return None
        return Truncated(affine(self.law, slope, shift), slope * self.below + shift, sp.oo)

    @property
    def range(self) -> tuple[sp.Expr, sp.Expr]:
        """The two bounds, with an infinite one in place of each that excludes nothing."""
        low, high = self.law.support
        is_idle = holds(self.above < low) or (self.above == low and not self.law.has_atoms)
        return -sp.oo if is_idle else self.above, sp.oo if holds(self.below >= high) else self.below

    @property
    def conditions(self) -> tuple[sp.Basic, ...]:
        low, high = self.law.support
        steps = [end for end in (low, self.above, self.below, high) if not end.is_infinite]
        order = (a <= b for a, b in itertools.pairwise(steps))
        return super().conditions + tuple(each for each in order if holds(each) is None)

    @rigor.cached_property
    def _is_low(self) -> bool:
        if self.below is sp.oo or self.above is -sp.oo or self.free_symbols:
            return self.above is -sp.oo
        with rigor.recording(isolated=True):
            return bool(ball_digits(probability_of(self.law, "cdf", self.below), 3) < 0.5)

    def _between(self, low: sp.Expr, high: sp.Expr) -> sp.Expr:
        quantity, sign = ("cdf", 1) if self._is_low else ("sf", -1)
        return sign * (probability_of(self.law, quantity, high) - probability_of(self.law, quantity, low))

    @rigor.cached_property
    def probability(self) -> sp.Expr:
        if self.law.span is not None and not self.free_symbols and self.law.tail(self.below) is None:
            first, last = self._lattice_ends
            if last - first < _MOST_TERMS * self.law.span and self.law.mass(n) is None:  # a sum keeps an exact 0
                steps = range(first / self.law.span, last / self.law.span + 1)
                return sp.Add(*(LawFunction.of("pmf", self.law, k * self.law.span) for k in steps))
        return self._between(self.above, self.below)

    @rigor.cached_property
    def condition(self) -> Condition:
        return Condition(self.law, self.above, self.below, self.probability, self._is_low)

    @property
    def _lattice_ends(self) -> tuple[sp.Expr, sp.Expr]:
        span, (low, high) = self.law.span, self.law.support
        return sp.Max(low, (sp.floor(self.above / span) + 1) * span), sp.Min(high, sp.floor(self.below / span) * span)

    @rigor.cached_property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        law = self.law
        if law.weights and not self.free_symbols:
            parts = [part for part in law.combined if not _misses(part, self.above, self.below)]
            lows, highs = zip(*(Truncated(part, self.above, self.below).support for part in parts), strict=True)
            return sp.Min(*lows), sp.Max(*highs)
        if law.span is None:
            low = law.support[0]
            if law.random_sum and holds(self.above >= 0):  # a total above 0 holds a claim
                low = sp.Max(low, law.random_sum[1].support[0])
            return sp.Max(low, self.above), sp.Min(law.support[1], self.below)
        first, last = self._lattice_ends
        return self._nearest_atom(first, 1), self._nearest_atom(last, -1)

    def _nearest_atom(self, end: sp.Expr, way: int) -> sp.Expr:
        """A total of a few amounts can miss the points of its lattice."""
        if self.free_symbols or end.is_infinite or not (self.law.components or self.law.atoms):
            return end
        points = (end + way * k * self.law.span for k in range(_LONGEST_GAP))
        return next((y for y in points if not is_zero(LawFunction.of("pmf", self.law, y))), end)

    @property
    def _bounded(self) -> bool:
        return self.support[1] is not sp.oo

    @property
    def span(self) -> sp.Expr:
        return self.law.span

    @property
    def has_atoms(self) -> bool:
        return self.law.has_atoms

    @property
    def tail_filter(self) -> tuple[sp.Expr, sp.Expr]:
        return 1 / self.probability, sp.S.Zero

    def _share(self, formula: sp.Expr | None) -> sp.Expr | None:
        return None if formula is None else formula / self.probability

    def mass(self, k: sp.Expr) -> sp.Expr | None:
        return self._share(self.law.mass(k))

    def density(self, y: sp.Expr) -> sp.Expr | None:
        return self._share(self.law.density(y))

    def _is_closed(self, formula: sp.Expr | None) -> bool:
        return formula is not None and not self.has_atoms and not formula.has(Quadrature)

    def head(self, y: sp.Expr) -> sp.Expr | None:
        if not self._is_closed(self.law.head(y)):
            return super().head(y)
        if self._is_low:
            return self._share(self.law.head(y) - probability_of(self.law, "cdf", self.above))
        return self._share(probability_of(self.law, "sf", self.above) - self.law.tail(y))

    def upper_moment(self, k: int, y: sp.Expr) -> sp.Expr | None:
        law = self.law
        if (self._bounded and k and not holds(law.moment_index > k)) or not self._is_closed(law.upper_moment(k, y)):
            return super().upper_moment(k, y)
        if k == 0 and self._is_low:
            return self._share(probability_of(law, "cdf", self.below) - law.head(y))
        beyond: sp.Expr = sp.S.Zero if self.below is sp.oo else law.upper_moment(k, self.below)
        return self._share(law.upper_moment(k, y) - beyond)

    @rigor.cached_property
    def _listed(self) -> tuple[int, dict[sp.Expr, sp.Expr]] | None:
        """For a count: 0 and the probabilities that are kept, or 1 and the negatives of those that are not."""
        if self._bounded:
            kept = _terms(self.law, *self.support)
            return None if kept is None else (0, kept)
        dropped = _terms(self.law, self.law.support[0], self.above)
        return None if dropped is None else (1, {k: -mass for k, mass in dropped.items()})

    def raw_moment(self, k: int) -> sp.Expr:
        if self._listed is not None:
            has_whole, terms = self._listed
            whole = self.law.raw_moment(k) if has_whole else 0
            return sp.Add(whole, *(mass * j**k for j, mass in terms.items())) / self.probability
        found = self.upper_moment(k, self.support[0])
        return self._numeric_only("moment", k) if found is None else found

    def generating(self, w: sp.Expr) -> sp.Expr:
        if w == 0 and holds(self.above >= 0):
            return sp.S.Zero
        if self._listed is None:
            return super().generating(w)
        has_whole, terms = self._listed
        whole = self.law.generating(w) if has_whole else 0
        return sp.Add(whole, *(mass * w**j for j, mass in terms.items())) / self.probability

    def transform(self, t: sp.Expr) -> sp.Expr:
        if self._listed is not None:
            return self.generating(sp.exp(t))
        law, low = self.law, self.law.support[0]
        if law.density(t) is None:
            return self._numeric_only("mgf", t, 0)
        if self._bounded or not (low.is_finite and law.abscissa.is_positive):
            return self._integral(lambda y: sp.exp(t * y), *self.support)
        # From the whole mgf, since an integral to infinity converges slowly near the abscissa.
        return self._share(law.transform(t) - law._integral(lambda y: sp.exp(t * y), low, self.above))
