"""Tables in files: every digit kept, the file whole or absent, and no text that a spreadsheet would run."""

import csv
import json
import subprocess
import sys

import openpyxl
import pytest
import sympy as sp
from support import assert_close, command

import tailsum as ts
from tailsum.model.files.writing import inert, written_whole

TEXT = "Compound(Poisson(3), Discrete({-0.1: 0.25, 0.2: 0.75}))"


def read_back(path):
    if path.suffix == ".json":
        return json.loads(path.read_text())["columns"]
    if path.suffix == ".xlsx":
        header, *rows = openpyxl.load_workbook(path)["table"].values
    else:
        header, *rows = csv.reader(path.read_text().splitlines(), delimiter="\t" if path.suffix == ".tsv" else ",")
    return dict(zip(header, zip(*rows, strict=True), strict=True))


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".json", ".xlsx"])
def test_no_digit_is_lost(tmp_path, suffix):
    path, law = tmp_path / f"table{suffix}", ts.Poisson(3)
    law.table(300, digits=40).save(path)
    columns = read_back(path)
    assert list(columns) == ["x", "pmf", "cdf", "sf", "stop_loss"]
    for k in (0, 7, 300):  # the last is far below the least float
        assert_close(columns["pmf"][k], sp.exp(-3) * 3**k / sp.factorial(k), 39)

    floats = ts.parse(TEXT).table(3)
    floats.save(path)
    for name, column in read_back(path).items():
        assert list(map(float, column)) == getattr(floats, name).tolist()


def test_a_workbook_holds_the_model_and_no_formula(tmp_path):
    ts.parse(TEXT).table(1).save(tmp_path / "table.xlsx")
    book = openpyxl.load_workbook(tmp_path / "table.xlsx")
    assert ts.parse(dict(book["about"].values)["model"]) == ts.parse(TEXT)
    assert {cell.data_type for sheet in book for row in sheet.rows for cell in row} == {"n", "s"}


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-2+3", "@SUM(A1)", " =1", "\t1"])
def test_text_that_would_be_a_formula_is_marked_as_text(text):
    assert inert(text) == f"'{text}"


def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), written_whole(path) as draft:
        draft.write_text("half")
        raise KeyboardInterrupt
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(("name", "message"), [("table.doc", ".csv, .tsv"), ("none/table.csv", "folder does not")])
def test_a_bad_place_is_refused(tmp_path, name, message):
    with pytest.raises(ts.TailsumError, match=message):
        ts.Poisson(1).table(3).save(tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_the_command_prints_what_it_would_save(tmp_path):
    printed = command("table", "Binomial(2, 0.5)", 1, "--digits", 5)
    assert [list(map(float, row.split(","))) for row in printed.out.split()[1:]] == [
        [0, 0.25, 0.25, 0.75, 1],
        [1, 0.5, 0.75, 0.25, 0.25],
    ]
    assert command("table", "Binomial(2, 0.5)", 1, "--digits", 5, "--output", tmp_path / "t.csv") == (0, "", "")
    assert (tmp_path / "t.csv").read_text() == printed.out


@pytest.mark.parametrize(
    "words",
    [
        ["table", "Poisson(3)", "3", "--output", "full.xlsx"],
        ["table", "Poisson(3)", "500", "--output", "full.xlsx"],
        ["sweep", "Poisson(3)", "sf", "--grid", "x=1:40:1", "--workers", "1", "--output", "full.csv"],
    ],
)
def test_a_failed_write_gives_one_message_with_the_name(tmp_path, words):
    pytest.importorskip("openpyxl")
    pytest.importorskip("resource")
    program = (
        "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000)); "
        "from tailsum.app.cli import main; main()"
    )
    run = subprocess.run([sys.executable, "-B", "-c", program, *words], cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 2
    assert run.stderr.startswith(f"tailsum: cannot write {words[-1]}: ") and run.stderr.count("\n") == 1
