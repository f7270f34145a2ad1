"""A Value prints its own digits, and no call depends on or disturbs the caller's precision."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import flint
import mpmath
import pytest

import tailsum as ts

TOTAL = ts.Compound(ts.Poisson(3), ts.Discrete({1: 0.5, 2: 0.3, 5: 0.2}))
FAR = "4.524323273296198620628678662493746318886e-135"


def test_it_prints_its_digits_at_any_precision():
    for dps in (5, 15, 100):
        with mpmath.workdps(dps):
            value = TOTAL.sf(400, digits=40)
            assert str(value) == repr(value) == f"{value}" == FAR
    assert isinstance(value, mpmath.mpf) and value.lower < value < value.upper


@pytest.mark.parametrize("spec", [".5e", ".3f", "12.4g", "+.2%", "<14.3E", "010.2f", ",.1f", ".0f", ".0e"])
@pytest.mark.parametrize("x", [0.5, 7, 30])
def test_format_specs_are_those_of_a_float(spec, x):
    value = ts.Gamma(2, scale=1000).stop_loss(1000 * x)
    assert format(value, spec) == format(float(value), spec)


def test_a_format_spec_earns_no_extra_digits():
    printed = f"{TOTAL.sf(400, digits=5):.38e}"
    mantissa = printed.partition("e")[0]
    assert len(mantissa) < 30 and FAR.startswith(mantissa[:-1])


def test_tiny_values_are_formatted():
    assert f"{ts.Binomial(5000, 0.9).pmf(0):.2e}" == "1.00e-5000"


def test_pickles_keep_the_enclosure():
    value = TOTAL.sf(400, digits=40)
    copy = pickle.loads(pickle.dumps(value))
    assert (str(copy), copy.lower, copy.upper, copy.method) == (FAR, value.lower, value.upper, value.method)


def test_the_callers_precision_is_left_alone(monkeypatch):
    monkeypatch.setattr(flint.ctx, "prec", 11)
    monkeypatch.setattr(flint.ctx, "cap", 3)
    with mpmath.workdps(4):
        assert str(TOTAL.sf(400, digits=40)) == FAR
        with pytest.raises(ts.NotApplicable):
            TOTAL.pdf(1)
        assert (mpmath.mp.dps, flint.ctx.prec, flint.ctx.cap) == (4, 11, 3)


def test_threads_give_what_one_thread_gives():
    models = [
        TOTAL,
        ts.Compound(ts.Geometric(p=0.5), ts.Gamma(2.5, rate=1)),
        ts.Compound(ts.Poisson(2), ts.Lomax(3, 1)),
    ]
    tasks = [(model, x, digits) for model in models for x, digits in ((3, 8), (20, 25), (40, 12))]

    def work(task):
        return str(task[0].sf(*task[1:]))

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(work, tasks)) == list(map(work, tasks))
