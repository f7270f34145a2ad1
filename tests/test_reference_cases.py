"""Values to 30 or 40 digits, each from the two unrelated methods that its "how" names."""

import json
from pathlib import Path

import mpmath
import pytest

import tailsum as ts

CASES = json.loads((Path(__file__).parent / "data" / "reference_cases.json").read_text())


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case['model']}.{case['quantity']}({case['x']})")
def test_every_digit(case):
    digits = case["digits"]
    value = getattr(ts.parse(case["model"]), case["quantity"])(case["x"], digits=digits)
    with mpmath.workdps(digits + 20):
        assert mpmath.mpf(str(value)) == mpmath.mpf(case["value"])
        assert value.upper - value.lower <= 2 * abs(value) * mpmath.mpf(10) ** -digits
    assert value.rigorous or case["topic"] in ("continuous", "ruin")
