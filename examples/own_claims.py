"""Claims of your own, decided as the papers' claims are.

Run them with `tailsum verify examples/own_claims.py`, or with `pytest examples/own_claims.py`.
"""

import tailsum as ts

REFERENCE = "A draft on geometric sums"
TOTAL = ts.parse("Compound(Geometric(p=p), Exponential(rate=1))")


@ts.claim(
    "draft.tail",
    "The tail of a geometric sum of exponentials",
    r"\Pr(S > x) = p e^{-(1 - p) x}",
    expected="proved",
    stated="p*exp(-(1 - p)*x)",
    spoiled="p*exp(-p*x)",
)
def tail(formula):
    return ts.check(TOTAL, "sf", formula, "equal", over={"p": (0, 0.9)})


@ts.claim("draft.guess", "Half of Lundberg's bound", r"\Pr(S > x) \le e^{-\kappa x} / 2", expected="refuted")
def guess():
    return ts.check(TOTAL, "sf", "exp(-kappa*x)/2", "upper", over={"p": (0, 1)})


def test_claims():
    for claim in (tail, guess):
        assert claim.run().verdict == claim.expected
    assert tail.run(spoil=True).verdict == "refuted"
