"""The public laws: each declaration, with the verbs of `Distribution`."""

from tailsum.model.distribution import Distribution
from tailsum.symbolic.laws import (
    binomial,
    burr,
    compound,
    discrete,
    discretized,
    equilibrium,
    from_density,
    gamma,
    generalized_inverse_gaussian,
    generalized_pareto,
    geometric,
    inverse_gaussian,
    layer,
    levy,
    logarithmic,
    lognormal,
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
