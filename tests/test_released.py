"""The interface of each release still holds, and what it wrote still opens. released.py made the samples."""

import gzip
import json
import pickle
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import released
from support import assert_close, command

import tailsum as ts

DATA = Path(__file__).parent / "data"
RELEASES = sorted(folder.name for folder in DATA.glob("release_*"))
PICKLES = {each: pickle.loads(gzip.decompress((DATA / each / "pickles.gz").read_bytes())) for each in RELEASES}
MODELS, ANSWERS, INTERFACE, PRINTED = (
    {each: json.loads((DATA / each / f"{name}.json").read_text()) for each in RELEASES}
    for name in ("models", "answers", "interface", "commands")
)
of_each_release = pytest.mark.parametrize("release", RELEASES)


def of_each_sample(samples):
    return pytest.mark.parametrize(("release", "name"), [(each, name) for each in RELEASES for name in samples[each]])


def still_takes(old, new):
    """Whether every call that fitted the old arguments means the same with the new."""
    by_position = [each for each in old if each[1].startswith("POSITIONAL")]
    same_order = [each[0] for each in new[: len(by_position)]] == [each[0] for each in by_position]
    now = {name: (kind, default) for name, kind, default in new}
    kept = all(
        name in now and now[name][0] in (kind, "POSITIONAL_OR_KEYWORD") and default in (None, now[name][1])
        for name, kind, default in old
    )
    known = {each[0] for each in old}
    optional = all(name in known or default is not None or kind.startswith("VAR") for name, kind, default in new)
    return same_order and kept and optional


@of_each_release
def test_every_name_argument_default_command_and_flag_is_kept(release):
    now = released.interface(released.public_objects(map(ts.parse, MODELS[release]), released.results().values()))
    assert sorted(set(INTERFACE[release]) - set(now)) == []
    assert [
        name for name, old in INTERFACE[release].items() if old is not None and not still_takes(old, now[name])
    ] == []


def test_the_comparison_allows_additions_only():
    a, b = ["a", "POSITIONAL_OR_KEYWORD", None], ["b", "POSITIONAL_OR_KEYWORD", "1"]
    assert still_takes([a], [a, b])
    assert not any(still_takes([a, b], new) for new in ([a], [b, a], [a, [*b[:2], "2"]], [a, b, ["c", *a[1:]]]))


@pytest.mark.parametrize(
    ("method", "text"),
    [
        ("closed", "Gamma(2, rate=1)"),
        ("recursion", released.LATTICE),
        ("series", released.GEOMETRIC),
        ("inversion", released.GEOMETRIC),
        ("shifts", "Compound(Poisson(1), Pareto(shape=3, minimum=1))"),
        ("conditioning", "Compound(Binomial(1, 0.5), FromDensity(exp(-x - 1), -1))"),
        ("enclosure", released.GEOMETRIC),
    ],
)
def test_every_method_keeps_its_name(method, text):
    assert ts.parse(text).sf(2.5, digits=2, method=method).method == method


@of_each_sample(MODELS)
def test_a_model_opens_from_its_pickle_and_its_text(release, name):
    spelt, tail = MODELS[release][name]
    model = pickle.loads(PICKLES[release][name])
    assert model == ts.parse(name) == ts.parse(spelt)
    assert model.parameters == ts.parse(name).parameters
    if tail is not None:
        assert_close((model.ruin if isinstance(model, ts.Surplus) else model.sf)(2, digits=8), tail, 7)


@of_each_sample(ANSWERS)
def test_a_result_opens_and_works(release, name):
    thing, answers = pickle.loads(PICKLES[release][name]), ANSWERS[release][name]
    accuracy = 1e-9 if name.startswith(("table", "floats")) else 1e-14
    expected = [pytest.approx(each, rel=accuracy, abs=0) if type(each) is float else each for each in answers]
    assert released.answers(thing) == expected
    assert released.answers(pickle.loads(pickle.dumps(thing))) == expected


@of_each_release
def test_a_pickle_can_be_the_first_thing_that_a_process_reads(release):
    program = "import pickle, sys; print(pickle.load(sys.stdin.buffer).sf(10, digits=5))"
    run = subprocess.run([sys.executable, "-c", program], input=PICKLES[release][released.LATTICE], capture_output=True)
    assert run.stdout.strip() == b"0.16892"


class NoWork:
    def submit(self, *arguments):
        raise AssertionError("a finished row was computed again")


@pytest.mark.parametrize("name", released.SWEEPS)
@of_each_release
def test_a_sweep_file_is_taken_up_whole(tmp_path, release, name):
    path = Path(shutil.copy(DATA / release / name, tmp_path))
    rows = ts.sweep(released.SYMBOLIC, "sf", **released.SWEEPS[name], output=path, executor=NoWork())
    assert [row["row"] for row in rows] == ["0", "1"]
    assert path.read_bytes() == (DATA / release / name).read_bytes()


@pytest.mark.parametrize("name", released.TABLES)
@of_each_release
def test_a_table_is_written_as_before(tmp_path, release, name):
    ts.parse(released.LATTICE).table(4, released.TABLES[name]).save(tmp_path / name)
    new, old = (re.split(r"(\d+\.\d+)", (folder / name).read_text()) for folder in (tmp_path, DATA / release))
    assert new[::2] == old[::2]
    if released.TABLES[name] is None:
        assert list(map(float, new[1::2])) == pytest.approx(list(map(float, old[1::2])), rel=1e-9, abs=0)
    else:
        assert new == old


def has_the_fields_of(new, old):
    if isinstance(old, dict):
        return all(key in new and has_the_fields_of(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return isinstance(new, list) and bool(new) >= bool(old) and all(map(has_the_fields_of, new[:1], old[:1]))
    return type(new) is type(old)


@of_each_sample(PRINTED)
def test_json_results_keep_their_fields(release, name):
    printed = json.loads(command(*released.JSON_COMMANDS[name], "--json").out)
    assert has_the_fields_of(printed, PRINTED[release][name])
    if name == "eval":
        assert [row["value"] for row in printed] == [row["value"] for row in PRINTED[release][name]]
