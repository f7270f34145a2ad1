"""The HTML report, as a browser reads it."""

import os
import re
import shutil
import subprocess

import pytest
from support import command

from tailsum.app.typeset import mathml

CLAIMS = r"""
import tailsum as ts

MARKUP = "<script>document.title = 'ran'</script><img src=x onerror=\"document.title = 'ran'\">"
REFERENCE = MARKUP
TOTAL = "Compound(Geometric(p=0.5), Exponential(rate=1))"
holds = ts.claim("a.holds", MARKUP, r"\frac{1}{2} \text{%s}" % MARKUP)(lambda: ts.check(TOTAL, "sf", "1", "upper"))
fails = ts.claim("b.<b>fails", "Too low", "x < 1", expected="refuted")(lambda: ts.check(TOTAL, "sf", "0.1", "upper"))
"""


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    (folder / "mine.py").write_text(CLAIMS)
    assert command("verify", folder / "mine.py", "--html", folder / "report.html").status == 0
    return folder / "report.html"


def test_it_needs_no_network_and_puts_the_errata_first(report):
    page = report.read_text()
    assert all(link.startswith(("#", "data:")) for link in re.findall(r'(?:src|href)="([^"]*)"', page))
    assert page.index('id="claim-1"') < page.index('id="claim-0"')
    assert "2 claims: 1 confirmed, 1 refuted" in page and "sympy 1." in page and "Seeds: 0" in page


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Debian's chromium")
def test_in_a_browser_formulas_are_typeset_and_text_stays_text(report, tmp_path):
    flags = ["--headless", "--disable-gpu", "--disable-background-networking", "--disable-component-update"]
    flags += ["--dump-dom", *(["--no-sandbox"] if os.geteuid() == 0 else [])]  # it will not start as root otherwise
    browser = ["chromium", *flags, f"--user-data-dir={tmp_path}", report.as_uri()]
    page = subprocess.run(browser, capture_output=True, text=True, check=True, timeout=120).stdout
    assert "<title>tailsum verification report</title>" in page
    assert "<mfrac>" in page and page.count("<img") == page.count('src="data:image/svg+xml') == 2
    assert "<script" not in page and "<b>fails" not in page and "&lt;script&gt;" in page


def test_a_model_that_claims_share_is_stated_once(tmp_path):
    assert (
        command("verify", "sundt1986.eq1", "sundt1986.gap", "sundt1986.cdf", "--html", tmp_path / "r.html").status == 0
    )
    errata, paper = re.sub(r' title="[^"]*"', "", (tmp_path / "r.html").read_text()).split("<section>")[1:]
    model = "Compound(Poisson(mean=2.3), Discrete({-2: 6/23, -1: 4/23, 1: 8/23, 3: 5/23}))"
    assert model in errata and paper.count(model) == 1
    assert paper.count('href="#model-0-1"') == 2 and 'id="model-0-1"' in paper


def test_bars_are_borders_and_primes_stay_on_the_line():
    markup = mathml(r"\overline{SL}_X + \underline{SL}_X + F'(t) + \varphi_S'")
    assert [markup.count(f'class="{name}"') for name in ("overline", "underline", "prime")] == [1, 1, 2]
    assert not re.search("<m(over|under|sup|subsup)", markup)


def test_a_path_that_cannot_be_written_is_refused_before_the_work(tmp_path):
    status, out, err = command("verify", "--html", tmp_path / "missing" / "report.html")
    assert (status, out) == (2, "") and "folder" in err
