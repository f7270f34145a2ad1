"""A claim law as atoms, and segments on which its density is analytic."""

import dataclasses

import sympy as sp

from tailsum.numeric.arithmetic import balls
from tailsum.numeric.methods.common.formulas import Y, formula
from tailsum.symbolic import rigor
from tailsum.symbolic.errors import NotApplicable
from tailsum.symbolic.law import Law
from tailsum.symbolic.laws.layer import Layer
from tailsum.symbolic.special import LawFunction
from tailsum.symbolic.symbols import z


@dataclasses.dataclass(frozen=True)
class Segment:
    """The density `density`, in Y, on (low, high). `laplace` is its transform in z, if that has a formula."""

    low: sp.Expr
    high: sp.Expr
    density: sp.Expr
    laplace: sp.Expr | None = None
    continues: bool = True  # whether the formula stays analytic, and grows slowly, past `high`

    def moved(self, shift: sp.Expr) -> "Segment":
        if shift == 0:
            return self
        laplace = None if self.laplace is None else sp.powsimp(self.laplace * sp.exp(-z * shift), combine="exp")
        density = self.density.xreplace({Y: Y - shift})
        return Segment(self.low + shift, self.high + shift, density, laplace, self.continues)

    def onward(self, start: sp.Expr) -> "Segment":
        """The density's formula from `start` to infinity, moved to begin at 0."""
        if start == self.low and self.high is sp.oo:
            return self.moved(-start)
        density = self.density.xreplace({Y: Y + start})
        return Segment(sp.S.Zero, sp.oo, density, _elementary_transform(density))


@dataclasses.dataclass(frozen=True)
class Flat:
    """A law that is nothing but atoms and segments."""

    atoms: tuple[tuple[sp.Expr, sp.Expr], ...]
    segments: tuple[Segment, ...]


def _elementary_transform(density: sp.Expr) -> sp.Expr | None:
    """The transform on (0, oo) of a polynomial, or of a power of a rising line, times an exponential."""
    factors = sp.Mul.make_args(density)
    exponent = sp.Add(*(each.args[0] for each in factors if isinstance(each, sp.exp)))
    rest, rate = sp.Mul(*(each for each in factors if not isinstance(each, sp.exp))), z - exponent.diff(Y)
    if rate.has(Y):
        return None
    front = sp.exp(exponent.xreplace({Y: 0}))
    if rest.is_polynomial(Y):
        return front * sp.Add(*(c * sp.factorial(k) / rate ** (k + 1) for (k,), c in sp.Poly(rest, Y).terms()))
    line, power = rest.as_independent(Y, as_Add=False)[1].as_base_exp()
    if power.has(Y) or line.diff(Y).has(Y) or not (distance := line.xreplace({Y: 0}) / line.diff(Y)).is_positive:
        return None
    scaled = rate * distance
    return front * rest.xreplace({Y: 0}) * distance * sp.exp(scaled) * sp.expint(-power, scaled, evaluate=False)


@rigor.lru_cache(maxsize=1024)
def flat(law: Law) -> Flat:
    if law.atoms is not None:
        return Flat(law.atoms, ())
    if isinstance(law, Layer):
        return _layered(law)
    density = formula(law, "pdf")
    if density is None:
        raise NotApplicable(f"{str(law)[:80]} has no transform to invert; discretize it, or use method='enclosure'")
    transform = law.transform(-z)
    closed = balls.is_closed(transform) and not transform.has(LawFunction)
    continues = law.support[1] is sp.oo or density.is_polynomial(Y) is True
    return Flat((), (Segment(*law.support, density, transform if closed else None, continues),))


def _layered(law: Layer) -> Flat:
    if law.law.span is not None:
        raise NotApplicable("a layer of a lattice law needs a rational deductible and limit")
    (whole,) = flat(law.law).segments
    start, end = sp.Max(whole.low, law.deductible), sp.Min(whole.high, law.deductible + law.limit)
    atoms = [(sp.S.Zero, law.law.head(start))] if start > whole.low else []
    atoms += [(law.limit, law.law.tail(end))] if end < whole.high else []
    return Flat(tuple(atoms), (Segment(start, end, whole.density, None, whole.continues).moved(-law.deductible),))
