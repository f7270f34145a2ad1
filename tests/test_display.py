"""What a user sees: summaries, lists of laws, notebooks, and a terminal that is interrupted."""

import contextlib
import io
import json
import math
import os
import re
import runpy
import signal
import subprocess
import sys
from pathlib import Path

import matplotlib
import pytest
from support import command

import tailsum as ts
from tailsum.model.parse import MODELS

ROOT = Path(__file__).parents[1]


def described(model):
    status, out, err = command("describe", model)
    assert (status, err) == (0, "")
    return dict(re.findall(r"^  (\S.*?)  +(.*)$", out, re.MULTILINE))


def test_describe():
    rows = described("Compound(Geometric(p=0.6), Exponential(rate=1))")
    assert (rows["mean"], rows["variance"]) == ("1.5", "5.25")
    quantile = 2.5 * math.log(60)
    assert rows["0.99"].split() == [f"{quantile:.6g}", "tvar", f"{quantile + 2.5:.6g}"]
    assert "0.4" in rows["class"] and "pole" in rows["regime"]
    assert rows["exact"].startswith("yes") and re.match("no: .*lattice", rows["recursion"])


def test_describe_symbols_infinite_moments_and_ruin():
    assert described("Poisson(mu)")["variance"] == "mu"
    heavy = described("Lomax(1.5, 1)")
    assert (heavy["mean"], heavy["variance"]) == ("2", "oo") and "below 1.5" in heavy["class"]
    assert described("Surplus(Exponential(rate=1), loading=0.25)")["adjustment coefficient"].startswith("0.2")
    assert described("Surplus(Levy(1), premium=5)")["ruin"].startswith("certain")


def test_laws_lists_every_law():
    out = command("laws").out
    assert all(f"  {name}(" in out for name in MODELS)
    assert "prob=" in command("laws", "negativebinomial").out
    assert command("laws", "Gama") == (2, "", "tailsum: unknown law 'Gama'; did you mean Gamma?\n")


@pytest.mark.parametrize("script", ["laws.py", "errata.py", "reference.py"])
def test_a_generated_page_is_current(script):
    generator = runpy.run_path(str(ROOT / "docs" / "generate" / script))
    assert generator["PAGE"].read_text(encoding="utf-8") == generator["page"](), "run make docs"


def test_each_public_call_has_a_docstring():
    found = runpy.run_path(str(ROOT / "docs" / "generate" / "reference.py"))["calls"]()
    assert {"Functions", "Distribution", "Poisson", "Floats", "Table", "Result", "Recursion"} <= set(found)
    assert [name for name, (docstring, _) in found.items() if not docstring] == []
    assert [name + call.spelt for name, (_, calls) in found.items() for call in calls if not call.docstring] == []


def test_a_table_shows_its_two_ends():
    table = ts.Geometric(p=0.5).table(100)
    header, *rows = (line.split() for line in str(table).splitlines())
    assert header == list(table.columns) and len(rows) == 13
    assert (rows[0][:2], rows[6][0], rows[-1][:2]) == (["0", "0.5"], "...", ["100", f"{2**-101:.8g}"])
    assert re.findall("<td>(.*?)</td>", table._repr_html_()) == [cell for row in rows for cell in row]
    assert "0.333333333333333333333333333333" in str(ts.Binomial(1, "1/3").table(1, digits=30))


def test_a_notebook_shows_a_formula_with_its_conditions_and_source():
    formula = ts.parse("Compound(Geometric(p=p), Exponential(rate=beta))").asymptotic("sf")
    mathematics, remarks = formula._repr_markdown_().split("\n\n")
    assert formula.latex() in mathematics
    assert r"p \< 1" in remarks and "Sundt" in remarks


def test_a_notebook_shows_values_and_models():
    assert ts.Geometric(p=0.1).sf(4999, digits=3)._repr_latex_() == r"$1.00 \times 10^{-5000}$"
    assert len(ts.Discrete(dict.fromkeys(range(1000), 0.001))._repr_html_()) < 2100


def test_the_example_notebook_prints_what_it_shows():
    matplotlib.use("agg")
    cells, names = json.loads((ROOT / "examples" / "sundt1982.ipynb").read_text(encoding="utf-8"))["cells"], {}
    for cell in (cell for cell in cells if cell["cell_type"] == "code"):
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec("".join(cell["source"]), names)
        assert printed.getvalue() == "".join(line for output in cell["outputs"] for line in output.get("text", []))
    names["axes"].figure.clear()


@pytest.mark.parametrize(
    ("module", "extra", "arguments"),
    [
        ("matplotlib.figure", "plot", ["plot", "Poisson(1)", "--output", "out.png"]),
        ("openpyxl", "xlsx", ["table", "Poisson(1)", 3, "--output", "out.xlsx"]),
    ],
)
def test_a_missing_extra_says_how_to_install_it(module, extra, arguments, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, module, None)
    status, out, err = command(*arguments)
    assert (status, out) == (2, "") and f'pip install "tailsum[{extra}]"' in err
    assert not list(tmp_path.iterdir())


def test_the_library_loads_no_extra():
    code = "import sys, tailsum as ts; ts.parse('Poisson(1)').table(2).sf; ts.read_claims; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"matplotlib", "openpyxl", "pandas", "dask"} & set(loaded)


def test_a_terminal_shows_progress_and_ctrl_c_ends_it_cleanly(tmp_path):
    screen, terminal = pytest.importorskip("pty").openpty()
    # A test runner that was started in the background passes on an ignored SIGINT.
    start = (
        "import signal, tailsum.app.cli as cli; signal.signal(signal.SIGINT, signal.default_int_handler); cli.main()"
    )
    arguments = ["table", "Compound(Poisson(9), Logarithmic(0.9))", "200000", "--digits", "100", "--output", "t.csv"]
    with subprocess.Popen(
        [sys.executable, "-c", start, *arguments],
        cwd=tmp_path,
        env=os.environ | {"TERM": "xterm"},
        stdout=subprocess.PIPE,
        stderr=terminal,
    ) as process:
        os.close(terminal)
        shown = b""
        while not list(tmp_path.iterdir()):  # the draft of the file appears when the work starts
            shown += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        with contextlib.suppress(OSError):  # how Linux reports that the other end is closed
            while piece := os.read(screen, 4096):
                shown += piece
        assert (process.wait(), process.stdout.read()) == (130, b"")
    os.close(screen)
    assert b"tabulating" in shown and b"Traceback" not in shown
    assert not list(tmp_path.iterdir())
