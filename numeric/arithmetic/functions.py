"""SymPy's functions in ball arithmetic."""

import functools
from collections.abc import Callable
from typing import Any

import sympy as sp
from flint import acb, acb_mat, arb, ctx

from tailsum.numeric.arithmetic.hypergeometric import hypergeometric
from tailsum.numeric.arithmetic.incomplete_gamma import lower_gamma, upper_gamma
from tailsum.numeric.arithmetic.precision import epsilon, within
from tailsum.symbolic.laws.abc_ratio import hyper
from tailsum.symbolic.special import BetaI, GammaP, GammaQ, MatrixExpForm


def real_if_possible(value: Any) -> Any:
    return value.real if isinstance(value, acb) and value.imag.is_zero() else value


def _method(name: str) -> Callable[[Any], Any]:
    return lambda value: getattr(value, name)()


def _through_complex(call: Callable[..., acb]) -> Callable[..., Any]:
    """Arb has some functions for complex balls only; on real input they give an exactly real result."""
    return lambda *arguments: real_if_possible(call(*map(acb, arguments)))


def _beta_regularized(a: Any, b: Any, y: Any) -> Any:
    return real_if_possible(acb(y).beta_lower(acb(a), acb(b), regularized=1))


def _erfc(value: Any) -> Any:
    """For a huge argument Arb's own gives only a bound. The asymptotic series errs by less than its next term."""
    if not (isinstance(value, arb) and value > 1000 and value.is_finite()):
        return value.erfc()
    square, total, term, k = value * value, arb(0), arb(1), 0
    while k < ctx.prec and abs(term) > epsilon():
        total, term, k = total + term, term * -(2 * k + 1) / (2 * square), k + 1
    return (total + within(term)) * (-square).exp() / (value * arb.pi().sqrt())


def _matrix_form(row: tuple[Any, ...], entries: tuple[Any, ...], column: tuple[Any, ...], y: Any) -> Any:
    size = len(row)
    power = (acb_mat(size, size, entries) * y).exp()
    value = (acb_mat(1, size, row) * power * acb_mat(size, 1, column))[0, 0]
    return value.real if isinstance(y, arb) else value


def _binomial(top: Any, k: Any) -> Any:
    return (top - k + 1).rising(k) * (k + 1).rgamma()


def _harmonic(k: Any, order: Any = 1) -> Any:
    return (k + 1).digamma() + arb.const_euler() if order == 1 else arb(order).zeta() - arb(order).zeta(k + 1)


_SAME_NAME = "exp log sin cos tan sinh cosh tanh asin acos atan asinh acosh atanh gamma erf erfi floor"
FUNCTIONS: dict[type, Callable[..., Any]] = {
    **{getattr(sp, name): _method(name) for name in _SAME_NAME.split()},
    sp.erfc: _erfc,
    sp.erfinv: _method("erfinv"),
    sp.erfcinv: _method("erfcinv"),
    sp.ceiling: _method("ceil"),
    sp.loggamma: _method("lgamma"),
    sp.Ei: _method("ei"),
    sp.sign: _method("sgn"),
    sp.Abs: abs,
    sp.re: lambda value: value.real,
    sp.im: lambda value: value.imag,
    sp.arg: lambda value: acb(value).arg(),
    sp.atan2: arb.atan2,
    sp.conjugate: _through_complex(acb.conjugate),
    sp.Min: lambda *values: functools.reduce(arb.min, values),
    sp.Max: lambda *values: functools.reduce(arb.max, values),
    sp.factorial: lambda k: (k + 1).gamma(),
    sp.RisingFactorial: lambda a, k: a.rising(k),
    sp.FallingFactorial: lambda a, k: (a - k + 1).rising(k),
    sp.binomial: _binomial,
    sp.beta: lambda a, b: a.gamma() * b.gamma() * (a + b).rgamma(),
    sp.harmonic: _harmonic,
    sp.LambertW: lambda value, branch=0: real_if_possible(acb(value).lambertw(int(arb(branch).unique_fmpz()))),
    sp.zeta: _through_complex(acb.zeta),
    sp.polygamma: _through_complex(lambda order, y: y.polygamma(order)),
    sp.polylog: _through_complex(lambda order, y: y.polylog(order)),
    sp.expint: _through_complex(lambda order, y: y.expint(order)),
    sp.uppergamma: _through_complex(lambda a, y: y.gamma_upper(a)),
    sp.lowergamma: _through_complex(lambda a, y: y.gamma_lower(a)),
    sp.besseli: _through_complex(lambda order, y: y.bessel_i(order)),
    sp.besselj: _through_complex(lambda order, y: y.bessel_j(order)),
    sp.besselk: _through_complex(lambda order, y: y.bessel_k(order)),
    sp.betainc_regularized: lambda a, b, low, high: _beta_regularized(a, b, high) - _beta_regularized(a, b, low),
    sp.hyper: hypergeometric,
    hyper: hypergeometric,
    GammaQ: upper_gamma,
    GammaP: lower_gamma,
    BetaI: _beta_regularized,
    MatrixExpForm: _matrix_form,
}
CONSTANTS: dict[sp.Expr, Callable[[], Any]] = {
    sp.pi: arb.pi,
    sp.E: arb.const_e,
    sp.EulerGamma: arb.const_euler,
    sp.I: lambda: acb(0, 1),
    sp.oo: arb.pos_inf,
    -sp.oo: arb.neg_inf,
    sp.nan: arb.nan,
    sp.zoo: arb.nan,
}
