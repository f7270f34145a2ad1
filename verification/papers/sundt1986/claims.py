"""Bounds on the stop-loss premium of a compound Poisson total X = X+ - X- with claims of both signs."""

import sympy as sp

from tailsum.model.parse import parse
from tailsum.verification.claims import claim, erratum
from tailsum.verification.identities import identity
from tailsum.verification.papers.sundt1986 import table1
from tailsum.verification.papers.sundt1986.portfolios import (
    EX,
    SL,
    D,
    F,
    F_minus,
    F_prime,
    F_upper,
    SL_lower,
    SL_minus,
    SL_upper,
    T,
    f,
    f_capped,
    f_minus,
    f_plus,
    f_prime,
    f_star,
    f_upper,
    hold,
    mean_over,
    sum_over_z,
    t,
    z,
)
from tailsum.verification.result import Result, proved_and_confirmed

REFERENCE = "B. Sundt (1986), On stop-loss premiums and negative claim amounts"

pgf_plus, pgf_minus = sp.symbols("pgf_plus pgf_minus", positive=True)
_CONVOLUTION = sum_over_z(f_plus(t + z) * f_minus(z))
_EQ1 = {"f(t) against the convolution of f+ and f-": sp.Eq(f(t), _CONVOLUTION)}


@claim(
    "sundt1986.independence",
    "X+ and X- are independent for a Poisson count",
    r"\operatorname{E}\left[u^{X^+} v^{X^-}\right] = \operatorname{E}\left[u^{X^+}\right] "
    r"\operatorname{E}\left[v^{X^-}\right]",
    expected="proved",
    stated=("Poisson(mu)", pgf_plus * pgf_minus),
    spoiled=("Geometric(mean=mu)", pgf_plus * pgf_minus),
)
def independence(stated: tuple[str, sp.Expr]) -> Result:
    """One claim has the joint pgf 1 + a(u) + b(v), where a and b are 0 at 1, since it has only one sign."""
    a, b = sp.symbols("a b")
    pgf = parse(stated[0]).pgf
    product = stated[1].subs({pgf_plus: pgf(1 - a), pgf_minus: pgf(1 - b)})
    proof = identity(pgf(1 - a - b), product, "The joint pgf factorises", over={"a": (0, "1/2"), "b": (0, "1/2")})
    return proved_and_confirmed(proof, hold(_EQ1))


eq1 = erratum(
    "sundt1986.eq1",
    "Eq. (1), the density of X",
    printed=(
        r"F(x) = \sum_{z \ge \max(0, -x)} f^+(x + z) f^-(z)",
        {"F(t) against the convolution of f+ and f-": sp.Eq(F(t), _CONVOLUTION)},
    ),
    corrected=(r"f(x) = \sum_{z \ge \max(0, -x)} f^+(x + z) f^-(z)", _EQ1),
)(hold)


def _eq5(mass_at_cut: sp.Expr) -> dict[str, sp.Rel]:
    is_below_cut = sp.Min(1, sp.Max(0, T - z))
    density = sum_over_z(is_below_cut * f_plus(t + z) * f_minus(z)) + f_plus(t + T) * mass_at_cut
    return {
        "The mass at T of the capped X- against the formula": sp.Eq(f_capped(T), mass_at_cut),
        "The steps of F' against eq. (5)": sp.Eq(f_prime(t), density),
    }


eq5 = erratum(
    "sundt1986.eq5",
    "Eq. (5), the mass of min(X-, T) at T",
    printed=(r"\Pr(\min(X^-, T) = T) = 1 - F(T - 1)", _eq5(1 - F(T - 1))),
    corrected=(r"\Pr(\min(X^-, T) = T) = 1 - F^-(T - 1)", _eq5(1 - F_minus(T - 1))),
)(hold)

_STAR = f_prime(t) - f_plus(t + T) * (1 - F_minus(T))
hurlimann = claim(
    "sundt1986.hurlimann",
    "Hürlimann's f* of eq. (2)",
    r"f^*(t) = f'(t) - f^+(t + T)\left(1 - F^-(T)\right) \le f(t)",
    stated={"f* against f'": sp.Eq(f_star(t), _STAR), "f* <= f": f_star(t) <= f(t)},
    spoiled={"f* against f'": sp.Eq(f_star(t), _STAR.subs(F_minus(T), F_minus(T - 1)))},
)(hold)

