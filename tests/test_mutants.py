"""A seeded sample of the mutants of the papers' formulas; `make mutants` runs them all."""

import dataclasses
import random

import pytest
import sympy as sp
from mutants import Mutant, claims_that_hold, follows_from, mutants_of, variants
from true_mutants import TRUE_MUTANTS

from tailsum.symbolic.symbols import x
from tailsum.verification.papers.lin1996.cases import B, kappa, phi, psi
from tailsum.verification.result import Result, Verdict

CLAIMS = {claim.id: claim for claim in claims_that_hold()}


@pytest.mark.parametrize("id", random.Random(0).sample(sorted(CLAIMS), 16))
def test_a_false_mutant_loses_the_verdict(id):
    for mutant in random.Random(id).sample(found := mutants_of(CLAIMS[id]), min(3, len(found))):
        assert mutant.fate() != "SURVIVED", mutant


def test_every_claim_that_holds_has_mutants():
    for claim in CLAIMS.values():
        texts = {str(mutant.new) for mutant in mutants_of(claim)}
        assert texts and set(TRUE_MUTANTS.get(claim.id, ())) <= texts, claim.id


def test_the_slips_that_a_loose_bound_hides():
    gig = CLAIMS["lin1996.gig"]
    assert dataclasses.replace(gig, stated=psi(x) <= gig.stated.rhs * phi).run().verdict == "refuted"
    for claim in (CLAIMS["sundt1986.cdf_bounds"], CLAIMS["sundt1986.pmf_bounds"]):
        for factor in (2, sp.S.Half):
            scaled = {
                name: each.replace(lambda part: part.func.__name__ == "D", lambda gap, factor=factor: factor * gap)
                for name, each in claim.stated.items()
            }
            assert dataclasses.replace(claim, stated=scaled).run().verdict == "refuted"


def test_what_is_mutated_and_what_is_excused():
    stated = psi(x) <= B(x) * x**kappa / phi
    looser = [psi(x) <= 2 * stated.rhs, psi(x) <= x**kappa / phi, stated.subs(B(x), B(x / 2))]
    others = [psi(x) >= stated.rhs, psi(x) <= stated.rhs * phi, stated.subs(kappa, kappa + 1), psi(x) <= stated.rhs / 2]
    assert {*looser, *others} <= set(variants(stated))
    assert all(follows_from(stated, each) for each in looser)
    assert not any(follows_from(stated, each) for each in others)


def test_a_check_that_cannot_fail_is_found_out():
    blind = dataclasses.replace(CLAIMS["lin1996.lundberg"], check=lambda _: Result(Verdict.CONFIRMED, ""))
    assert Mutant(blind, blind.stated, psi(x) <= 0).fate() == "SURVIVED"
