"""Sweeps: the grid, the executors, and files that survive a kill."""

import csv
import json
import multiprocessing
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import mpmath
import pytest
from support import assert_close, command

import tailsum as ts
from tailsum.app import workers

MODEL = "Compound(Geometric(p=p), Exponential(rate=1))"
GRID = {"p": [0.25, 0.5, 2], "x": [1, 10]}
RELEASED = Path(__file__).parent / "data"


class Counting(ThreadPoolExecutor):
    submitted = 0

    def submit(self, *arguments):
        self.submitted += 1
        return super().submit(*arguments)


def stored_rows(path):
    lines = path.read_text().splitlines()
    return list(csv.DictReader(lines)) if path.suffix == ".csv" else [json.loads(line) for line in lines]


def assert_right(rows):
    assert [(row["p"], row["x"]) for row in rows] == [(p, x) for p in ("0.25", "0.5", "2") for x in ("1", "10")]
    with mpmath.workdps(30):
        for row in rows[:4]:
            p, x = mpmath.mpf(row["p"]), int(row["x"])
            assert_close(row["value"], p * mpmath.exp(-(1 - p) * x), 14)
    assert all("Geometric's p" in row["error"] and not row["value"] for row in rows[4:])


def test_local_processes_and_a_point_that_fails():
    assert_right(ts.sweep(MODEL, "sf", GRID))


@pytest.mark.parametrize("method", sorted({"spawn", "forkserver"} & set(multiprocessing.get_all_start_methods())))
def test_a_script_needs_no_main_guard(tmp_path, method):
    script = tmp_path / "script.py"
    script.write_text(
        f"import json, multiprocessing, tailsum\nmultiprocessing.set_start_method({method!r}, force=True)\n"
        f"print(json.dumps(tailsum.sweep({MODEL!r}, 'sf', {GRID}, output='rows.csv', workers=2)))"
    )
    run = subprocess.run([sys.executable, script], capture_output=True, cwd=tmp_path, check=True)
    assert_right(json.loads(run.stdout))


def test_workers_that_cannot_start_come_with_advice(monkeypatch):
    monkeypatch.setattr(workers, "_start_worker", sys.exit)
    with pytest.raises(ts.TailsumError, match=r"executor=ThreadPoolExecutor\(1\)"):
        ts.sweep(MODEL, "sf", GRID, workers=1)


@pytest.mark.parametrize(("platform", "sizes"), [("win32", [61, 61, 8]), ("linux", [128, 100, 8])])
def test_windows_gets_no_more_workers_than_it_allows(monkeypatch, platform, sizes):
    with monkeypatch.context() as patch:
        patch.setattr(workers, "core_count", lambda: 128)
        patch.setattr(sys, "platform", platform)
        found = [workers.pool_size(asked) for asked in (None, 100, 8)]
    assert found == sizes


def test_a_sweep_of_checks():
    rows = ts.sweep(MODEL, "sf", {"p": [0.4, 0.6]}, formula="exp(-(1 - p)*x)/2", relation="upper", workers=1)
    assert [row["verdict"] for row in rows] == ["confirmed", "refuted"]


@pytest.mark.parametrize("name", ["rows.csv", "rows.jsonl"])
def test_a_file_cut_anywhere_resumes(tmp_path, name):
    path = tmp_path / name
    with Counting(1) as pool:
        whole, content = ts.sweep(MODEL, "sf", GRID, output=path, executor=pool), path.read_bytes()
        for size in (0, 7, len(content) // 2, len(content) - 1, len(content)):
            path.write_bytes(content[:size])
            pool.submitted, kept = 0, max(0, content[:size].count(b"\n") - name.endswith("csv"))
            assert ts.sweep(MODEL, "sf", GRID, output=path, executor=pool) == whole
            assert pool.submitted == len(whole) - kept
            assert sorted(stored_rows(path), key=lambda row: row["row"]) == whole


@pytest.mark.parametrize("name", ["sweep_v1.csv", "sweep_v1.jsonl"])
def test_files_of_the_first_format_still_open(tmp_path, name):
    with Counting(1) as pool:
        assert_right(ts.sweep(MODEL, "sf", GRID, output=shutil.copy(RELEASED / name, tmp_path), executor=pool))
    assert pool.submitted == 0


@pytest.mark.parametrize("name", ["sweep_v1.csv", "sweep_v1.jsonl"])
def test_a_file_of_another_sweep_is_refused_and_kept(tmp_path, name):
    path = Path(shutil.copy(RELEASED / name, tmp_path))
    for content in (path.read_bytes(), b"my own notes"):
        path.write_bytes(content)
        with pytest.raises(ts.TailsumError, match="other than this sweep"):
            ts.sweep(MODEL, "cdf", GRID, output=path)
        assert path.read_bytes() == content


def test_a_killed_run_loses_and_doubles_nothing(tmp_path):
    path = tmp_path / "rows.csv"
    arguments = ["sweep", MODEL, "sf", "--grid", "p=0.01:0.6:0.01", "--grid", "x=5,50", "--output", str(path)]
    with subprocess.Popen([sys.executable, "-c", "from tailsum.app.cli import main; main()", *arguments]) as run:
        while run.poll() is None and (not path.exists() or path.read_bytes().count(b"\n") < 5):
            time.sleep(0.005)
        run.kill()
    before = path.read_bytes()
    assert command(*arguments) == (0, f"120 rows in {path}, of which 0 failed\n", "")
    assert path.read_bytes().startswith(before[: before.rfind(b"\n")])
    assert sorted(int(row["row"]) for row in stored_rows(path)) == list(range(120))


def test_a_dask_cluster(tmp_path):
    from distributed import LocalCluster

    path = tmp_path / "rows.jsonl"
    grid = ["--grid", "p=0.25,0.5,2", "--grid", "x=1,10"]
    with LocalCluster(n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None) as cluster:
        status, _, _ = command("sweep", MODEL, "sf", *grid, "--output", path, "--scheduler", cluster.scheduler_address)
    assert status == 1
    assert_right(sorted(stored_rows(path), key=lambda row: row["row"]))


@pytest.mark.parametrize(
    ("grid", "cause"),
    [({"x": [1]}, "values for p"), ({**GRID, "q": [1]}, "not a symbol"), ({"p": [], "x": [1]}, "values for p")],
)
def test_a_bad_grid(grid, cause):
    with pytest.raises(ts.TailsumError, match=cause):
        ts.sweep(MODEL, "sf", grid)
