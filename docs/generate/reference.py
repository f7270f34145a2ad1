"""Write docs/reference.md from the docstrings of the public calls, which it finds from what tailsum exports."""

import functools
import inspect
import re
import sys
from pathlib import Path
from typing import NamedTuple

import tailsum as ts

PAGE = Path(__file__).parents[1] / "reference.md"
OPENING = """\
<!-- Written by docs/generate/reference.py. Edit the docstring, then run `make docs`. -->
# The public calls

Each line is the start of a docstring; `help(ts.read_claims)` or `help(S.sf)` shows all of it. Arguments after `*`
must be named. [Laws](laws.md) has the laws and their parameters, and [Command line](command-line.md) has the commands.
"""


class Call(NamedTuple):
    spelt: str
    docstring: str


def is_ours(thing):
    return getattr(thing, "__module__", "").startswith("tailsum.")


def is_law(thing):
    return inspect.isclass(thing) and issubclass(thing, ts.Distribution) and thing is not ts.Distribution


def function_of(member):
    """The function behind a method or a property, or None for a plain attribute."""
    if isinstance(member, property):
        return member.fget
    if isinstance(member, functools.cached_property):
        return member.func
    member = getattr(member, "__func__", member)
    return member if inspect.isfunction(member) else None


def members(owner):
    """The public methods and properties that tailsum gives the class. Those of a law are only its own."""
    names = vars(owner) if is_law(owner) else dir(owner)
    found = {name: inspect.getattr_static(owner, name) for name in sorted(names) if not name.startswith("_")}
    return {name: member for name, member in found.items() if is_ours(function_of(member))}


def returned_classes(function):
    """Our classes that the function's annotation names."""
    function = inspect.unwrap(function)
    known = vars(sys.modules[function.__module__])
    named = (known.get(word) for word in re.findall(r"\w+", str(function.__annotations__.get("return"))))
    annotated = [*named, *flattened(function.__annotations__.get("return"))]
    classes = [each for each in annotated if inspect.isclass(each) and is_ours(each)]
    return [each for kind in classes for each in concrete(kind)]


def concrete(kind):
    """A base class that is not exported stands for its subclasses."""
    heirs = sorted(filter(is_ours, kind.__subclasses__()), key=lambda each: each.__name__)
    return heirs if heirs and kind.__name__ not in ts.__all__ else [kind]


def flattened(annotation):
    return [annotation, *(each for part in getattr(annotation, "__args__", ()) for each in flattened(part))]


def owners():
    """The exported classes, and those of all that their methods and the exported functions return."""
    exported = [getattr(ts, name) for name in ts.__all__]
    found = [ts.Distribution, *(each for each in exported if inspect.isclass(each) and each is not ts.Distribution)]
    pending = [each for each in exported if inspect.isfunction(each)]
    pending += [function_of(member) for owner in found for member in members(owner).values()]
    for function in pending:
        for kind in returned_classes(function):
            if kind not in found and not kind.__name__.startswith("_") and kind.__module__.split(".")[1] != "symbolic":
                found.append(kind)
                pending += map(function_of, members(kind).values())
    return found


def spelt(name, thing):
    def plain(each):
        default = each.default
        if default is not each.empty and not isinstance(default, str | int | float | tuple | None):
            default = type("Shown", (), {"__repr__": lambda _, text=str(default): text})()
        return each.replace(annotation=each.empty, default=default)

    parameters = [plain(each) for each in inspect.signature(thing).parameters.values() if each.name != "self"]
    return f"{name}{inspect.Signature(parameters)}"


def own_docstring(thing):
    """A class does not borrow its parent's, and a dataclass's own signature is none."""
    text = inspect.cleandoc(vars(thing).get("__doc__") or "")
    return "" if text.startswith(f"{thing.__name__}(") and "\n" not in text and text.endswith(")") else text


def calls():
    """For the module and then for each class: its docstring, and its calls."""
    exported = {name: getattr(ts, name) for name in ts.__all__}
    functions = [
        Call(spelt(f"ts.{n}", f), inspect.getdoc(f) or "") for n, f in exported.items() if inspect.isfunction(f)
    ]
    found = {"Functions": ("These follow `import tailsum as ts`.", functions)}
    for owner in owners():
        listed = []
        for name, member in members(owner).items():
            is_property = isinstance(member, property | functools.cached_property)
            call = f".{name}" if is_property else spelt(f".{name}", getattr(owner, name))
            listed.append(Call(call, inspect.getdoc(getattr(owner, name)) or ""))
        found[owner.__name__] = own_docstring(owner), listed
    return found


def opening(docstring):
    """Its first paragraph as one line of Markdown."""
    parts = " ".join(docstring.split("\n\n")[0].split()).split("`")
    parts[::2] = [re.sub(r"([*<\[_])", r"\\\1", part) for part in parts[::2]]
    return "`".join(parts).replace("|", r"\|")


def table(rows):
    return "| call | gives |\n| --- | --- |\n" + "".join(f"| `{call}` | {opening(text)} |\n" for call, text in rows)


def page():
    sections, others = [], []
    for name, (docstring, listed) in calls().items():
        if listed:
            sections.append(f"## {name}\n\n{opening(docstring)}\n\n{table(listed)}")
        elif name in ts.__all__ and not is_law(getattr(ts, name)):
            others.append((f"ts.{name}", docstring))
    return "\n".join([OPENING, *sections, f"## Other classes\n\n{table(others)}"])


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
