"""Formulas, rigorous digits and verdicts for compound distributions.

The names load on first use, so that the command line starts without SymPy.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tailsum.app.sweep import sweep as sweep
    from tailsum.model.distribution import Distribution as Distribution
    from tailsum.model.empirical import Empirical as Empirical
    from tailsum.model.files.claims import read_claims as read_claims
    from tailsum.model.formula import Formula as Formula
    from tailsum.model.laws import *  # noqa: F403
    from tailsum.model.parse import parse as parse
    from tailsum.model.surplus import Surplus as Surplus
    from tailsum.model.value import Value as Value
    from tailsum.symbolic.errors import AccuracyWarning as AccuracyWarning
    from tailsum.symbolic.errors import NotApplicable as NotApplicable
    from tailsum.symbolic.errors import PrecisionError as PrecisionError
    from tailsum.symbolic.errors import TailsumError as TailsumError
    from tailsum.symbolic.symbols import n as n
    from tailsum.symbolic.symbols import x as x
    from tailsum.symbolic.symbols import z as z
    from tailsum.verification.check import check as check
    from tailsum.verification.claims import claim as claim

__version__ = "0.2.0"

_EXPORTS = {
    "model.laws": (
        "Poisson Binomial NegativeBinomial Geometric Logarithmic ZeroModified ZeroTruncated MixedPoisson ABC "
        "FromPGF Discrete Exponential Gamma Lognormal Weibull Uniform Lomax Pareto Burr GeneralizedPareto "
        "InverseGaussian GeneralizedInverseGaussian Levy PhaseType FromDensity Mixture Equilibrium Compound Sum "
        "Normal Beta InverseGamma Tweedie GeneralizedPoisson FromTail Cover Generic"
    ),
    "model.surplus": "Surplus",
    "model.distribution": "Distribution",
    "model.formula": "Formula",
    "model.value": "Value",
    "model.parse": "parse",
    "model.empirical": "Empirical",
    "model.files.claims": "read_claims",
    "symbolic.errors": "TailsumError NotApplicable PrecisionError AccuracyWarning",
    "symbolic.symbols": "x n z",
    "verification.check": "check",
    "verification.claims": "claim",
    "app.sweep": "sweep",
}
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names.split()}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'tailsum' has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(f"tailsum.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
