"""What a release offers and writes. Run with that release installed, it stores the samples that later ones must read.

python tests/released.py tests/data/release_0_2
"""

import gzip
import inspect
import json
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import typer
from support import command

import tailsum as ts
from tailsum.app.cli import build
from tailsum.model.base import PUBLIC

LATTICE = "Compound(Poisson(3), Discrete({1: 0.5, 2: 0.3, 5: 0.2}))"
TWO_SIDED = "Compound(Poisson(2), Discrete({-2: 0.2, -1: 0.1, 1: 0.4, 3: 0.3}))"
GEOMETRIC = "Compound(Geometric(p=0.6), Exponential(rate=1))"
SYMBOLIC = "Compound(Geometric(p=p), Exponential(rate=beta))"
SURPLUS = "Surplus(claims=Exponential(rate=1), rate=1, premium=1.2, diffusion=0.5)"
SWEEPS = {
    "values.csv": {"grid": {"p": [0.5, 2], "beta": [1], "x": [3]}, "digits": 8},
    "values.jsonl": {"grid": {"p": [0.5, 2], "beta": [1], "x": [3]}},
    "checks.csv": {"grid": {"p": [0.4, 0.6], "beta": [1]}, "formula": "exp(-(1 - p)*x)/2", "relation": "upper"},
}
TABLES = {f"table_{digits or 'floats'}.{suffix}": digits for digits in (None, 12) for suffix in ("csv", "tsv", "json")}
JSON_COMMANDS = {
    "eval": ["eval", LATTICE, "sf", "10", "400"],
    "bounds": ["bounds", GEOMETRIC, "5"],
    "check": ["check", GEOMETRIC, "sf", "exp(-x)", "--relation", "upper"],
    "verify": ["verify", "sundt1982.theorem1"],
}


def model_texts():
    return [text for kind in PUBLIC for text in kind.examples] + [LATTICE, TWO_SIDED, SYMBOLIC, SURPLUS]


def read_table(table):
    for name in table.columns:
        getattr(table, name)
    return table


def results():
    """One object of each kind that a call returns."""
    lattice, geometric, symbolic = map(ts.parse, (LATTICE, GEOMETRIC, SYMBOLIC))
    half_read = lattice.table(12)
    assert len(half_read.pmf) == 13
    return {
        "value": lattice.sf(400, digits=20),
        "value, unproved": ts.parse("Compound(Poisson(3), Lomax(2.5, 1))").sf(10, digits=6),
        "value, lattice point": ts.parse("Discrete({0.1: 0.5, 0.3: 0.5})").quantile(0.9),
        "value, of a bound": geometric.bounds("sf")[0].at(5),
        "formula, exact": geometric.exact("sf"),
        "formula, with symbols": symbolic.asymptotic("sf"),
        "formula, with a root": lattice.saddlepoint("sf"),
        "formula, a series": ts.parse("Compound(Poisson(2), Gamma(1.5, rate=1))").exact("sf"),
        "formula, a bound": geometric.bounds("sf")[0],
        "formula, of ruin": ts.parse(SURPLUS).exact("ruin"),
        "recursion, fixed": lattice.recursion("fixed"),
        "recursion, convolution": lattice.recursion("convolution"),
        "table, floats": lattice.table(12),
        "table, floats, half read": half_read,
        "table, floats, read": read_table(lattice.table(12)),
        "table, two-sided, read": read_table(ts.parse(TWO_SIDED).table(3, start=-3)),
        "table, digits": lattice.table(6, digits=12),
        "table, digits, read": read_table(lattice.table(6, digits=12)),
        "table, off a lattice": geometric.table(6, points=4),
        "floats": geometric.floats,
        "floats, of ruin": ts.parse(SURPLUS).floats,
        "truncation": ts.parse(TWO_SIDED).truncation(4),
        "check, proved": ts.check(geometric, "sf", "0.6*exp(-0.4*x)", "equal"),
        "check, refuted": ts.check(geometric, "sf", "exp(-x)", "upper"),
        "check, with a curve": ts.check(geometric, "sf", "0.6*exp(-0.4*x) + exp(-x)", "asymptotic"),
        "moment, without a formula": ts.parse("Lognormal(0, 1).discretize(1)").mean(),
    }


