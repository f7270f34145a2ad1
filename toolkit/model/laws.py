"""The public laws: each declaration, with the verbs of `Distribution`."""

from typing import Any

import sympy as sp

from tailsum.model.arguments import isolated
from tailsum.model.base import Model
from tailsum.model.distribution import Distribution
from tailsum.symbolic import symbols
from tailsum.symbolic.exact import exact
from tailsum.symbolic.laws import (
    abc,
    beta,
    binomial,
    burr,
    compound,
    discrete,
    discretized,
    equilibrium,
    from_density,
    from_pgf,
    from_tail,
    gamma,
    generalized_inverse_gaussian,
    generalized_pareto,
    generalized_poisson,
    generic,
    geometric,
    inverse_gamma,
    inverse_gaussian,
    largest,
    layer,
    levy,
    linear_map,
    logarithmic,
    lognormal,
    mixed_poisson,
    mixture,
    negative_binomial,
    normal,
    phase_type,
    poisson,
    sum,
    treaty,
    truncated,
    tweedie,
    uniform,
    weibull,
    zero_modified,
)


class Poisson(Distribution, declared_by=poisson.Poisson): ...


class Binomial(Distribution, declared_by=binomial.Binomial): ...


class NegativeBinomial(Distribution, declared_by=negative_binomial.NegativeBinomial): ...


class Geometric(Distribution, declared_by=geometric.Geometric): ...


class Logarithmic(Distribution, declared_by=logarithmic.Logarithmic): ...


class GeneralizedPoisson(Distribution, declared_by=generalized_poisson.GeneralizedPoisson): ...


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


class Beta(Distribution, declared_by=beta.Beta): ...


class Normal(Distribution, declared_by=normal.Normal): ...


class Lomax(Distribution, declared_by=generalized_pareto.Lomax): ...


class Pareto(Distribution, declared_by=generalized_pareto.Pareto): ...


class Burr(Distribution, declared_by=burr.Burr): ...


class GeneralizedPareto(Distribution, declared_by=generalized_pareto.GeneralizedPareto): ...


class InverseGamma(Distribution, declared_by=inverse_gamma.InverseGamma): ...


class InverseGaussian(Distribution, declared_by=inverse_gaussian.InverseGaussian): ...


class GeneralizedInverseGaussian(Distribution, declared_by=generalized_inverse_gaussian.GeneralizedInverseGaussian): ...


class Levy(Distribution, declared_by=levy.Levy): ...


class PhaseType(Distribution, declared_by=phase_type.PhaseType): ...


class Tweedie(Distribution, declared_by=tweedie.Tweedie): ...


class Mixture(Distribution, declared_by=mixture.Mixture): ...


class Equilibrium(Distribution, declared_by=equilibrium.Equilibrium): ...


class Compound(Distribution, declared_by=compound.Compound): ...


class Sum(Distribution, declared_by=sum.Sum): ...


class Affine(Distribution, declared_by=linear_map.Affine): ...


class Layer(Distribution, declared_by=layer.Layer): ...


class Ceded(Distribution, declared_by=treaty.Ceded): ...


class Net(Distribution, declared_by=treaty.Net): ...


class Truncated(Distribution, declared_by=truncated.Truncated): ...


class LargestClaim(Distribution, declared_by=largest.LargestClaim): ...


class Discretized(Distribution, declared_by=discretized.Discretized): ...


class FromDensity(Distribution, declared_by=from_density.FromDensity): ...


class FromTail(Distribution, declared_by=from_tail.FromTail): ...


class Generic(Distribution, declared_by=generic.Generic): ...


class Cover(Model, declared_by=treaty.Cover): ...
