"""The record of steps without a proved bound."""

import threading

import pytest

from tailsum.symbolic import rigor


def is_rigorous(function, *args):
    return rigor.recorded(function, *args).rigorous


def test_a_mark_reaches_the_enclosing_recordings_and_no_later_one():
    with rigor.recording() as outer:
        with pytest.raises(KeyError), rigor.recording() as inner:
            rigor.mark_unproved()
            raise KeyError
        with rigor.recording() as later:
            pass
    assert (outer.rigorous, inner.rigorous, later.rigorous) == (False, False, True)


def test_an_isolated_recording_keeps_its_mark():
    with rigor.recording() as outer, rigor.recording(isolated=True) as inner:
        rigor.mark_unproved()
    assert (outer.rigorous, inner.rigorous) == (True, False)


def test_another_thread_does_not_mark_this_one():
    with rigor.recording() as record:
        thread = threading.Thread(target=rigor.mark_unproved)
        thread.start()
        thread.join()
    assert record.rigorous


def test_a_cached_function_repeats_its_mark():
    calls = []

    @rigor.lru_cache(maxsize=4)
    def step(proved):
        calls.append(proved)
        if not proved:
            rigor.mark_unproved()

    step(False)
    assert [is_rigorous(step, proved) for proved in (False, True, False, True)] == [False, True, False, True]
    assert calls == [False, True]


def test_a_draft_is_kept_for_drafts_alone():
    calls = []

    @rigor.lru_cache()
    def inner():
        calls.append("draft" if rigor.may_leave_a_draft() else "neat")
        return calls[-1]

    class Holder:
        @rigor.cached_property
        def outer(self):
            return inner()

    first, second = Holder(), Holder()
    with rigor.drafting():
        assert (first.outer, second.outer) == ("draft", "draft")
    assert (first.outer, second.outer) == ("neat", "neat")
    assert calls == ["draft", "neat"]


@pytest.mark.parametrize("proved", [True, False])
def test_a_cached_property_repeats_its_mark(proved):
    calls = []

    class Holder:
        @rigor.cached_property
        def value(self):
            calls.append(self)
            if not proved:
                rigor.mark_unproved()
            return 7

    holder = Holder()
    assert [rigor.recorded(lambda: holder.value) for _ in range(3)] == [rigor.Recorded(7, proved)] * 3
    assert calls == [holder]