def answers(thing):
    """What the object says when it is used, as texts and numbers that JSON can hold."""
    kind = type(thing).__name__
    if isinstance(thing, ts.Value):
        return [str(thing), thing.digits, thing.rigorous, thing.method, float(thing.lower), float(thing.upper)]
    if kind == "Recursion":
        return [repr(thing), str(thing.run(3)), float(thing.at(7))]
    if kind == "Formula":
        numeric = thing.subs({symbol.name: 0.5 for symbol in thing.free_symbols})
        return [repr(thing), thing.latex(), float(numeric.at(9))]
    if kind.endswith("Table"):
        return [repr(thing), *map(float, thing.to_numpy().flat)]
    if "Floats" in kind:
        return [repr(thing), float((thing.ruin if hasattr(thing, "ruin") else thing.sf)(3))]
    if kind == "Truncation":
        return [thing.T, thing.gap.rigorous, *map(float, (thing.gap, *thing.stop_loss(5), *thing.cdf(1)))]
    if kind == "Result":
        return [repr(thing), bool(thing), json.dumps(thing.record()), repr(thing.curve)]
    return [str(thing), float(thing)]


def arguments(function):
    """Each argument as [name, kind, default]; the default is None for one that must be given."""
    listed = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in listed]


def interface(objects):
    """Every public name, with its arguments if it is called. `objects` are those whose classes are not exported."""
    found = {}
    for name in ts.__all__:
        thing = getattr(ts, name)
        is_opaque = not callable(thing) or (isinstance(thing, type) and issubclass(thing, Exception | ts.Value))
        found[name] = None if is_opaque else arguments(thing)
    for thing in objects:
        owner = type(thing)
        is_law = isinstance(thing, ts.Distribution)
        for name in (name for name in dir(thing) if not name.startswith("_")):
            member = inspect.getattr_static(thing, name)
            if not (isinstance(thing, ts.Value) and hasattr(ts.Value.__base__, name)):
                label = "Distribution" if is_law and hasattr(ts.Distribution, name) else owner.__name__
                found[f"{label}.{name}"] = arguments(member) if inspect.isfunction(member) else None
        if hasattr(thing, "parameters"):
            found |= {f"{owner.__name__}.{name}": None for name in thing.parameters}
    for name, each in typer.main.get_command(build()).commands.items():
        positions = [p for p in each.params if p.param_type_name == "argument"]
        found[f"tailsum {name}"] = [
            [p.name, "POSITIONAL_ONLY", None if p.required else repr(p.default)] for p in positions
        ]
        for option in (p for p in each.params if p not in positions):
            for flag in (*option.opts, *option.secondary_opts):
                found[f"tailsum {name} {flag}"] = [
                    [flag, "KEYWORD_ONLY", None if option.required else repr(option.default)]
                ]
    return found


def public_objects(models, returned):
    ours = [each for each in returned if type(each).__module__.startswith("tailsum.") and not hasattr(each, "args")]
    return [*models, *ours, ts.claim("mine")(print)]


def as_json(entries):
    """One entry a line, so that a change shows as one line."""
    return "{\n" + ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items()) + "\n}\n"


def write(folder):
    models, returned = {text: ts.parse(text) for text in model_texts()}, results()
    # Each object is pickled apart, so that one that cannot be read does not hide the others.
    pickles = {name: pickle.dumps(thing) for name, thing in (models | returned).items()}
    (folder / "pickles.gz").write_bytes(gzip.compress(pickle.dumps(pickles), mtime=0))
    numbers = {}
    for text, model in models.items():
        tail = getattr(model, "ruin" if isinstance(model, ts.Surplus) else "sf", None)  # a cover has neither
        numbers[text] = [repr(model), None if tail is None or model.free_symbols else float(tail(2, digits=8))]
    (folder / "models.json").write_text(as_json(numbers))
    (folder / "answers.json").write_text(as_json({name: answers(thing) for name, thing in returned.items()}))
    (folder / "interface.json").write_text(as_json(interface(public_objects(models.values(), returned.values()))))
    printed = {name: json.loads(command(*words, "--json").out) for name, words in JSON_COMMANDS.items()}
    (folder / "commands.json").write_text(as_json(printed))
    for name, digits in TABLES.items():
        ts.parse(LATTICE).table(4, digits).save(folder / name)
    with ThreadPoolExecutor(1) as pool:
        for name, keywords in SWEEPS.items():
            ts.sweep(SYMBOLIC, "sf", **keywords, output=folder / name, executor=pool)


if __name__ == "__main__":
    write(Path(sys.argv[1]))
