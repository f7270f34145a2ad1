"""Every example in the README, the docs, the docstrings and examples/ runs and prints what is shown."""

import doctest
import importlib
import pkgutil
import re
import runpy
import shlex
from pathlib import Path

import pytest
from support import command

import tailsum as ts

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
MODULES = [module.name for module in pkgutil.walk_packages(ts.__path__, "tailsum.")]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "examples").symlink_to(ROOT / "examples")


def assert_passes(test):
    messages = []
    assert not doctest.DocTestRunner(optionflags=FLAGS).run(test, out=messages.append, clear_globs=False).failed, (
        "".join(messages)
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page):
    text, names = page.read_text(), {"ts": ts}
    for kind, block in re.findall(r"^```(pycon|console)\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        if kind == "pycon":
            test = doctest.DocTestParser().get_doctest(block, names, page.name, str(page), 0)
            assert_passes(test)
            names = test.globs
            continue
        for line, shown in re.findall(r"^\$ tailsum (.*)\n((?:(?!\$ ).*\n)*)", block.replace("\\\n", ""), re.MULTILINE):
            _, out, err = command(*shlex.split(line, comments=True))
            assert doctest.OutputChecker().check_output(shown, out + err, FLAGS), f"{line}\n{out}{err}"
    for link in re.findall(r"\]\((?!http|#)([^)#]+)", re.sub(r"```.*?```|`[^`]*`", "", text, flags=re.DOTALL)):
        assert (page.parent / link).exists(), link


def test_docstrings():
    tests = [test for name in MODULES for test in doctest.DocTestFinder().find(importlib.import_module(name))]
    assert any(test.examples for test in tests)
    for test in tests:
        test.globs["ts"] = ts
        assert_passes(test)


@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda script: script.name)
def test_example(script, capsys):
    names = runpy.run_path(str(script), run_name="__main__")
    out = capsys.readouterr().out
    assert out or "test_claims" in names
    if script.name == "reinstatements.py":
        assert names["premium"] == pytest.approx(4.3193504, abs=5e-8)  # gemact's published value
    if script.name == "fit_table1.py":
        assert [line.split()[0] for line in out.splitlines() if "not matched" in line] == ["100"]
