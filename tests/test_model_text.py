"""Any text gives a model or a TailsumError, and a model's own text gives the model."""

import contextlib
from fractions import Fraction

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import tailsum as ts
from tailsum.model.parse import MODELS
from tailsum.symbolic.text import FUNCTIONS

SEARCH = settings(max_examples=150, deadline=None, derandomize=True, database=None)

positive = st.one_of(
    st.integers(1, 10**30),
    st.fractions(Fraction(1, 1000), 1000),
    st.floats(1e-200, 1e200),
    st.sampled_from(["beta", "lambda", "gamma/2", "sqrt(2)", "exp(-a)", "pi + b**2", "log(3)"]),
)
share = st.one_of(st.floats(1e-9, 0.999), st.fractions(Fraction(1, 99), Fraction(98, 99)), st.just("p"))
plain_counts = st.one_of(
    st.builds(ts.Poisson, positive),
    st.builds(ts.Binomial, st.integers(1, 50), share),
    st.builds(ts.NegativeBinomial, size=positive, prob=share),
    st.builds(ts.Geometric, mean=positive),
    st.builds(ts.Logarithmic, share),
)
counts = plain_counts | st.builds(ts.ZeroTruncated, plain_counts) | st.builds(ts.ZeroModified, plain_counts, share)
amounts = st.fractions(-100, 100) | st.floats(-1e9, 1e9)
claims = st.one_of(
    counts,
    st.builds(ts.Discrete, st.dictionaries(amounts, st.integers(1, 9), min_size=1), normalize=st.just(True)),
    st.builds(ts.Gamma, positive, scale=positive),
    st.builds(ts.Lognormal, amounts, positive).map(lambda law: law.discretize("1/3", "mean")),
    st.builds(ts.Lomax, positive, positive).map(lambda law: law.layer(0.5, 10)),
    st.builds(ts.Burr, alpha=positive, gamma=positive, scale=positive),
)
models = st.recursive(
    claims,
    lambda inner: st.one_of(
        st.builds(ts.Compound, counts, inner),
        st.builds(ts.Sum, inner, inner),
        st.builds(lambda a, b: ts.Mixture([(a, 0.25), (b, 0.75)]), inner, inner),
    ),
    max_leaves=3,
)


def _call(name, arguments, keywords):
    return f"{name}({', '.join([*arguments, *(f'{key}={value}' for key, value in keywords.items())])})"


def _calls(names, inner):
    keywords = st.sampled_from(["p", "rate", "shape", "mean", "normalize", "loading", "c", "self"])
    return st.builds(
        _call,
        st.sampled_from(sorted(names)),
        st.lists(inner, max_size=3),
        st.dictionaries(keywords, inner, max_size=1),
    )


_WORDS = "0 1 2 -1 0.5 1e-400 a x n z oo I None True 'up' '1/3' [] {} Poisson(2) Uniform(1,2)"
pieces = st.recursive(
    st.sampled_from(_WORDS.split()),
    lambda inner: st.one_of(
        st.builds("({}{}{})".format, inner, st.sampled_from(["+", "-", "*", "/", "**", "<", ","]), inner),
        st.builds("{{{}: {}}}".format, inner, inner),
        st.builds("{}({})".format, st.sampled_from(sorted(FUNCTIONS)), st.lists(inner, max_size=3).map(", ".join)),
        st.builds("{}.{}".format, inner, _calls(["layer", "discretize"], inner)),
        _calls(MODELS, inner),
    ),
    max_leaves=4,
)


def leaves(value):
    if isinstance(value, ts.Distribution):
        value = (type(value), *value.parameters.values())
    return [leaf for each in value for leaf in leaves(each)] if isinstance(value, tuple) else [value]


def assert_read_or_refused(text):
    model = None
    with contextlib.suppress(ts.TailsumError):
        model = ts.parse(text)
    assert model is None or ts.parse(repr(model)) == model


@SEARCH
@given(models)
def test_a_model_is_read_back_from_its_text(model):
    again = ts.parse(repr(model))
    assert again == model
    # Models compare by their text, which could itself have lost something.
    assert all(old == new or sp.simplify(old - new) == 0 for old, new in zip(leaves(model), leaves(again), strict=True))


@SEARCH
@given(_calls(MODELS, pieces) | pieces.map("Poisson({})".format))
def test_any_call_is_read_or_refused(text):
    assert_read_or_refused(text)


@SEARCH
@given(st.integers(0, 70), st.integers(0, 3), st.text("(){}[],.:=*-+e01 \n\\'#_é\0", max_size=3))
def test_any_slip_of_the_keys_is_read_or_refused(start, lost, typed):
    text = "Compound(Geometric(p=0.6), Discrete({1: 1/2, 2.5: 0.5}).layer(limit=2))"
    assert_read_or_refused(text[:start] + typed + text[start + lost :])


@pytest.mark.parametrize(
    "text",
    [
        "Poisson(sin(oo))",
        "Poisson(erfc(10**9999))",
        "Poisson(10**10**4)",
        "Poisson(mean=1, self=2)",
        "Mixture({[1]: 1})",
    ],
)
def test_what_sympy_or_python_would_choke_on_is_refused(text):
    with pytest.raises(ts.TailsumError):
        ts.parse(text)


@pytest.mark.parametrize(
    "template",
    [
        "Poisson({})",
        "Poisson({!r})",
        "Poisson(exp({!r}))",
        "Poisson(Max(1, {!r}))",
        "Poisson(Piecewise(({!r}, True)))",
        "Discrete({{{!r}: 1}})",
        "FromPGF({!r})",
        "FromDensity({!r})",
        "ABC(0, 1, c={!r})",
        "Gamma(2, rate=1).discretize({!r})",
    ],
)
def test_code_in_text_is_never_run(template, tmp_path):
    witness = tmp_path / "ran"
    with pytest.raises(ts.TailsumError):
        ts.parse(template.format(f"__import__('pathlib').Path({str(witness)!r}).touch()"))
    assert not witness.exists()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Poison(3)", "did you mean Poisson"),
        ("Poisson(2^3)", r"powers with \*\*"),
        ("Poisson(3", "never closed"),
        ("NegativeBinomial(n=2, p=0.5)", "alpha=.*size="),
        ("Discrete({1: 0.5, 2: 0.4})", "sum to 0.9"),
        ("Poisson(-1)", "mean must be"),
    ],
)
def test_a_mistake_is_named(text, message):
    with pytest.raises(ValueError, match=message):
        ts.parse(text)
