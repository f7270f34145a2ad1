"""Every claim of every paper has its verdict, and loses it when its formula is spoiled."""

import dataclasses
import json
import runpy
import shlex
from pathlib import Path

import pytest
from support import command

from tailsum.verification.claims import claims_in, paper_modules
from tailsum.verification.general import DERIVATIONS, with_general_formula
from tailsum.verification.result import Result, Verdict

CLAIMS = [claim for module in paper_modules() for claim in claims_in(module)]
OWN_CLAIMS = str(Path(__file__).parents[1] / "examples" / "own_claims.py")


@pytest.mark.parametrize("claim", CLAIMS, ids=lambda claim: claim.id)
def test_the_verdict_is_as_expected_and_can_change(claim):
    result = claim.run()
    assert result.verdict == claim.expected, result
    assert result.evidence and claim.statement
    if result.verdict == "refuted":
        assert result.counterexample and result.command
    # The two halves of an erratum spoil each other, and each is run above.
    if not any(other.check is claim.check and other.stated is claim.spoiled for other in CLAIMS if other is not claim):
        assert claim.spoiled is not None
        assert claim.run(spoil=True).verdict == ("confirmed" if claim.expected == "refuted" else "refuted")


def test_json_and_prefixes():
    status, out, _ = command("verify", "sundt1986.eq1", "sundt1986.table1.o", "--json")
    assert status == 0
    assert {row["id"]: row["verdict"] for row in json.loads(out)} == {
        "sundt1986.eq1.printed": "refuted",
        "sundt1986.eq1.corrected": "confirmed",
        "sundt1986.table1.original": "inconclusive",
    }


def test_table_1_is_shown_side_by_side():
    rows = [line.split() for line in command("verify", "sundt1986.table1.fitted").out.splitlines()]
    assert ["T", "printed", "fitted", "portfolio", "match", "float64", "error"] in rows
    assert ["10", "619", "619.32", "yes"] in rows


def test_an_unknown_prefix():
    status, _, err = command("verify", "sundt1968")
    assert status == 2 and "sundt1986" in err


def test_own_claims_run_from_the_command_line_and_from_pytest():
    status, out, _ = command("verify", OWN_CLAIMS, "--json")
    proved, refuted = json.loads(out)
    assert (status, proved["verdict"], refuted["verdict"]) == (0, "proved", "refuted")
    assert command(*shlex.split(refuted["command"])[1:]).out.startswith("refuted")
    runpy.run_path(OWN_CLAIMS)["test_claims"]()


def test_an_unexpected_verdict_exits_1(tmp_path):
    path = tmp_path / "wrong.py"
    path.write_text("import tailsum as ts\nc = ts.claim('mine')(lambda: ts.check('Poisson(1)', 'sf', '0', 'upper'))")
    status, out, _ = command("verify", path)
    assert status == 1 and "EXPECTED confirmed" in out


@pytest.mark.parametrize("id", DERIVATIONS)
def test_the_formula_derived_for_a_generic_law_is_the_papers(id):
    claim = next(each for each in CLAIMS if each.id in (id, f"{id}.corrected"))
    numbers = Result(Verdict.CONFIRMED, "The numbers agree.")
    assert "derives the same formula" in with_general_formula(claim, numbers).evidence
    stated = claim.stated[0] if isinstance(claim.stated, tuple) else claim.stated
    doubled = stated.func(stated.lhs, 2 * stated.rhs) if stated.is_Relational else 2 * stated
    spoiled = with_general_formula(dataclasses.replace(claim, stated=doubled), numbers)
    assert spoiled.verdict == "inconclusive" and spoiled.evidence.endswith("times 1/2.")


def test_the_derivation_names_the_factor_that_a_misprint_lacks():
    assert "this one times exp(kappa)" in command("verify", "sundt1982.theorem3.iii.printed").out
