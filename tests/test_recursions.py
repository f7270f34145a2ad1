"""Derived recursions, run in exact arithmetic against the sum of convolutions; and the paper's derivatives."""

import pytest
import sympy as sp
from support import assert_close, command

import tailsum as ts

z, R = ts.z, sp.Rational
UPTO = 7
POSITIVE = {1: R(1, 2), 2: R(3, 10), 5: R(1, 5)}
WITH_ZERO = {0: R(1, 4), 1: R(1, 2), 3: R(1, 4)}
# Each count with its pgf, written out here.
COUNTS = {
    "Poisson(3)": sp.exp(3 * (z - 1)),
    "Binomial(4, 0.25)": ((3 + z) / 4) ** 4,
    "NegativeBinomial(alpha=2.5, p=0.6)": (2 / (5 - 3 * z)) ** R(5, 2),
    "Logarithmic(0.5)": sp.log(1 - z / 2) / sp.log(R(1, 2)),
    "ZeroModified(Poisson(2), 0.5)": (1 + (sp.exp(2 * z) - 1) / (sp.exp(2) - 1)) / 2,
    "Poisson(1) + NegativeBinomial(alpha=2, p=0.5)": sp.exp(z - 1) / (2 - z) ** 2,  # Sundt's class
    "ABC(a=0, b=3, c=1/n**2)": sp.hyper([], [1], 3 * z) / sp.hyper([], [1], 3),  # Hesselager's
    "MixedPoisson(InverseGaussian(2, 8))": sp.exp(4 - 4 * sp.sqrt(2 - z)),
    "ABC(a=0, b=2, g=x/(1 - log(x)/4))": sp.exp(4 - 4 * sp.sqrt(2 - z)),
    "Compound(Poisson(2), Poisson(1))": sp.exp(2 * sp.exp(z - 1) - 2),
    "Compound(Poisson(2), ZeroTruncated(Geometric(p=0.5)))": sp.exp(2 * z / (2 - z) - 2),
    "Discrete({0: 0.2, 1: 0.5, 3: 0.3})": R(1, 5) + z / 2 + R(3, 10) * z**3,
    "FromPGF(cosh(z)*exp(z - 1)/cosh(1))": sp.cosh(z) * sp.exp(z - 1) / sp.cosh(1),
}


def by_convolution(pgf, claims):
    """The sum over m of pgf^(m)(f_0) / m! times the m-th convolution power of the claims above 0."""
    above = sp.Poly(sum(mass * z**amount for amount, mass in claims.items() if amount), z)
    totals = [0] * (UPTO + 1)
    for m in range(UPTO + 1):
        weight = sp.N(pgf.subs(z, claims.get(0, 0)), 60) / sp.factorial(m)
        totals = [total + weight * (above**m).nth(k) for k, total in enumerate(totals)]
        pgf = pgf.diff(z)
    return totals


@pytest.mark.parametrize("claims", [POSITIVE, WITH_ZERO], ids=["positive", "with zero"])
@pytest.mark.parametrize("count", COUNTS)
def test_each_recursion_runs_to_the_convolution_sum(count, claims):
    total, expected = ts.Compound(ts.parse(count), ts.Discrete(claims)), by_convolution(COUNTS[count], claims)
    for recursion in (total.recursion(), total.recursion("convolution")):
        exact = recursion.run(UPTO)
        assert not any(value.has(sp.Float) for value in exact)
        for value, truth in zip(exact, expected, strict=True):
            assert_close(value, truth, 45)
        assert_close(recursion.at(UPTO, digits=30), expected[-1], 30)
        assert recursion.latex().startswith(r"\begin{aligned}")
    for value, truth in zip(total.pmf(range(UPTO + 1), digits=40), expected, strict=True):
        assert value.rigorous
        assert_close(value, truth, 40)


def test_panjers_recursion_comes_out_with_symbols():
    total = ts.parse("Compound(NegativeBinomial(alpha=alpha, p=p), Discrete({1: q, 2: 1 - q}))")
    alpha, p, _ = sorted(total.free_symbols, key=str)
    (summed,) = total.recursion("convolution").expr.atoms(sp.Sum)
    (j, _, k), terms = summed.limits[0], summed.function.atoms(sp.Indexed)
    assert sp.simplify(summed.function / sp.Mul(*terms) - (p + (alpha - 1) * p * j / k)) == 0


