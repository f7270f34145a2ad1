"""The maximal aggregate loss under renewal arrivals, for phase-type claims.

Let the claims' mgf be P / Q in lowest terms, with Q of degree m, let W be a wait and c the premium. Lundberg's equation
E[exp(r Y)] E[exp(-r c W)] = 1 has m roots r_j with a positive real part, and the loss has the mgf
Q(t) / Q(0) over the product of the 1 - t / r_j. So its tail is a sum of terms C_j exp(-r_j x).
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import sympy as sp

from tailsum.symbolic import rigor
from tailsum.symbolic.law import Law, moment_from_excesses, spell_parameter
from tailsum.symbolic.laws.discrete import point_mass
from tailsum.symbolic.laws.mixture import Mixture
from tailsum.symbolic.special import LawFunction, ball_digits
from tailsum.symbolic.symbols import z

Term = tuple[sp.Expr, sp.Expr, sp.Expr, sp.Expr]  # r, omega, C and D in exp(-r x) (C cos(omega x) + D sin(omega x))
_SHOWN_DIGITS = 15


@rigor.lru_cache(maxsize=256)
def rational_mgf(claims: Law) -> tuple[sp.Poly, sp.Poly] | None:
    """P and Q, in z."""
    if claims.abscissa.is_zero or claims.abscissa is sp.oo or not (mgf := claims.transform(z)).is_rational_function(z):
        return None
    top, bottom = sp.fraction(sp.cancel(mgf))
    return sp.Poly(top, z), sp.Poly(bottom, z)


class LundbergConstant(LawFunction):
    """One of the four numbers of a `Term`. It has no closed form, so it prints its first digits."""

    def _sympystr(self, printer: Any) -> str:
        return f"({ball_digits(self, _SHOWN_DIGITS)}...)"

    def _latex(self, printer: Any) -> str:
        return rf"\left({printer._print(ball_digits(self, _SHOWN_DIGITS))}\ldots\right)"


class RenewalLoss(Mixture):
    """The greatest excess of claims over premiums under renewal arrivals, written Surplus(...).maximal_loss()."""

    examples = ("Surplus(Gamma(3, rate=3), waiting=Gamma(2, rate=2), premium=2).maximal_loss()",)
    written = "Surplus(claims, waiting=, premium=).maximal_loss()"
    claims: Law
    waiting: Law
    premium: sp.Expr

    def __init__(self, claims: Law, waiting: Law, premium: sp.Expr) -> None:
        self.declare(claims=claims, waiting=waiting, premium=premium)

    def __repr__(self) -> str:
        return self._text  # SymPy reads it whenever it compares two constants

    @cached_property
    def _text(self) -> str:
        shown = ", ".join(f"{name}={spell_parameter(value)}" for name, value in self.parameters.items())
        return f"Surplus({shown}).maximal_loss()"

    def rebuilt(self, parameters: dict[str, Any]) -> "RenewalLoss":
        return RenewalLoss(**parameters)

    @cached_property
    def mgf_of_claims(self) -> tuple[sp.Poly, sp.Poly]:
        found = rational_mgf(self.claims)
        assert found is not None
        return found

    @rigor.cached_property
    def exponential_terms(self) -> list[Term]:
        """One for each real root and each pair of complex roots, from the least real part up."""
        terms: list[Term] = []
        while sum(1 + (omega != 0) for _, omega, *_ in terms) < self.mgf_of_claims[1].degree():
            r, omega, cosine, sine = (LundbergConstant.of("lundberg", self, len(terms), part) for part in range(4))
            terms.append((r, omega, cosine, sine) if ball_digits(omega, 5) else (r, sp.S.Zero, cosine, sp.S.Zero))
        return terms

    @rigor.cached_property
    def weights(self) -> tuple[tuple[Law, sp.Expr], ...]:
        positive = _PositiveLoss(self)
        return (point_mass(0), 1 - positive.share), (positive, positive.share)

    @property
    def components(self) -> tuple[Law, ...]:
        return tuple(law for law, _ in self.weights)


class _PositiveLoss(Law):
    """The loss, given that it is not 0."""

    loss: RenewalLoss

    def __init__(self, loss: RenewalLoss) -> None:
        self.declare(loss=loss)

    def __repr__(self) -> str:
        return f"{self.loss!r}.given(above=0)"

    @property
    def components(self) -> tuple[Law, ...]:
        return ()

    @cached_property
    def share(self) -> sp.Expr:
        return sp.Add(*(cosine for _, _, cosine, _ in self.loss.exponential_terms))

    def _sum(self, factor: Callable[[sp.Expr], sp.Expr], y: sp.Expr = sp.S.Zero) -> sp.Expr:
        """The tail's terms at y, each times a rational function of its root, in real form."""
        a, b = sp.symbols("a b", real=True, cls=sp.Dummy)
        real, imaginary = factor(a + sp.I * b).as_real_imag()
        terms = []
        for r, omega, cosine, sine in self.loss.exponential_terms:
            u, v = (part.xreplace({a: r, b: omega}) for part in (real, imaginary))
            waves = (cosine * u - sine * v) * sp.cos(omega * y) + (sine * u + cosine * v) * sp.sin(omega * y)
            terms.append(sp.exp(-r * y) * waves)
        return sp.Add(*terms) / self.share

    def density(self, y: sp.Expr) -> sp.Expr:
        return self._sum(lambda root: root, y)

    def excess(self, y: sp.Expr, order: int = 1) -> sp.Expr:
        return self._sum(lambda root: sp.factorial(order) / root**order, y)

    def head(self, y: sp.Expr) -> sp.Expr:
        return 1 - self.excess(y, 0)

    def upper_moment(self, k: int, y: sp.Expr) -> sp.Expr:
        return moment_from_excesses(self, k, y)

    def raw_moment(self, k: int) -> sp.Expr:
        return self.excess(sp.S.Zero, k)

    def transform(self, t: sp.Expr) -> sp.Expr:
        real = sp.Dummy("t", real=True)
        return self._sum(lambda root: root / (root - real)).xreplace({real: t})

    @property
    def abscissa(self) -> sp.Expr:
        return self.loss.exponential_terms[0][0]
