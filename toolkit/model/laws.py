"""The public laws: each declaration, with the verbs of `Distribution`."""

from typing import Any

import sympy as sp

from tailsum.model.arguments import isolated
from tailsum.model.distribution import Distribution
from tailsum.symbolic import symbols
from tailsum.symbolic.exact import exact
from tailsum.symbolic.laws import (
    abc,
    binomial,
    burr,
    compound,
    discrete,
    discretized,
    equilibrium,
    from_density,
    from_pgf,
    gamma,
    generalized_inverse_gaussian,
    generalized_pareto,
    generic,
    geometric,
    inverse_gaussian,
    layer,
    levy,
    logarithmic,
    lognormal,
    mixed_poisson,
    mixture,
    negative_binomial,
    phase_type,
    poisson,
    sum,
    uniform,
    weibull,
    zero_modified,
)


class Poisson(Distribution, declared_by=poisson.Poisson): ...


class Binomial(Distribution, declared_by=binomial.Binomial): ...


class NegativeBinomial(Distribution, declared_by=negative_binomial.NegativeBinomial): ...


class Geometric(Distribution, declared_by=geometric.Geometric): ...


class Logarithmic(Distribution, declared_by=logarithmic.Logarithmic): ...


class ZeroModified(Distribution, declared_by=zero_modified.ZeroModified): ...


class ZeroTruncated(Distribution, declared_by=zero_modified.ZeroTruncated): ...


class MixedPoisson(Distribution, declared_by=mixed_poisson.MixedPoisson): ...


class ABC(Distribution, declared_by=abc.ABC):
    _declaration: abc.ABC

    @isolated
    def psi(self, z: Any = symbols.z) -> sp.Expr:
        """The sum of (n + 1) c_(n+1) p_n z^n, Chincharauli and Makharadze's (11).

        >>> ts.ABC(a=0, b=2, c=1 / ts.n).psi()
        exp(2*z - 2)
        """
        return self._declaration.psi(z if isinstance(z, sp.Symbol) else exact(z, "z"))


class FromPGF(Distribution, declared_by=from_pgf.FromPGF): ...


class Discrete(Distribution, declared_by=discrete.Discrete): ...


class Exponential(Distribution, declared_by=gamma.Exponential): ...


class Gamma(Distribution, declared_by=gamma.Gamma): ...


class Lognormal(Distribution, declared_by=lognormal.Lognormal): ...


class Weibull(Distribution, declared_by=weibull.Weibull): ...


class Uniform(Distribution, declared_by=uniform.Uniform): ...


class Lomax(Distribution, declared_by=generalized_pareto.Lomax): ...


class Pareto(Distribution, declared_by=generalized_pareto.Pareto): ...


class Burr(Distribution, declared_by=burr.Burr): ...


class GeneralizedPareto(Distribution, declared_by=generalized_pareto.GeneralizedPareto): ...


class InverseGaussian(Distribution, declared_by=inverse_gaussian.InverseGaussian): ...


class GeneralizedInverseGaussian(Distribution, declared_by=generalized_inverse_gaussian.GeneralizedInverseGaussian): ...


class Levy(Distribution, declared_by=levy.Levy): ...


class PhaseType(Distribution, declared_by=phase_type.PhaseType): ...


class Mixture(Distribution, declared_by=mixture.Mixture): ...


class Equilibrium(Distribution, declared_by=equilibrium.Equilibrium): ...


class Compound(Distribution, declared_by=compound.Compound): ...


class Sum(Distribution, declared_by=sum.Sum): ...


class Layer(Distribution, declared_by=layer.Layer): ...


class Discretized(Distribution, declared_by=discretized.Discretized): ...


class FromDensity(Distribution, declared_by=from_density.FromDensity): ...


class Generic(Distribution, declared_by=generic.Generic): ...
