"""The Poisson law with a random mean."""

from typing import Any

import sympy as sp

from tailsum.symbolic import rigor
from tailsum.symbolic.errors import InputError
from tailsum.symbolic.law import Law, require_law
from tailsum.symbolic.laws.compound import Compound
from tailsum.symbolic.laws.discrete import point_mass
from tailsum.symbolic.laws.from_pgf import panjer_ratio
from tailsum.symbolic.laws.mixture import Mixture
from tailsum.symbolic.laws.poisson import Poisson
from tailsum.symbolic.laws.sum import Sum
from tailsum.symbolic.symbols import holds, z


class MixedPoisson(Law):
    """A Poisson count whose mean is drawn from `mixing`, any law that is never negative."""

    counting = True
    positional = ("mixing",)
    examples = ("MixedPoisson(InverseGaussian(mean=2, shape=4))", "MixedPoisson(Discrete({1: 0.7, 4: 0.3}))")
    mixing: Law
    span = sp.S.One

    def __init__(self, mixing: Any) -> None:
        law = require_law(mixing, "MixedPoisson's mixing")
        if holds(law.support[0] < 0):
            raise InputError(f"MixedPoisson needs a mixing law that is never negative, which {str(law)[:80]} is not")
        self.declare(mixing=law)

    @rigor.cached_property
    def restated(self) -> Law | None:
        """The same law built from simpler counts, where the mixing law is built from parts."""
        mixing = self.mixing
        if mixing.atoms is not None:
            return Mixture([(Poisson(mean) if mean else point_mass(0), weight) for mean, weight in mixing.atoms])
        if mixing.weights:
            return Mixture([(MixedPoisson(part), weight) for part, weight in mixing.weights])
        if mixing.terms:
            return Sum(*map(MixedPoisson, mixing.terms))
        return Compound(parts[0], MixedPoisson(parts[1])) if (parts := mixing.random_sum) else None

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        return sp.S.Zero, sp.S.Zero if self.mixing.is_zero else sp.oo

    def mass(self, k: sp.Expr) -> sp.Expr | None:
        if self.mixing.atoms is not None:
            return sp.Add(*(w * sp.exp(-mean) * mean**k for mean, w in self.mixing.atoms)) / sp.factorial(k)
        if (ratio := self.ratio(z)) is None:
            return None
        slope, shift = sp.Poly(sp.cancel(z * ratio), z).all_coeffs()
        return self.generating(sp.S.Zero) * sp.rf(1 + shift / slope, k) * slope**k / sp.factorial(k)

    def generating(self, w: sp.Expr) -> sp.Expr:
        return sp.S.One if w == 1 else self.mixing.transform(w - 1)

    @property
    def abscissa(self) -> sp.Expr:
        return sp.log(1 + self.mixing.abscissa)

    @property
    def finite_at_abscissa(self) -> bool | None:
        return self.mixing.finite_at_abscissa

    @property
    def moment_index(self) -> sp.Expr:
        return self.mixing.moment_index

    @property
    def subexponential(self) -> bool | None:
        return self.mixing.subexponential

    def factorial_moment(self, k: int) -> sp.Expr:
        return self.mixing.raw_moment(k)

    def ratio(self, k: sp.Expr) -> sp.Expr | None:
        return panjer_ratio(self.generating(z), k)
