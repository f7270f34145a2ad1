"""A quantity, or a check, over a grid of parameters."""

import contextlib
import dataclasses
import hashlib
import itertools
import json
import math
import os
from collections.abc import Iterable, Mapping
from typing import Any

from tailsum.app.progress import progress
from tailsum.app.sweep_file import Row, SweepFile
from tailsum.app.workers import as_finished, local_pool
from tailsum.model.arguments import read_choice, read_digits, read_point
from tailsum.model.formula import Formula
from tailsum.model.measures import measure, value_record
from tailsum.model.parse import as_model
from tailsum.model.ruin import read_horizon
from tailsum.numeric.arithmetic.precision import working
from tailsum.symbolic.errors import InputError, LimitError, TailsumError
from tailsum.symbolic.exact import exact, spell
from tailsum.verification.check import RELATIONS, check

FORMAT = "v1"
MOST_ROWS = 10**6
_VALUE_COLUMNS = ("value", "lower", "upper", "rigorous", "method")
_CHECK_COLUMNS = ("verdict", "evidence", "command")


@dataclasses.dataclass(frozen=True)
class _Job:
    """What is done at each point; it travels to the workers."""

    model: Any
    quantity: str
    digits: int
    formula: Formula | None
    relation: str | None
    horizon: str | None

    def __call__(self, task: tuple[int, dict[str, str]]) -> Row:
        try:
            return self._outcome(task[1])
        except Exception as error:  # one point must not end the sweep
            return {"error": str(error) if isinstance(error, TailsumError) else f"{type(error).__name__}: {error}"}

    def _outcome(self, point: dict[str, str]) -> Row:
        def placed(part: Any) -> Any:
            return part.subs({s.name: point[s.name] for s in part.free_symbols if s.name in point})

        if self.formula is None or self.relation is None:
            verb = measure(
                placed(self.model), self.quantity, horizon=self.horizon and point.get(self.horizon, self.horizon)
            )
            record = value_record(verb(point["x"], self.digits))
            return {name: str(record[name]).lower() for name in _VALUE_COLUMNS}
        ends = (point["x"], point["x"]) if "x" in point else None
        record = check(placed(self.model), self.quantity, placed(self.formula), self.relation, x_range=ends).record()
        return {name: record[name] or "" for name in _CHECK_COLUMNS}


def sweep(
    model: Any,
    quantity: str,
    grid: Mapping[Any, Any],
    *,
    digits: int | None = None,
    formula: Any = None,
    relation: str | None = None,
    output: str | os.PathLike[str] | None = None,
    executor: Any = None,
    workers: int | None = None,
    horizon: Any = None,
) -> list[Row]:
    """One row of strings for each combination of the values in `grid`, which lists x and each symbol.

    With `formula` and `relation` each row is a check, and x may be left out. A point that fails has its `error`.
    Rows are appended to `output` (.csv or .jsonl) as they finish, and a second call computes only the rest.
    The work runs on `executor`, from concurrent.futures or a Dask client, or else on `workers` local processes.
    A `horizon` for ruin is a time, or a symbol, such as "t", for which the grid lists several.

    >>> rows = ts.sweep("Compound(Poisson(mu), Exponential(rate=1))", "sf", {"mu": [1, 2], "x": [10]}, digits=5)
    >>> [(row["mu"], row["value"]) for row in rows]
    [('1', '0.00057265'), ('2', '0.0041651')]
    """
    if executor is not None and not hasattr(executor, "submit"):
        raise InputError(f"executor must be a concurrent.futures executor, not {str(executor)[:60]!r}")
    with working():
        job = _read_job(model, quantity, digits, formula, relation, horizon)
        axes = _read_grid(grid, job)
        formula_text = "" if job.formula is None else spell(job.formula.resolved())
    shared = {"model": repr(job.model), "quantity": quantity}
    shared |= {"digits": str(job.digits)} if relation is None else {"formula": formula_text, "relation": relation}
    shared |= {} if job.horizon is None or job.horizon in axes else {"horizon": job.horizon}
    name = f"{FORMAT}-{hashlib.sha256(json.dumps([shared, axes]).encode()).hexdigest()[:16]}"
    columns = ["sweep", "row", *axes, *(_CHECK_COLUMNS if relation else _VALUE_COLUMNS), "error", *shared]
    if clash := [axis for axis in axes if columns.count(axis) > 1]:
        raise InputError(f"the symbol {clash[0]} has the name of a column of the sweep; rename it")
    size = math.prod(map(len, axes.values()))
    with contextlib.ExitStack() as stack:
        file = None if output is None else stack.enter_context(SweepFile(output, columns, name))
        rows = {} if file is None else file.rows
        if len(rows) < size:
            # A Dask client is no executor itself, but has one.
            given = executor.get_executor() if hasattr(executor, "get_executor") else executor
            pool = given or stack.enter_context(local_pool(workers))
            advance = stack.enter_context(progress("sweeping", size - len(rows)))
            points = enumerate(dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values()))
            for (index, point), outcome in as_finished(pool, job, (task for task in points if task[0] not in rows)):
                cells = {
                    "sweep": name,
                    "row": str(index),
                    **point,
                    **outcome,
                    **{k: _cut(v) for k, v in shared.items()},
                }
                rows[index] = {column: " ".join(cells.get(column, "").splitlines()) for column in columns}
                if file is not None:
                    file.append(rows[index])
                advance()
    return [rows[index] for index in range(size)]