def test_rational_claims_give_a_fixed_order():
    total = ts.Compound(ts.Poisson(2), ts.Geometric(p=0.5))
    recursion = total.recursion()
    assert not recursion.expr.has(sp.Sum) and len(recursion.expr.rhs.atoms(sp.Indexed)) == 2
    assert_close(recursion.at(300, digits=30), total.pmf(300, digits=35), 30)


def test_a_recursion_with_a_span_and_with_symbols():
    total = ts.parse("Compound(Poisson(mu), Discrete({0.5: 0.5, 1.5: 0.5}))")
    (mu,) = total.free_symbols
    assert sp.simplify(total.recursion().run(1.5)[3] - sp.exp(-mu) * (mu / 2 + mu**3 / 48)) == 0
    assert total.recursion().subs(mu=2).at(0.7) == 0


def test_exact_probabilities_with_symbols():
    total = ts.parse("Compound(Geometric(p=p), Discrete({1: q, 2: 1 - q}))")
    p, q = sorted(total.free_symbols, key=str)
    assert sp.expand(total.exact_at("pmf", 3) - (1 - p) * (p**3 * q**3 + 2 * p**2 * q * (1 - q))) == 0


@pytest.mark.parametrize("count", ["NegativeBinomial(alpha=alpha, p=p)", "Logarithmic(p)", "ABC(a=0, b=3, c=1/n**2)"])
def test_derivatives_agree_with_sympy(count):
    total = ts.parse(f"Compound({count}, Poisson(mu))")
    values = dict.fromkeys([z, *total.free_symbols], R(2, 7))
    assert_close(total.pgf_derivative(4, z).subs(values), total.pgf(z).diff(z, 4).subs(values), 30)


def test_order_20_with_symbols():
    total = ts.parse("Compound(NegativeBinomial(alpha=alpha, p=p), Discrete({1: q, 2: 1 - q}))")
    values = dict.fromkeys(total.free_symbols, R(1, 3))
    derivative = total.pgf_derivative(20, z).subs({z: 0, **values})
    assert_close(derivative / sp.factorial(20), total.subs(values).pmf(20, digits=30), 29)


def test_undefined_functions():
    count = ts.parse("ABC(a=a, b=b, c=1/n)")
    functions = {"psi": sp.Function("psi"), "phi_Y": sp.Function("phi_Y")}
    pgf = count.pgf_integral(z, **functions)
    assert sp.simplify(count.pgf_derivative(2, z, **functions).doit() - pgf.diff(z, 2).doit()) == 0
    equation = count.pgf_equation(**functions)
    assert sp.simplify((equation.lhs - equation.rhs).subs(sp.Function("phi_S")(z), pgf).doit()) == 0


def test_the_integral_of_psi_gives_the_pgf():
    count = ts.ABC(0.25, 0.5, c=1 / ts.n)
    assert_close(count.pgf_integral(R(1, 2)), R(6, 7) ** 3, 20)


def test_a_law_off_a_lattice_has_no_recursion():
    status, _, err = command("derive", "Compound(Poisson(2), Exponential(rate=1))", "recursion")
    assert status == 2 and "lattice" in err


@pytest.mark.parametrize("claims", ["Discrete({1: 0.5, 2: 0.5})", "Discrete({0: 0.2, 1.5: 0.8})", "Logarithmic(0.5)"])
def test_de_prils_recursion_for_a_fixed_number_of_claims(claims):
    model = ts.parse(f"Compound(Binomial(m, 1), {claims})")
    general = model.recursion("convolution")
    assert "De Pril" in general.source
    assert_close(general.subs(m=5).at(6), model.subs(m=5).pmf(6), 14)


def test_de_prils_recursion_needs_a_number_to_be_run():
    with pytest.raises(ValueError, match="value for m"):
        ts.parse("Compound(Binomial(m, 1), Discrete({1: 0.5, 2: 0.5}))").recursion().run(5)


def test_sichels_recursion_has_the_order_2():
    model = ts.parse("MixedPoisson(GeneralizedInverseGaussian(p=p, a=a, b=b))")
    assert len(model.recursion().expr.rhs.atoms(sp.Indexed)) == 2
    assert_close(model.recursion().subs(p=0.3, a=3, b=5).at(7), model.subs(p=0.3, a=3, b=5).pmf(7), 14)
