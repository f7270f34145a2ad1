"""The integral in Seal's equation with a proved error, for claims whose density is analytic after 0.

It is a sum of Gauss-Legendre rules in the logarithm of the time t that is left. The majorants of the claims bound the
integrand at complex times. docs/proofs.md, "Ruin within a horizon", has the proof.
"""

import math

import sympy as sp
from flint import acb, arb, ctx

from tailsum.numeric import evaluate
from tailsum.numeric.arithmetic.balls import ball, to_rational
from tailsum.numeric.arithmetic.gauss_panels import panels
from tailsum.numeric.arithmetic.log_chart import BITS_FOR_BOUNDS, above
from tailsum.numeric.arithmetic.precision import GUARD_BITS, extra, log_size, up_to, within
from tailsum.numeric.methods.enclosure.line import OutOfReach
from tailsum.numeric.methods.enclosure.parts import onsets
from tailsum.numeric.methods.enclosure.total import Total
from tailsum.numeric.ruin.timed_crossings import Seal
from tailsum.symbolic.errors import NotApplicable
from tailsum.symbolic.surplus import Surplus

_ANGLES = (0.8, 0.5, 0.3, 0.15, 0.07)
_DAMPING = 1.0
_SPARE_BITS, _LEAST_BITS = 4, 10
# The radius for Schwarz's lemma, as a share of t or of the time that earns u. The disc fits in the narrowest sector.
_DISC = 2**-10


def crossings(process: Surplus, u: sp.Expr, time: sp.Expr, size: arb) -> arb:
    """To an absolute error of about `size` times the precision."""
    bits, rules = ctx.prec - GUARD_BITS + _SPARE_BITS, []
    log_error = log_size(size) - bits * math.log(2)
    with extra(BITS_FOR_BOUNDS - ctx.prec):
        for angle in _ANGLES:
            try:
                chart = _Integrand(process, u, time, angle, bits)
            except NotApplicable:
                continue
            log_most = max(chart.log_bound(acb(v)) for v in (0, -0.3, -1, -3))
            rule = panels(chart, lambda _: arb(0), log_error, log_most) if math.isfinite(log_most) else None
            if rule is not None:
                rules.append((len(rule), log_most, rule))
                if len(rule) > min(each[0] for each in rules):
                    break
    if not rules:
        raise NotApplicable(
            "ruin within a horizon is proved only for claims whose density is analytic after 0; leave out method, or "
            "discretize the claims down and up"
        )
    _, log_most, rule = min(rules, key=lambda each: each[0])
    with extra(GUARD_BITS + (log_most - log_size(size)) / math.log(2) + math.log2(1 + process.premium * time / u)):
        return sum((weight for _, weight in rule.nodes()), within(rule.error))


class _Integrand:
    """t h(t) at t = T exp(v), where h(t) = c f(u + c s) stays_up(t), and f is the density of the total at s = T - t."""

    def __init__(self, process: Surplus, u: sp.Expr, time: sp.Expr, angle: float, bits: int) -> None:
        self.process, self.u, self.time, self.angle, self.bits = process, u, time, angle, bits
        self.length = 2 * (u + process.premium * time)
        if any(part.shift != 0 for part in onsets(process.claims)):
            raise OutOfReach("the claims have a kink")
        claims = Total(evaluate.EVALUATOR, process.claims, onsets(process.claims), self.length, _DAMPING)
        self.mass = claims.bound(angle, arb(_DAMPING))
        self.peak = claims.bound(angle, arb(_DAMPING), claims.sizes(lambda shape: shape.peak(angle, arb(_DAMPING))))

    def _log_modulus(self, t: acb) -> arb:
        """A bound on log |h|, for a t in the sector; NaN if its amounts leave the sector."""
        rate, premium, length = map(ball, (self.process.rate, self.process.premium, self.length))
        s = ball(self.time) - t
        y = ball(self.u) + premium * s
        times, amounts = s.abs_upper() + t.abs_upper(), (y.abs_upper(), premium * t.abs_upper())
        if not (y.real > 0 and abs(y.imag) < y.real * arb(self.angle).tan() and all(each < length for each in amounts)):
            return arb.nan()
        exponent = rate * (times * self.mass - ball(self.time)) + _DAMPING * sum(amounts) / length
        return exponent + (premium * (1 + rate * s.abs_upper()) * self.peak / y.abs_lower()).log()

    def log_bound(self, box: acb) -> float:
        if not abs(box.imag) < self.angle:
            return math.inf
        return above(self._log_modulus(ball(self.time) * box.exp()) + box.real + ball(self.time).log())

    def end_mass(self, depth: float) -> arb:
        width = ball(self.time) * arb(-depth).exp()
        return width * self._log_modulus(acb(up_to(width))).exp()

    def at(self, v: arb) -> arb:
        """The totals need an exact time. By Schwarz's lemma, h moves by at most 2 M |t - exact| / radius."""
        t = ball(self.time) * v.exp()
        exact, radius = to_rational(t), t.mid().min(ball(self.u / self.process.premium)).lower() * _DISC
        if not t.rad() < radius:
            return arb.nan()
        change = 2 * self._log_modulus(acb(t.mid() + within(radius), within(radius))).exp() * t.rad() / radius
        bits = max(self.bits + float(v) / math.log(2), _LEAST_BITS)  # a node counts in proportion to t
        with extra(bits + GUARD_BITS - ctx.prec):
            seal, s = Seal(self.process, self.time, None), self.time - exact
            (density,) = seal.total(s, "pdf", [self.u + self.process.premium * s])
            stays_up = seal.stays_up(exact)
        return t * (ball(self.process.premium) * density * stays_up + within(change))