def _cut(text: str) -> str:
    """The model is repeated in every row, so a long one is cut; the digest covers all of it."""
    return text if len(text) <= 1000 else text[:1000] + "..."


def _read_job(model: Any, quantity: str, digits: int | None, formula: Any, relation: str | None, horizon: Any) -> _Job:
    model = as_model(model)
    if (formula is None) != (relation is None):
        raise InputError("a sweep of checks needs both a formula and a relation")
    measure(model, quantity, levels=formula is None, horizon=horizon)
    if formula is not None:
        read_choice(relation, RELATIONS, "the relation")
        formula = formula if isinstance(formula, Formula) else Formula(exact(formula, "the formula"))
    if horizon is not None:
        if formula is not None:
            raise InputError("a sweep of checks takes no horizon")
        time = exact(horizon, "the horizon")
        horizon = spell(time if time.is_Symbol else read_horizon(time) or time)
    return _Job(model, quantity, read_digits(digits), formula, relation, horizon)


def _read_grid(grid: Any, job: _Job) -> dict[str, list[str]]:
    if not isinstance(grid, Mapping):
        raise InputError("the grid must be a dict of values, such as {'p': [0.1, 0.2], 'x': [10, 100]}")
    axes = {}
    for name, given in grid.items():
        listed = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
        values = itertools.islice(listed, MOST_ROWS + 1)
        axes[str(name)] = [spell(read_point(value, f"a value of {name}")) for value in values]
    in_model = {symbol.name for symbol in job.model.free_symbols}
    in_model |= {symbol.name for symbol in exact(job.horizon or 0).free_symbols}
    in_formula = set() if job.formula is None else {symbol.name for symbol in job.formula.free_symbols}
    needed = in_model | (in_formula - {"kappa", "nu"}) | ({"x"} if job.formula is None else set())
    if missing := sorted(name for name in needed | set(axes) if not axes.get(name)):
        hint = "; the levels are listed as x too" if job.quantity in ("quantile", "tvar") and "x" in missing else ""
        raise InputError(f"the grid needs values for {', '.join(missing)}{hint}")
    if unknown := sorted(set(axes) - in_model - in_formula - {"x"}):
        raise InputError(f"the grid has values for {unknown[0]}, which is not a symbol of the model")
    if math.prod(map(len, axes.values())) > MOST_ROWS:
        raise LimitError(f"the grid has more than {MOST_ROWS} points; thin it, or split it into several sweeps")
    return axes
