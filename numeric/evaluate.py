"""A quantity of any law at given points: the choice of a method, and the cases that need none."""

import dataclasses
import functools
import itertools
from collections.abc import Callable, Sequence

import sympy as sp
from flint import arb

from tailsum.numeric import closed
from tailsum.numeric.balls import ball, is_rigorous
from tailsum.numeric.continuous import conditioning, inversion, powers, uniform_sums
from tailsum.numeric.continuous.atoms import atom_masses
from tailsum.numeric.lattice import contour
from tailsum.numeric.lattice.advice import wider_span
from tailsum.numeric.lattice.quantities import lattice_balls
from tailsum.numeric.lattice.ruin import MaximalLoss
from tailsum.symbolic import limits
from tailsum.symbolic.errors import InputError, LimitError, NotApplicable
from tailsum.symbolic.law import Law
from tailsum.symbolic.laws.compound import Compound
from tailsum.symbolic.laws.sum import Sum

Evaluator = Callable[[str, Sequence[sp.Expr]], list[arb]]
METHODS = ("closed", "recursion", "series", "inversion", "shifts", "conditioning", "enclosure")


@dataclasses.dataclass(frozen=True)
class Plan:
    """A method for one law. `run(quantity, points)` is asked only about points where the answer isn't plain."""

    law: Law
    method: str
    rigorous: bool
    run: Evaluator
    passes_over: Law | None = None  # the lattice law behind a recursion for a law that is not on a lattice

    def balls(self, quantity: str, points: Sequence[sp.Expr]) -> list[arb]:
        """Besides the public quantities: "below" P(X < y), "at_least" P(X >= y), and "shortfall" E(y - X)+."""
        law = self.law
        if quantity in ("below", "at_least"):
            return self._strict(quantity, points)
        if quantity == "shortfall":
            return closed.shortfall(self, points)
        if quantity == "pdf" and law.span is not None:
            raise NotApplicable("a lattice law has no density; use pmf")
        low, high = law.support
        values = [_plain_value(law, quantity, point, low, high) for point in points]
        inside = [point for point, value in zip(points, values, strict=True) if value is None]
        computed = iter(self.run(quantity, inside) if inside else ())
        return [next(computed) if value is None else value for value in values]

    def is_rigorous(self, quantity: str) -> bool:
        """A stop-loss premium rests on the mean too, which may come from a quadrature."""
        return self.rigorous and (quantity != "stop_loss" or is_rigorous(self.law.moment(1)))

    @property
    def lattice(self) -> Law | None:
        """The law over whose lattice the method passes, if it does; for ruin, that of the claims."""
        if self.method != "recursion":
            return None
        return self.law if self.law.span is not None else self.passes_over

    def check_size(self, quantity: str, points: Sequence[sp.Expr], digits: int) -> None:
        """Refuse at once a pass over more lattice points than the limit allows."""
        law, (low, high) = self.lattice, self.law.support
        inside = [abs(point) for point in points if low <= point <= high and point.is_finite]
        if law is None or not inside or closed.has_far_formula(self.law, quantity, len(points)):
            return
        size, most = int(max(inside) / law.span), limits.POINTS_TIMES_DIGITS // max(digits, 10)
        if size > most:
            raise LimitError(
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


@functools.lru_cache(maxsize=4096)
def exactly_known(law: Law) -> bool:
    """Whether the probabilities of a lattice law rest on rigorous numbers alone."""
    if not all(plan(part).rigorous for part in set(law.components)):
        return False
    values = itertools.chain.from_iterable(law.atoms or [law.parameters.values()])
    return all(is_rigorous(value) for value in values if isinstance(value, sp.Expr))


def plan(law: Law, method: str | None = None, farthest: sp.Expr = sp.S.Zero) -> Plan:
    """The method asked for, or the best that the law's properties allow for points up to `farthest`."""
    if method is not None and method not in METHODS:
        raise InputError(f"method must be one of {', '.join(METHODS)}, not {method!r}")
    if law.span is not None:
        if method in (None, "closed") and closed.applies(law):
            return Plan(law, "closed", exactly_known(law), functools.partial(closed.closed_balls, law))
        if method not in (None, "recursion"):
            raise NotApplicable(f"the method {method!r} is not for this lattice law; use 'recursion'")
        return Plan(law, "recursion", exactly_known(law), functools.partial(_lattice, law, method is None))
    if method in (None, "closed") and not isinstance(law, Compound | Sum):
        return Plan(law, "closed", closed.is_rigorous_for(law), functools.partial(closed.closed_balls, law))
    if method is None and isinstance(law, Sum) and (moved := _moved_plan(law, farthest)) is not None:
        return moved
    if method in (None, "recursion") and (ruined := _ruin_plan(law, None if method else farthest)) is not None:
        return ruined
    if method in ("closed", "recursion", "enclosure"):
        raise NotApplicable(f"the method {method!r} does not apply to this law")
    series = powers.as_powers(law) if method in (None, "series") else None
    if series is not None and (method or not series.is_costly(farthest)):
        return Plan(law, "series", plan(series.times).rigorous, series.balls)
    if (
        method in (None, "series")
        and isinstance(law, Compound)
        and uniform_sums.applies(law)
        and (method or uniform_sums.is_quick(law, farthest))
    ):
        return Plan(law, "series", plan(law.count).rigorous, functools.partial(uniform_sums.uniform_balls, law))
    if method == "series":
        raise NotApplicable("the series needs gamma, phase-type, inverse Gaussian, Lévy or uniform claims")
    if method == "conditioning" or (isinstance(law, Compound) and law.claims.support[0] < 0):
        return Plan(law, "conditioning", False, functools.partial(conditioning.conditioned_balls, law))
    inverter = inversion.Inverter(law, method)

    def run(quantity: str, points: Sequence[sp.Expr]) -> list[arb]:
        return atom_masses(law, points) if quantity == "pmf" else [inverter.at(quantity, y) for y in points]

    return Plan(law, method or "inversion", False, run)


def _moved_plan(law: Sum, farthest: sp.Expr) -> Plan | None:
    """A constant plus a law, as SciPy's `loc` gives, takes that law's method."""
    varying = [term for term in law.terms if term.support[0] != term.support[1]]
    if not varying or 1 < len(varying) == len(law.terms):
        return None
    shift = sp.Add(*(term.support[0] for term in law.terms if term.support[0] == term.support[1]))
    inner = plan(Sum(*varying) if varying[1:] else varying[0], None, abs(farthest - shift))

    def run(quantity: str, points: Sequence[sp.Expr]) -> list[arb]:
        return inner.balls(quantity, [y - shift for y in points])

    return Plan(law, inner.method, inner.rigorous, run, inner.lattice)


def _ruin_plan(law: Law, farthest: sp.Expr | None) -> Plan | None:
    """Ruin with lattice claims, unless a few amounts on a very fine lattice make inversion quicker."""
    if (loss := MaximalLoss.of(law)) is None:
        return None
    atoms = loss.claims.atoms  # inversion costs about as much as 300 steps for each pair of them
    if atoms is not None and farthest is not None and farthest > (20_000 + 300 * len(atoms) ** 2) * loss.claims.span:
        return None
    rigorous = plan(loss.claims).is_rigorous("stop_loss") and is_rigorous(sp.Tuple(loss.p, loss.diffusion))
    return Plan(law, "recursion", rigorous, loss.balls, loss.claims)


def _lattice(law: Law, may_choose: bool, quantity: str, points: Sequence[sp.Expr]) -> list[arb]:
    for shortcut in (closed.far_count_balls, contour.far_balls) if may_choose else ():
        if (far := shortcut(law, quantity, points)) is not None:
            return far
    return lattice_balls(law, quantity, points)


def balls(law: Law, quantity: str, points: Sequence[sp.Expr]) -> list[arb]:
    """The quantity by the best method, at the current precision."""
    return plan(law).balls(quantity, points)
