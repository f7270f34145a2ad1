"""What a method is, and what it is handed."""

import dataclasses
import enum
from collections.abc import Sequence
from typing import ClassVar, Protocol

import sympy as sp
from flint import arb

from tailsum.numeric.kernels.masses import Masses
from tailsum.symbolic.errors import NotApplicable
from tailsum.symbolic.law import Law


class Cost(enum.IntEnum):
    """The kind of work that a value takes, from the cheapest up."""

    FORMULA = enum.auto()  # a few special functions
    SUM = enum.auto()  # a pass over a lattice, or a series of moderate length
    QUADRATURE = enum.auto()
    INVERSION = enum.auto()
    EXCESSIVE = enum.auto()  # more than an inversion, so the method runs only if it is asked for


class FixedWidth(NotApplicable):
    """The method's balls do not narrow as the precision rises, so it has only `to_digits`."""


class Chosen(Protocol):
    """The method that the table chose for a law."""

    lattice: Law | None

    @property
    def method(self) -> str: ...

    @property
    def cost(self) -> Cost: ...

    def balls(self, quantity: str, points: Sequence[sp.Expr]) -> list[arb]: ...


class Evaluator(Protocol):
    """The numbers of other laws, at the current precision. numeric/evaluate.py documents these calls."""

    def plan(self, law: Law, method: str | None = None, farthest: sp.Expr = sp.S.Zero) -> Chosen: ...

    def balls(self, law: Law, quantity: str, points: Sequence[sp.Expr]) -> list[arb]: ...

    def column(self, law: Law, quantity: str, first: int, stop: int) -> list[arb]: ...

    def masses(self, law: Law, stop: int) -> Masses: ...


@dataclasses.dataclass
class Method:
    """One way to evaluate a law at points up to about `farthest`. `asked` is the caller's `method=`, if any."""

    names: ClassVar[tuple[str, ...]]  # the values of `method=` that it answers to
    is_shortcut: ClassVar[bool] = False  # it takes only some points, and leaves the others to a later method

    evaluator: Evaluator
    law: Law
    asked: str | None
    farthest: sp.Expr

    @property
    def name(self) -> str:
        return self.asked or self.names[0]

    @property
    def lattice(self) -> Law | None:
        """The law over whose lattice the method passes, if it does."""
        return None

    def applies(self) -> bool:
        raise NotImplementedError

    def cost(self) -> Cost:
        return Cost.SUM

    def balls(self, quantity: str, points: Sequence[sp.Expr]) -> list[arb] | None:
        """The quantity at points inside the support, at the current precision. A shortcut may decline with None."""
        raise NotImplementedError

    def column(self, quantity: str, first: int, stop: int) -> list[arb] | None:
        """The quantity at the lattice indices in range(first, stop), for a method that gives them in one pass."""
        return None

    def to_digits(self, quantity: str, points: Sequence[sp.Expr], digits: int | None) -> list[arb]:
        """The final values, for a method whose `balls` raises `FixedWidth`."""
        raise NotImplementedError
