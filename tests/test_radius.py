"""The radius of a pgf is proved, or refused; samples never stand in for the proof."""

import mpmath
import pytest
import sympy as sp
from support import assert_close

import tailsum as ts
from tailsum.symbolic import rigor
from tailsum.symbolic.intervals import isolated_zeros
from tailsum.symbolic.laws import abc_flow
from tailsum.symbolic.radius import first_singularity

z = ts.z
F = z + sp.exp(z - 1)
NEAR, FAR = sp.Rational(202, 100), sp.Rational(203, 100)
POLES = (NEAR - F) * (FAR - F)


def where_f_is(level):
    """z + exp(z - 1) = level, by Lambert's function."""
    return level - sp.LambertW(sp.exp(level - 1))


def tail_by_long_division(denominator_levels, with_root, point):
    with mpmath.workdps(60):
        size = point + 1
        f = [mpmath.exp(-1) / mpmath.factorial(k) + (k == 1) for k in range(size)]
        masses = [mpmath.mpf(k == 0) for k in range(size)]
        if with_root:
            masses = [mpmath.sqrt(mpmath.mpf(5) / 6) * mpmath.binomial(-0.5, k) / (-6) ** k for k in range(size)]
        for level in (mpmath.mpf(each.p) / each.q for each in denominator_levels):
            for k in range(size):
                earlier = mpmath.fsum(f[j] * masses[k - j] for j in range(1, k + 1))
                masses[k] = ((level - 2) * masses[k] + earlier) / (level - f[0])
        return 1 - mpmath.fsum(masses)


@pytest.mark.parametrize("with_root", [True, False])
@pytest.mark.parametrize("shape", [sp.expand, sp.S])
def test_two_close_poles(shape, with_root):
    law = ts.FromPGF(sp.Rational(6, 10000) / shape(POLES) * (sp.sqrt(5 / (6 - z)) if with_root else 1))
    value = law.sf(100)
    assert_close(value, tail_by_long_division([NEAR, FAR], with_root, 100), 15)
    assert value.rigorous


@pytest.mark.parametrize(
    "denominator",
    [
        POLES,
        sp.expand((NEAR - F) * (NEAR + sp.Rational(1, 10**6) - F)),
        sp.expand((NEAR - F) ** 2),
        sp.expand((NEAR - F) * (2 - F)) / (1 - z),
    ],
)
def test_the_first_pole_is_proved(denominator):
    found = rigor.recorded(first_singularity, sp.sqrt(6 - z) / denominator)
    assert found.rigorous
    assert_close(found.value[0], where_f_is(NEAR), 20)


def test_a_near_miss_is_no_pole():
    found = rigor.recorded(first_singularity, sp.sqrt(17 - 3 * z) / sp.expand((NEAR - F) ** 2 + sp.Rational(1, 10**6)))
    assert (found.value[0], found.rigorous) == (sp.Rational(17, 3), True)


def test_a_zero_that_only_touches_is_refused():
    with pytest.raises(ts.NotApplicable, match="not settled"):
        list(isolated_zeros(1 - sp.sin(F), z, sp.S.Zero, sp.S(3)))


def test_a_zero_that_rests_on_sympys_digits_is_marked():
    found = rigor.recorded(lambda: next(isolated_zeros(3 - z - sp.erf(z), z, sp.S.Zero, sp.oo)))
    assert not found.rigorous
    assert_close(found.value, mpmath.findroot(lambda t: 3 - t - mpmath.erf(t), 2), 14)


@pytest.mark.parametrize("is_proved", [True, False])
def test_a_solution_that_is_checked_only_at_samples_is_marked(monkeypatch, is_proved):
    if not is_proved:
        monkeypatch.setattr(abc_flow, "_is_proved_flow", lambda *_: False)
    speed = ts.x**2 / (7 + is_proved)
    assert [rigor.recorded(abc_flow.count_from_flow, sp.S.Zero, speed).rigorous for _ in "12"] == [is_proved] * 2
