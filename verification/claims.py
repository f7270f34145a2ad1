"""Claims: a statement, the check that decides it, and the verdict expected."""

import dataclasses
import importlib
import importlib.util
import pkgutil
from collections.abc import Callable, Iterable
from pathlib import Path
from types import ModuleType
from typing import Any

from tailsum.numeric.arithmetic.precision import working
from tailsum.symbolic.errors import InputError, NotApplicable, PrecisionError
from tailsum.symbolic.text import suggestion
from tailsum.verification import papers
from tailsum.verification.result import Result, Verdict

Check = Callable[..., Result]


@dataclasses.dataclass(frozen=True)
class Claim:
    """`check(stated)` computes the verdict; `expected` only tells `verify` when to fail.

    `stated` is the formula as the paper has it. `spoiled` is a variant on which the verdict must differ, so that
    a test can show that the check can fail.
    """

    id: str
    title: str
    statement: str  # LaTeX
    expected: Verdict
    check: Check
    stated: Any = None
    spoiled: Any = None
    is_printed: bool = True  # False for a statement that the source only suggests

    def run(self, spoil: bool = False) -> Result:
        """The result of the check; with `spoil`, that of the wrong variant of the formula."""
        formula = self.spoiled if spoil else self.stated
        try:
            with working():
                result = self.check() if formula is None else self.check(formula)
        except (NotApplicable, PrecisionError) as error:
            return Result(Verdict.INCONCLUSIVE, f"The check could not finish: {error}.")
        if not isinstance(result, Result):
            raise InputError(f"the claim {self.id} must return the result of a check, not {str(result)[:60]!r}")
        if result.verdict == Verdict.REFUTED and result.command is None:
            return dataclasses.replace(result, command=f"tailsum verify {self.id}")
        return result


def claim(
    id: str,
    title: str = "",
    statement: str = "",
    *,
    expected: str = "confirmed",
    stated: Any = None,
    spoiled: Any = None,
    is_printed: bool = True,
) -> Callable[[Check], Claim]:
    """Make a claim of a function that returns the result of `check`. `statement` is LaTeX, for the report.

    If `stated` is given the function gets it as its argument, and `run(spoil=True)` gives it `spoiled` instead.
    `is_printed=False` marks a statement that the source only suggests, so that its failure is no erratum.
    """
    if expected not in list(Verdict):
        raise InputError(f"expected must be one of {', '.join(Verdict)}, not {expected!r}")
    return lambda check: Claim(id, title or id, statement, Verdict(expected), check, stated, spoiled, is_printed)


def erratum(
    id: str, title: str, *, printed: tuple[str, Any], corrected: tuple[str, Any], expected: str = "confirmed"
) -> Callable[[Check], list[Claim]]:
    """The claims `id.printed`, expected to be refuted, and `id.corrected`, decided by one check.

    Each of `printed` and `corrected` is the pair (LaTeX, what the check gets).
    """
    return lambda check: [
        Claim(
            f"{id}.printed",
            f"{title}, as printed in the text we have",
            printed[0],
            Verdict.REFUTED,
            check,
            printed[1],
            corrected[1],
        ),
        Claim(
            f"{id}.corrected", f"{title}, corrected", corrected[0], Verdict(expected), check, corrected[1], printed[1]
        ),
    ]


def claims_in(module: ModuleType) -> list[Claim]:
    """The claims that a module holds, alone or in lists, in the order of their definition."""
    values = (each for value in vars(module).values() for each in (value if isinstance(value, list) else [value]))
    found: dict[str, Claim] = {}
    for each in values:
        if isinstance(each, Claim) and found.setdefault(each.id, each) is not each:
            raise InputError(f"two claims have the id {each.id}")
    return list(found.values())


def paper_modules() -> list[ModuleType]:
    """The module of claims in each paper's folder. It names its source in REFERENCE."""
    names = (module.name for module in pkgutil.iter_modules(papers.__path__) if module.ispkg)
    return [importlib.import_module(f"{papers.__name__}.{name}.claims") for name in names]


def user_module(path: str) -> ModuleType:
    """Import the user's own file of claims, which unlike model text is a program."""
    spec = importlib.util.spec_from_file_location(Path(path).stem, path)
    if not Path(path).is_file() or spec is None or spec.loader is None:
        raise InputError(f"there is no Python file {path!r}")
    module = importlib.util.module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    except Exception as error:
        raise InputError(f"{path} failed on import: {type(error).__name__}: {error}") from error
    if not claims_in(module):
        raise InputError(f"{path} holds no claims; make them with the decorator @tailsum.claim")
    return module


def selected(claims: list[Claim], prefixes: Iterable[str]) -> list[Claim]:
    """The claims whose ids start with one of the prefixes; all of them if there is none."""
    prefixes = tuple(prefixes)
    for prefix in prefixes:
        if not any(each.id.startswith(prefix) for each in claims):
            known = {".".join(each.id.split(".")[:parts]) for each in claims for parts in (1, 2, 3)}
            raise InputError(f"no claim starts with {prefix[:60]!r}{suggestion(prefix, known)}")
    return [each for each in claims if each.id.startswith(prefixes or "")]
