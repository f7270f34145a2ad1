"""Counts beyond Panjer's three, against their probabilities written out."""

import mpmath
import pytest
from support import assert_close, number

import tailsum as ts
from tailsum.numeric.kernels.many_claims import by_windows
from tailsum.numeric.kernels.textbook import convolution_sum
from tailsum.numeric.methods.lattice import count_sum

mpf = mpmath.mpf


def by_ratio(ratio):
    def masses():
        terms = [mpf(1)]
        for n in range(1, 130):
            terms.append(terms[-1] * ratio(mpf(n)))
        return [term / mpmath.fsum(terms) for term in terms]

    return masses


def by_formula(mass):
    return lambda: [mass(n) for n in range(130)]


def poisson(mean, n):
    return mpmath.exp(-mean) * mpf(mean) ** n / mpmath.factorial(n)


COUNTS = {
    "ABC(a=0.25, b=3, c=1/n**2)": by_ratio(lambda n: 0.25 + 3 / n**2),
    "ABC(a=0.25, b=2, c=exp(-n))": by_ratio(lambda n: 0.25 + 2 * mpmath.exp(-n)),
    "ABC(a=0, b=3, c=1/n**1.5)": by_ratio(lambda n: 3 / n**1.5),
    "ABC(a=-1, b=25, c=1/n**2)": by_ratio(lambda n: 25 / n**2 - 1),  # it ends at 4
    "ABC(a=0, b=0.5, g=x**2)": by_formula(lambda n: mpf(2) / 3 ** (n + 1)),
    "FromPGF(cosh(2*z)/cosh(2))": by_formula(lambda n: (1 - n % 2) * poisson(2, n) * mpmath.e**2 / mpmath.cosh(2)),
    "MixedPoisson(Gamma(2, rate=3))": by_formula(lambda n: mpf(9) * (n + 1) / 4 ** (n + 2)),
    "MixedPoisson(Discrete({1: 0.25, 4: 0.75}))": by_formula(lambda n: (poisson(1, n) + 3 * poisson(4, n)) / 4),
    "MixedPoisson(Uniform(0, 2))": by_formula(lambda n: mpmath.gammainc(n + 1, 0, 2, regularized=True) / 2),
    "Compound(Poisson(1), Poisson(0.5))": by_formula(
        lambda n: mpmath.fsum(poisson(1, m) * poisson(m / 2, n) for m in range(80))
    ),
    "Sum(Poisson(1), Binomial(1, 0.5))": by_formula(lambda n: poisson(1, n) * (n + 1) / 2),
}


@pytest.mark.parametrize("claims", [{0: 0.25, 1: 0.25, 3: 0.5}, {-2: 0.25, 1: 0.75}], ids=["positive", "two-sided"])
@pytest.mark.parametrize("count", COUNTS)
def test_every_quantity(count, claims):
    model = ts.Compound(ts.parse(count), ts.Discrete(claims))
    with mpmath.workdps(45):
        total = convolution_sum(COUNTS[count](), {y: number(p) for y, p in claims.items()})
        expected = {
            "pmf": total[3],
            "cdf": mpmath.fsum(p for y, p in total.items() if y <= 3),
            "sf": mpmath.fsum(p for y, p in total.items() if y > 3),
            "stop_loss": mpmath.fsum(p * (y - 3) for y, p in total.items() if y > 3),
        }
        quantile = next(y for y in sorted(total) if mpmath.fsum(p for v, p in total.items() if v <= y) >= 0.9)
        tvar = quantile + 10 * mpmath.fsum(p * (y - quantile) for y, p in total.items() if y > quantile)
    for quantity, truth in expected.items():
        value = getattr(model, quantity)(3, digits=25)
        assert value.rigorous
        assert_close(value, truth, 25)
    assert model.quantile(0.9) == quantile
    assert_close(model.tvar(0.9), tvar, 15)


@pytest.mark.parametrize(
    "text",
    [
        "Compound(ABC(a=0, b=3, c=1/n**2), Discrete({1: 0.5, 2: 0.3, 5: 0.2}))",
        "Compound(ABC(a=0.5, b=1, c=1/n**1.5), Discrete({0: 0.4, 1: 0.3, 3: 0.3}))",
        "Compound(FromPGF(polylog(3, z)/zeta(3)), Poisson(1))",
        "Compound(FromPGF(cosh(z)/cosh(1)), Discrete({1: 0.5, 3: 0.5}))",  # every odd point is a gap
    ],
)
def test_the_windows_for_many_claims_agree_with_the_whole_sum(text, monkeypatch):
    whole = ts.parse(text).table(700, digits=18).pmf
    results = []
    monkeypatch.setattr(count_sum, "_MANY_CLAIMS", 64)
    monkeypatch.setattr(count_sum, "by_windows", lambda *given: results.append(by_windows(*given)) or results[-1])
    monkeypatch.setattr("tailsum.numeric.kernels.many_claims._DEPTH", 40)
    for value, truth in zip(ts.parse(text).table(700, digits=15).pmf, whole, strict=True):
        assert value.lower <= truth.upper and truth.lower <= value.upper
    assert (results[-1] is None) == ("cosh" in text)


def test_a_mixing_law_with_no_closed_transform():
    with mpmath.workdps(25):
        expected = mpmath.quad(lambda u: poisson(mpmath.exp(u), 4) * mpmath.npdf(u), mpmath.linspace(-9, 6, 16))
    assert_close(ts.MixedPoisson(ts.Lognormal(0, 1)).pmf(4), expected, 15)


def test_the_individual_risk_model_with_thousands_of_policies():
    policies = [(1 + k % 7, 1 + k % 50) for k in range(2000)]
    total = ts.Sum(*(ts.Discrete({0: f"1 - {rate}/1000", amount: f"{rate}/1000"}) for amount, rate in policies))
    with mpmath.workdps(40):
        masses = [mpf(1)] + [mpf(0)] * 20
        for amount, rate in policies:
            q = mpf(rate) / 1000
            masses = [p * (1 - q) + (masses[y - amount] * q if y >= amount else 0) for y, p in enumerate(masses)]
        assert_close(total.cdf(20, digits=30), mpmath.fsum(masses), 30)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("ABC(a=-0.5, b=1.7, c=1/n)", "n = 4"),
        ("ABC(a=1.1, b=1, c=1/n)", "sum"),
        ("ABC(a=1, b=-0.5, c=1/n)", "sum"),
        ("ABC(a=0.5, b=1, c=1/(n - 3)**2)", "n = 3"),
        ("ABC(a=0.1, b=1, c=cos(n))", "n = 2"),
        ("FromPGF(exp(z))", "at z = 1"),
        ("FromPGF(z**2*1.5 - z**3/2)", "n = 3"),
        ("FromPGF(sqrt(z))", "branch point"),
        ("MixedPoisson(Uniform(-1, 1))", "negative"),
        ("Compound(Discrete({0.5: 1}), Poisson(1))", "integers"),
    ],
)
def test_what_is_not_a_count_is_refused(text, cause):
    with pytest.raises(ts.TailsumError, match=cause):
        ts.parse(text)