stop_loss_bounds = claim(
    "sundt1986.stop_loss_bounds",
    "Eq. (4), the two stop-loss bounds and their recursion",
    r"\operatorname{E}X - t + \operatorname{E}(t - X')_+ \le SL_X(t) \le \operatorname{E}(X' - t)_+",
    stated={
        "Eq. (4)": sp.Eq(SL(t), EX - t + mean_over(f, sp.Max(0, t - z))),
        "The lower bound's formula": sp.Eq(SL_lower(t), EX - t + mean_over(f_prime, sp.Max(0, t - z))),
        "The upper bound's formula": sp.Eq(SL_upper(t), mean_over(f_prime, sp.Max(0, z - t))),
        "The lower bound": SL(t) >= SL_lower(t),
        "The upper bound": SL(t) <= SL_upper(t),
        "The start of the lower bound's recursion": sp.Eq(SL_lower(-T), EX + T),
        "Its step": sp.Eq(SL_lower(t + 1), SL_lower(t) - 1 + F_prime(t)),
    },
    spoiled={"The upper bound": SL(t) <= (SL_lower(t) + SL_upper(t)) / 2},
)(hold)

gap = claim(
    "sundt1986.gap",
    "The gap between the bounds does not depend on the retention",
    r"D_X = \overline{SL}_X(t) - \underline{SL}_X(t) = SL_{X^-}(T)",
    stated={
        "D_X against upper less lower": sp.Eq(D(T), SL_upper(t) - SL_lower(t)),
        "D_X against the stop-loss premium of X-": sp.Eq(D(T), SL_minus(T)),
    },
    spoiled={"D_X against the stop-loss premium of X-": sp.Eq(D(T), SL_minus(T + 1))},
)(hold)

# A looser bound would hold too, so each upper bound must also be the one that the paper's argument gives.
cdf_bounds = claim(
    "sundt1986.cdf_bounds",
    "The bounds on the cdf, with D_X in lattice steps",
    r"F'(t) \le F(t) \le \overline{SL}_X(t + 1) - \underline{SL}_X(t) + 1 = F'(t) + D_X",
    stated={
        "F' <= F": F(t) >= F_prime(t),
        "F <= F' + D_X": F(t) <= F_prime(t) + D(T),
        "That bound against the one from the stop-loss bounds": sp.Eq(
            SL_upper(t + 1) - SL_lower(t) + 1, F_prime(t) + D(T)
        ),
        "That bound against the one of S.truncation": sp.Eq(F_upper(t), F_prime(t) + D(T)),
    },
    spoiled={"F <= F' + D_X": F(t) <= F_prime(t) + D(T) / 2},
)(hold)

pmf_bounds = claim(
    "sundt1986.pmf_bounds",
    "The bounds on the density, with D_X in lattice steps",
    r"f^*(t) \le f(t) \le F'(t) + D_X - F'(t - 1) = f'(t) + D_X",
    stated={
        "f* <= f": f(t) >= _STAR,
        "f <= f' + D_X": f(t) <= f_prime(t) + D(T),
        "That bound against the one from the bounds on the cdf": sp.Eq(F_upper(t) - F_prime(t - 1), f_prime(t) + D(T)),
        "That bound against the one of S.truncation": sp.Eq(f_upper(t), f_prime(t) + D(T)),
    },
    spoiled={"f <= f' + D_X": f(t) <= f_prime(t) + D(T) / 2},
)(hold)

recursion = claim(
    "sundt1986.recursion",
    "The recursion for D_X(T)",
    r"D_X(0) = \operatorname{E}X^-, \quad D_X(T + 1) = D_X(T) - 1 + F^-(T)",
    stated={
        "The start": sp.Eq(D(0), sum_over_z(z * f_minus(z))),
        "The step": sp.Eq(D(T + 1), D(T) - 1 + F_minus(T)),
    },
    spoiled={"The step": sp.Eq(D(T + 1), D(T) - 1 + F_minus(T + 1))},
)(hold)

table = table1.CLAIMS
