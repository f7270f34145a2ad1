"""The formulas that a law declares for itself, and the finite sums of its probabilities."""

import itertools
from collections.abc import Sequence

import sympy as sp

from tailsum.symbolic.law import Law
from tailsum.symbolic.symbols import fresh, x

_DECLARED = {"pdf": "density_formula", "cdf": "head", "sf": "tail", "stop_loss": "excess"}


def declared(law: Law, quantity: str) -> sp.Expr | None:
    """The law's own formula in x, inside its support."""
    if quantity == "pmf":
        return law.mass(x) if law.is_count and law.span == 1 else None
    found: sp.Expr | None = getattr(law, _DECLARED[quantity])(x)
    return found


def summed(law: Law, quantity: str) -> sp.Expr | None:
    """A cdf, tail or stop-loss premium as a sum over the values up to x."""
    j = fresh("j", *law.free_symbols, integer=True, nonnegative=True)
    mass = law.mass(j) if law.is_count and law.span == 1 else None
    if mass is None or quantity == "pmf":
        return None
    values = (j, law.support[0], sp.floor(x))
    if quantity == "stop_loss":
        return law.moment(1) - x + sp.Sum((x - j) * mass, values)
    return sp.Sum(mass, values) if quantity == "cdf" else 1 - sp.Sum(mass, values)


def stepped(atoms: Sequence[tuple[sp.Expr, sp.Expr]], quantity: str) -> sp.Expr:
    """The quantity of a list of amounts, at every x."""
    if quantity == "pmf":
        return sp.Piecewise(*((weight, sp.Eq(x, amount)) for amount, weight in atoms), (0, True))
    if quantity == "stop_loss":
        return sp.Add(*(weight * sp.Max(amount - x, 0) for amount, weight in atoms))
    heads = itertools.accumulate((weight for _, weight in atoms), initial=sp.S.Zero)
    places = [*(x < amount for amount, _ in atoms), True]
    return sp.Piecewise(*zip((head if quantity == "cdf" else 1 - head for head in heads), places, strict=True))
