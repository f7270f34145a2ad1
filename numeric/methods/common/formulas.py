"""A law's own formulas, in the symbol Y, and how the transforms of laws combine."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import sympy as sp

from tailsum.numeric.arithmetic import balls
from tailsum.numeric.arithmetic.balls import ball
from tailsum.symbolic import rigor
from tailsum.symbolic.budget import attempt
from tailsum.symbolic.errors import PrecisionError
from tailsum.symbolic.law import Fold, Law
from tailsum.symbolic.special import LawFunction
from tailsum.symbolic.symbols import z

Y = sp.Dummy("y", positive=True)
_FEW_ATOMS = 4
_FORMULAS = {"pdf": "density_formula", "cdf": "head", "sf": "tail", "stop_loss": "excess", "shortfall": "shortfall"}


@rigor.lru_cache(maxsize=4096)
def formula(law: Law, quantity: str) -> sp.Expr | None:
    """The law's own formula in Y."""
    return getattr(law, _FORMULAS[quantity])(Y)


@rigor.lru_cache(maxsize=256)
def mean_of(law: Law) -> sp.Expr:
    """A mean that is known to be finite. It is kept, since that of a long list is slow."""
    return law.raw_moment(1)


@rigor.lru_cache(maxsize=1024)
def right_limit(expression: sp.Expr, point: sp.Expr) -> sp.Expr:
    value = expression.xreplace({Y: point})
    if value.has(sp.nan, sp.zoo, sp.oo, -sp.oo):
        value = attempt(lambda: sp.limit(expression.xreplace({Y: point + Y}), Y, 0, "+"), 10)
    if value is None or value.has(sp.Limit, sp.nan, sp.zoo):
        raise PrecisionError(f"the limit of the density at {point} was not found")
    return value


def is_closed_in_z(transform: sp.Expr) -> bool:
    """A parameter may be an integral or a sum over a law, such as its mean, but z must not be inside one."""
    constants = {each: sp.Dummy() for each in transform.atoms(sp.Integral) if each.is_number}
    transform = transform.xreplace(constants)
    return balls.is_closed(transform) and not any(each.has(z) for each in transform.atoms(LawFunction))


class Transforms(Fold[Any]):
    """The rules that every transform obeys, whether it is held as a number or as a power series."""

    def sum(self, copies: Mapping[Law, int]) -> Any:
        factors = [self(term) if k == 1 else balls.integer_power(self(term), k) for term, k in copies.items()]
        while len(factors) > 1:  # in pairs, so that polynomials of like size meet
            factors = [math.prod(factors[i + 1 : i + 2], start=factors[i]) for i in range(0, len(factors), 2)]
        return factors[0]

    def mixture(self, weights: Sequence[tuple[Law, sp.Expr]]) -> Any:
        first, *others = (self(part) * ball(weight) for part, weight in weights)
        return sum(others, first)


@rigor.lru_cache(maxsize=4096)
def listed_atoms(law: Law) -> Sequence[tuple[sp.Expr, sp.Expr]] | None:
    """The law's own list of atoms, or one from its mass function if it has so few that formulas would cost more."""
    low, high = law.support
    if law.atoms is not None or law.span is None or not high - low < _FEW_ATOMS * law.span:
        return law.atoms
    atoms = [(k * law.span, law.mass(k * law.span)) for k in range(low / law.span, high / law.span + 1)]
    return tuple(atoms) if all(mass is not None and mass.is_Rational for _, mass in atoms) else None


def at_amount(formula: sp.Expr, symbol: sp.Symbol, amount: sp.Expr) -> sp.Expr:
    """The formula at a shifted variable. Constants cancel, and SymPy's slow rewriting of the rest is skipped."""
    if amount == symbol or not formula.has(symbol):
        return formula
    if formula.is_polynomial(symbol):
        return formula.xreplace({symbol: amount})
    parts = [at_amount(each, symbol, amount) for each in formula.args]
    return (
        formula.func(*parts, evaluate=False)
        if isinstance(formula, sp.Add | sp.Mul | sp.Pow | sp.Function)
        else formula.func(*parts)
    )
