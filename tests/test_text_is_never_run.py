"""Every public argument is given Python code as text, alone and inside containers, and none may run it."""

import contextlib
import inspect

import pytest
import sympy as sp

import tailsum as ts

CODE = "print('ran') or 1"
SHAPES = [CODE, [CODE], (CODE, CODE), {CODE: 1}, {1: CODE}, {"x": CODE}, {"p": (CODE, CODE)}, [[CODE]], [(CODE, CODE)]]
LATTICE = ts.parse("Compound(Poisson(2), Discrete({1: 0.5, 2: 0.5}))")
GEOMETRIC = ts.parse("Compound(Geometric(p=0.5), Exponential(rate=1))")
OWNERS = {
    "lattice": lambda: LATTICE,
    "symbolic": lambda: ts.parse("Compound(Geometric(p=p), Exponential(rate=1))"),
    "abc": lambda: ts.parse("ABC(a=0, b=2, c=1/n)"),
    "surplus": lambda: ts.parse("Surplus(claims=Exponential(rate=1), rate=1, premium=2)"),
    "formula": lambda: ts.parse("Exponential(rate=p)").exact("sf"),
    "numeric formula": lambda: GEOMETRIC.exact("sf"),
    "recursion": LATTICE.recursion,
    "truncation": lambda: ts.parse("Compound(Poisson(2), Discrete({-1: 0.5, 2: 0.5}))").truncation(2),
}
# Good values for the other arguments, so that the call gets as far as the one under test. Any other is 1.
GOOD = {"model": GEOMETRIC, "quantity": "sf", "relation": "upper", "formula": "1", "kind": "normal", "q": 0.5}
GOOD |= {"grid": {"x": [1]}, "expr": "exp(-x)", "id": "mine"}


@pytest.fixture
def has_run(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    return lambda: "ran" in capsys.readouterr().out.splitlines()


def use(result):
    """Text can lie in an object until a later call."""
    if isinstance(result, ts.Formula):
        for call in (repr, ts.Formula.latex, lambda f: f.free_symbols, lambda f: f.at(1), lambda f: f.subs({})):
            with contextlib.suppress(Exception):
                call(result)


def feed(function, given=None):
    listed = inspect.signature(function).parameters.values()
    needed = {p.name: GOOD.get(p.name, 1) for p in listed if p.default is p.empty and not p.kind.name.startswith("VAR")}
    for parameter in listed:
        for shape in SHAPES:
            with contextlib.suppress(Exception):
                if parameter.kind is parameter.VAR_POSITIONAL:
                    use(function(shape))
                elif parameter.kind is parameter.VAR_KEYWORD:
                    use(function(p=shape) if function.__name__ == "subs" else function(expr=shape))
                else:
                    use(function(**(given or needed) | {parameter.name: shape}))


def test_the_witness_sees_code_that_runs(has_run):
    sp.Tuple(CODE)
    assert has_run()


@pytest.mark.parametrize("name", [name for name in ts.__all__ if name not in ("x", "n", "z", "Value", "Distribution")])
def test_exported_calls(has_run, name, monkeypatch):
    function = getattr(ts, name)
    if name == "sweep":
        monkeypatch.setitem(function.__kwdefaults__, "workers", 1)
    if not (isinstance(function, type) and issubclass(function, Exception)):
        examples = getattr(getattr(function, "_declared_by", None), "examples", ())
        for given in [None, *(ts.parse(text).parameters for text in examples)]:
            feed(function, given)
    assert not has_run()


@pytest.mark.parametrize("name", OWNERS)
def test_methods(has_run, name):
    owner = OWNERS[name]()
    for attribute, _ in inspect.getmembers(type(owner), inspect.isfunction):
        if not attribute.startswith("_") and attribute != "plot":
            feed(getattr(owner, attribute))
    assert not has_run()


def test_a_formula_reads_its_text():
    formula = ts.Formula("exp(-kappa*x)*a", {"kappa": "1/2"})
    assert {symbol.name for symbol in formula.free_symbols} == {"a"}
    assert float(formula.subs(a=3).at(2)) == pytest.approx(3 / 2.718281828459045, rel=1e-14)
    with pytest.raises(ts.TailsumError, match="never run"):
        ts.Formula(CODE)
