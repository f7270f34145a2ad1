"""`tailsum eval` and `tailsum derive`, and the answer to bad input."""

import json
from decimal import Decimal

import pytest
from support import command

import tailsum as ts

TOTAL = "Compound(Poisson(3), Discrete({1: 0.5, 2: 0.3, 5: 0.2}))"
FAR = "4.524323273296198620628678662493746318886e-135"


def test_eval():
    assert command("eval", TOTAL, "sf", 400, "--digits", 40) == (0, FAR + "\n", "")
    assert command("eval", TOTAL, "cdf", -3, "inf").out.split() == ["0", "1"]
    assert command("eval", "Poisson(1)", "quantile", 0.9).out == "2\n"


def test_json_carries_numbers_as_strings():
    (row,) = json.loads(command("eval", TOTAL, "sf", 400, "--digits", 20, "--json").out)
    assert row["value"] == "4.5243232732961986206e-135" and row["rigorous"] is True
    assert Decimal(row["lower"]) < Decimal(FAR) < Decimal(row["upper"])


def test_derive():
    model = "Compound(NegativeBinomial(alpha=alpha, p=p), Exponential(rate=beta))"
    latex = command("derive", model, "asymptotic", "--latex").out
    assert r"x^{\alpha - 1}" in latex and r"\kappa" in latex and r"\nu" in latex
    assert command("derive", "Poisson(mu)", "cumulants", "--terms", 2).out == "cumulant 1: mu\ncumulant 2: mu\n"


BAD_MODELS = [
    ("Poisson(-1)", "mean"),
    ("Binomial(2.5, 0.5)", "whole"),
    ("Geometric(p=1)", "Geometric's p"),
    ("Discrete({1: 0.5, 2: 0.4})", "0.9"),
    ("Compound(Gamma(2, rate=1), Exponential(rate=1))", "integers"),
    ("Compound(Discrete({0.5: 1}), Exponential(rate=1))", "integers"),
    ("Poisson(nan)", "(?i)nan"),
    ("Poison(3)", "Poisson"),
    ("NegativeBinomial(n=2, p=0.5)", "size"),
    ("Gamma(2, 1)", "rate"),
    ("Poisson(__import__('os').getpid())", "__import__"),
    ("Poisson(\"__import__('os').getpid()\")", "__import__"),
    ("Poisson(9**9**9)", "digits"),
    ("Compound(Poisson(3)", "never closed"),
    ("FromDensity(exp(-2*x))", "0.5|1/2"),
]


@pytest.mark.parametrize(("model", "cause"), BAD_MODELS)
def test_a_bad_model_gets_one_message(model, cause):
    with pytest.raises(ValueError, match=cause) as caught:
        ts.parse(model)
    assert isinstance(caught.value, ts.TailsumError)
    assert command("eval", model, "sf", 1) == (2, "", f"tailsum: {caught.value}\n")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("eval", TOTAL, "tail", 1), "sf"),
        (("eval", TOTAL, "sf", "abc"), "real number"),
        (("eval", TOTAL, "sf", 1, "--digits", 0), "digits"),
        (("eval", TOTAL, "quantile", 1.5), "between 0 and 1"),
        (("eval", TOTAL, "pdf", 1), "pmf"),
        (("eval", "Poisson(mu)", "sf", 1), "mu"),
        (("derive", TOTAL, "asymptotics"), "did you mean"),
    ],
)
def test_bad_arguments(arguments, cause):
    status, out, err = command(*arguments)
    assert (status, out, err.count("\n")) == (2, "", 1) and cause in err


def test_a_mistyped_flag_is_named():
    status, _, err = command("eval", TOTAL, "cdf", -100, "--digts", 5)
    assert status == 2 and "no option --digts; did you mean --digits?" in err


def test_text_pasted_from_a_program():
    assert ts.parse("ts.Compound(ts.Poisson(3), ts.FromPGF(ts.z**2))") == ts.parse(
        "Compound(Poisson(3), FromPGF(z**2))"
    )
