"""The limit on SymPy's time counts only its own thread, is not remembered for good, and ends with the call."""

import hashlib
import threading
import time

import pytest
import sympy as sp

import tailsum as ts
from tailsum.numeric.arithmetic.quadrature import arb_integral
from tailsum.symbolic import budget, rigor, special


def spin():
    while True:
        pass


@pytest.fixture(params=["the thread's clock", "the process's clock"])
def clock(request, monkeypatch):
    if request.param == "the process's clock":
        monkeypatch.delattr(time, "pthread_getcpuclockid", raising=False)


def test_endless_work_is_stopped(clock):
    assert budget.attempt(spin, 0.1) is None
    assert budget.attempt(lambda: budget.attempt(spin, 1000) or "inner", 0.1) is None


def test_other_threads_work_is_not_counted(clock):
    def burn():
        while time.thread_time() < 0.4:
            hashlib.sha256(bytes(10**6))

    other = threading.Thread(target=burn)

    def wait():
        if other.ident is None:
            other.start()
        while time.process_time() < goal and other.is_alive():
            time.sleep(0.01)
        return "done"

    goal = time.process_time() + 0.4
    assert budget.attempt(wait, 0.1) == "done"
    other.join()


def test_a_time_out_is_not_kept_for_good(monkeypatch):
    monkeypatch.setattr(rigor, "SECONDS_TO_KEEP_A_TIMEOUT", 0)
    with monkeypatch.context() as slow:
        slow.setattr(special, "_SECONDS_TO_INTEGRATE", 0.01)
        slow.setattr(sp, "integrate", lambda *_: spin())
        law = ts.FromDensity("x*exp(-x**2/18)/9")
        assert law.mean().has(sp.Integral)
    assert law.mean() == 3 * sp.sqrt(sp.pi / 2)


def test_a_cache_that_used_a_time_out_lasts_no_longer_than_it(monkeypatch):
    now, calls = [0.0], []
    monkeypatch.setattr(rigor.time, "monotonic", lambda: now[0])

    @rigor.lru_cache()
    def inner():
        calls.append(now[0])
        rigor.mark_timed_out()

    class Holder:
        @rigor.cached_property
        def outer(self):
            return inner()

    holder = Holder()
    inner()
    for now[0] in (1, rigor.SECONDS_TO_KEEP_A_TIMEOUT - 1, rigor.SECONDS_TO_KEEP_A_TIMEOUT):
        assert holder.outer is None
    assert calls == [0, rigor.SECONDS_TO_KEEP_A_TIMEOUT]


@pytest.mark.parametrize("owner, step", [(threading.Thread, "start"), (threading.Event, "set")])
def test_ctrl_c_leaves_no_watcher_behind(monkeypatch, owner, step):
    original, before, caller = getattr(owner, step), set(threading.enumerate()), threading.get_ident()

    def interrupted(self):
        if step == "start" or threading.get_ident() != caller:
            original(self)
        if threading.get_ident() == caller:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(owner, step, interrupted)
        budget.attempt(lambda: None, 0)
    for watcher in set(threading.enumerate()) - before:
        watcher.join(60)
        assert not watcher.is_alive()


@pytest.mark.parametrize("kind", [KeyboardInterrupt, ts.PrecisionError])
def test_an_exception_inside_arbs_integration_comes_out_as_it_is(kind):
    def integrand(point, analytic):
        raise kind("stop")

    with pytest.raises(kind, match="stop"):
        arb_integral(integrand, 0, 1)
