"""A quantity of any law at given points: the table of methods, and the cases that need none."""

import functools
from collections.abc import Callable, Sequence

import sympy as sp
from flint import arb

from tailsum.numeric.arithmetic.balls import ball
from tailsum.numeric.arithmetic.precision import refine
from tailsum.numeric.kernels.masses import Masses
from tailsum.numeric.methods.closed import Closed
from tailsum.numeric.methods.common.lattices import index_of
from tailsum.numeric.methods.contour import Contour
from tailsum.numeric.methods.convolution_series import ConvolutionSeries
from tailsum.numeric.methods.enclosure.method import Enclosure
from tailsum.numeric.methods.enclosure.rounding import Rounding
from tailsum.numeric.methods.far_formula import FarFormula, has_far_formula
from tailsum.numeric.methods.interface import Cost, Evaluator, FixedWidth, Method
from tailsum.numeric.methods.inversion.method import Inversion
from tailsum.numeric.methods.lattice import masses as lattice_masses
from tailsum.numeric.methods.lattice.recursion import Recursion
from tailsum.numeric.methods.lattice.streaming import Streaming
from tailsum.numeric.methods.restated import Capping, Reflection, Translation
from tailsum.numeric.methods.ruin import LatticeRuin
from tailsum.numeric.methods.uniform_sums import UniformSums
from tailsum.numeric.span_advice import wider_span
from tailsum.symbolic import limits, rigor
from tailsum.symbolic.errors import InputError, LatticeTooFine, NotApplicable
from tailsum.symbolic.law import Law

# In order of preference. A law takes the first method that applies and costs no more than an inversion, and the
# shortcuts that stand before it are offered the points first.
METHODS: tuple[type[Method], ...] = (
    Closed,
    FarFormula,
    Contour,
    Streaming,
    Recursion,
    Translation,
    Reflection,
    Capping,
    LatticeRuin,
    ConvolutionSeries,
    UniformSums,
    Enclosure,
    Inversion,
    Rounding,
)
NAMES = tuple(dict.fromkeys(name for kind in METHODS for name in kind.names))


def plan(law: Law, method: str | None = None, farthest: sp.Expr = sp.S.Zero) -> "Plan":
    """The method asked for, or the best that the law's properties allow for points up to `farthest`."""
    if method is not None and method not in NAMES:
        raise InputError(f"method must be one of {', '.join(NAMES)}, not {method!r}")
    shortcuts: list[Method] = []
    for kind in METHODS:
        if (method is None or method in kind.names) and (candidate := kind(EVALUATOR, law, method, farthest)).applies():
            if kind.is_shortcut:
                shortcuts.append(candidate)
            elif method is not None or _cost(candidate) < Cost.EXCESSIVE:
                return Plan(candidate, shortcuts)
    if law.span is not None:
        raise NotApplicable(f"the method {method!r} is not for this lattice law; use 'recursion'")
    if method == "series":
        raise NotApplicable("the series needs gamma, phase-type, inverse Gaussian, Lévy or uniform claims")
    raise NotApplicable(f"the method {method!r} does not apply to this law")


def _cost(method: Method) -> Cost:
    with rigor.recording(isolated=True):  # no value rests on the choice of a method
        return method.cost()


@functools.lru_cache(maxsize=4096)
def _cost_of_part(law: Law) -> Cost:
    return plan(law).cost


class Plan:
    """The method chosen for one law. It is asked only about points where the support does not settle the answer."""

    def __init__(self, chosen: Method, shortcuts: Sequence[Method]) -> None:
        self.law, self.lattice = chosen.law, chosen.lattice
        self._chosen, self._in_turn, self._last_used = chosen, (*shortcuts, chosen), chosen

    @property
    def method(self) -> str:
        """The name of the method that gave the last values. A shortcut with no name reports the chosen one's."""
        return (self._last_used if self._last_used.names else self._chosen).name

    def without_proof(self) -> "Plan":
        """For a result that is not rigorous in any case, on which the proof of an inversion would be wasted."""
        return Plan(self._chosen, [each for each in self._in_turn[:-1] if not isinstance(each, Enclosure)])

    @functools.cached_property
    def cost(self) -> Cost:
        """The cost of the method, or that of a law's part if it is greater."""
        return max([_cost(self._chosen), *map(_cost_of_part, set(self.law.components))])

    @property
    def is_costly(self) -> bool:
        """Whether a search should be sparing with its points."""
        return self.cost >= Cost.QUADRATURE

    def to_digits(self, quantity: str, points: Sequence[sp.Expr], digits: int, insist: bool = True) -> list[arb]:
        """Balls with a relative radius below 10^-digits. Unless the caller insists, an enclosure may give fewer."""
        self.check_size(quantity, points, digits)
        try:
            return refine(lambda pending: self.balls(quantity, [points[i] for i in pending]), len(points), digits)
        except FixedWidth:
            return self._chosen.to_digits(quantity, points, digits if insist else None)

    def balls(self, quantity: str, points: Sequence[sp.Expr]) -> list[arb]:
        """Besides the public quantities: "below" P(X < y), "at_least" P(X >= y), and "shortfall" E(y - X)+."""
        law = self.law
        if quantity in ("below", "at_least"):
            return self._strict(quantity, points)
        if quantity == "shortfall":
            return self._shortfall(points)
        if quantity == "pdf" and law.span is not None:
            raise NotApplicable("a lattice law has no density; use pmf")
        low, high = law.support
        values = [_plain_value(law, quantity, point, low, high) for point in points]
        if isinstance(self._chosen, Inversion) and quantity in ("cdf", "sf") and low in points and law.has_atoms:
            (atom,) = self.balls("pmf", [low])  # a density that is infinite there would be slow to take away
            at_start = atom if quantity == "cdf" else 1 - atom
            values = [at_start if y == low and each is None else each for y, each in zip(points, values, strict=True)]
        inside = [point for point, value in zip(points, values, strict=True) if value is None]
        computed = iter(self.run(quantity, inside) if inside else ())
        return [next(computed) if value is None else value for value in values]

    def run(self, quantity: str, points: Sequence[sp.Expr]) -> list[arb]:
        """The quantity at points inside the support, from the first shortcut that takes them or from the method."""
        return self._first_answer(lambda method: method.balls(quantity, points))

    def column(self, quantity: str, first: int, stop: int) -> list[arb]:
        return self._first_answer(lambda method: method.column(quantity, first, stop))

    def _first_answer(self, ask: Callable[[Method], list[arb] | None]) -> list[arb]:
        for method in self._in_turn:
            self._last_used = method
            if (answer := ask(method)) is not None:
                return answer
        raise AssertionError("only a shortcut may decline")

    def check_size(self, quantity: str, points: Sequence[sp.Expr], digits: int) -> None:
        """Refuse at once a pass over more lattice points than the limit allows."""
        law, (low, high) = self.lattice, self.law.support
        inside = [abs(point) for point in points if low <= point <= high and point.is_finite]
        if law is None or not inside or has_far_formula(self.law, quantity, len(points)):
            return
        size, most = int(max(inside) / law.span), limits.POINTS_TIMES_DIGITS // max(digits, 10)
        if size > most:
            raise LatticeTooFine(
                f"x lies {size} lattice steps of {law.span} out, and the limit at {digits} digits is {most}; "
                f"ask for fewer digits, or {wider_span(law, size, most)}"
            )

    def _strict(self, quantity: str, points: Sequence[sp.Expr]) -> list[arb]:
        law, weak = self.law, "cdf" if quantity == "below" else "sf"
        if law.span is not None:
            return self.balls(weak, [(sp.ceiling(point / law.span) - 1) * law.span for point in points])
        values = self.balls(weak, points)
        if not law.has_atoms:
            return values
        sign, plain = (-1, arb(0)) if quantity == "below" else (1, arb(1))
        triples = zip(points, values, self.balls("pmf", points), strict=True)
        return [plain if point <= law.support[0] else value + sign * atom for point, value, atom in triples]

    def _shortfall(self, points: Sequence[sp.Expr]) -> list[arb]:
        """It stands in for the stop-loss premium where the mean is infinite."""
        law, low = self.law, self.law.support[0]
        if not (inside := [point for point in points if point > low]):
            values = []
        elif law.moment(1) is not sp.oo:
            pairs = zip(inside, self.balls("stop_loss", inside), strict=True)
            values = [premium + ball(y - law.moment(1)) for y, premium in pairs]
        elif law.span is not None:
            steps = [k * law.span for k in range(index_of(law, low), index_of(law, max(inside)) + 1)]
            atoms = list(zip(steps, self.balls("pmf", steps), strict=True))
            values = [sum((mass * ball(y - step) for step, mass in atoms if step < y), arb(0)) for y in inside]
        else:
            values = self.run("shortfall", inside)
        found = iter(values)
        return [next(found) if point > low else arb(0) for point in points]


def _below(a: sp.Expr, b: sp.Expr) -> bool:
    if a.is_Rational and (b is sp.oo or b.is_Rational):
        return b is sp.oo or bool(a.p * b.q < b.p * a.q)
    return bool(a < b)


def _plain_value(law: Law, quantity: str, point: sp.Expr, low: sp.Expr, high: sp.Expr) -> arb | None:
    """The value outside the support, or None inside."""
    if quantity == "stop_loss" and law.has_infinite_premium:
        return arb.pos_inf()
    if quantity == "pmf" and not law.has_atoms:
        return arb(0)
    if point is -sp.oo or _below(point, low) or (point == low and quantity == "stop_loss"):
        return ball(law.moment(1) - point) if quantity == "stop_loss" else arb(int(quantity == "sf"))
    if not _below(point, high) and (quantity != "pmf" or point != high or point is sp.oo):
        return arb(int(quantity == "cdf"))
    if point == low and not law.has_atoms and quantity != "pdf":
        return arb(int(quantity == "sf"))
    return None


def balls(law: Law, quantity: str, points: Sequence[sp.Expr]) -> list[arb]:
    """The quantity by the best method, at the current precision."""
    return plan(law).balls(quantity, points)


def column(law: Law, quantity: str, first: int, stop: int) -> list[arb]:
    """The quantity of a lattice law at k span, for k in range(first, stop), at the current precision."""
    return plan(law, "recursion").column(quantity, first, stop)


def accurate_column(law: Law, quantity: str, first: int, stop: int, digits: int) -> list[arb]:
    """The same, at whatever precision gives each ball these digits."""

    def compute(pending: Sequence[int]) -> list[arb]:
        found = column(law, quantity, first + pending[0], first + pending[-1] + 1)
        return [found[index - pending[0]] for index in pending]

    return refine(compute, stop - first, digits)


def masses(law: Law, stop: int) -> Masses:
    """The probabilities of a lattice law at the indices below `stop`, at the current precision."""
    return lattice_masses.masses(EVALUATOR, law, stop)


def lowest(law: Law) -> int:
    """The index at which those probabilities start."""
    return lattice_masses.lowest(EVALUATOR, law)


class _Evaluator:
    plan, balls, column, masses = staticmethod(plan), staticmethod(balls), staticmethod(column), staticmethod(masses)


EVALUATOR: Evaluator = _Evaluator()
