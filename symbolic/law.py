"""What a law declares. Everything else in tailsum follows from these properties."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Generic, Self, TypeVar

import sympy as sp

from tailsum.symbolic.amount_list import AmountList
from tailsum.symbolic.domains import Domain
from tailsum.symbolic.errors import InputError, NotApplicable
from tailsum.symbolic.exact import spell
from tailsum.symbolic.moments import cumulants_from_raw, raw_from_cumulants, raw_from_factorial
from tailsum.symbolic.pieces import Piece
from tailsum.symbolic.special import NormalizingConstant, Quadrature
from tailsum.symbolic.symbols import fresh, holds

T = TypeVar("T")


class Declaration:
    """An immutable object that is its class and its parameters, and prints as its own model text."""

    domains: ClassVar[Mapping[str, Domain]] = {}
    positional: ClassVar[tuple[str, ...]] = ()  # the parameters printed without their names
    # The power of the unit of money in each parameter that has one. A multiple of a law then stays in its family.
    units: ClassVar[Mapping[str, int]] = {}
    written: ClassVar[str] = ""  # how it is made, if not by a call of its class
    examples: ClassVar[tuple[str, ...]] = ()  # model text, for the docs and the test battery
    parameters: dict[str, Any]

    def declare(self, **given: Any) -> None:
        """Store the parameters, checking those that have a domain."""
        checked = {
            name: self.domains[name].check(f"{self.name}'s {name}", value) if name in self.domains else value
            for name, value in given.items()
        }
        vars(self).update(checked, parameters=checked)

    @property
    def name(self) -> str:
        return type(self).__name__

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"{self.name} is immutable")

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, type(self)) and self.parameters == other.parameters)

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash((self.name, *self.parameters.values()))

    def __getstate__(self) -> dict[str, Any]:
        return {**self.parameters, "parameters": self.parameters}

    def __repr__(self) -> str:
        shown = (
            spell_parameter(value) if name in self.positional else f"{name}={spell_parameter(value)}"
            for name, value in self.parameters.items()
        )
        return f"{self.name}({', '.join(shown)})"

    def __str__(self) -> str:
        return repr(self.abridged())

    def abridged(self) -> "Declaration":
        """A copy that is only for printing, in which a long list of amounts shows just its ends."""

        def short(value: Any) -> Any:
            if isinstance(value, tuple):
                return tuple(map(short, value))
            return value.abridged() if isinstance(value, Declaration) else value

        copy, parameters = object.__new__(type(self)), {name: short(each) for name, each in self.parameters.items()}
        vars(copy).update(vars(self) | parameters, parameters=parameters)
        return copy

    def _leaves(self) -> Iterator[Any]:
        pending = list(self.parameters.values())[::-1]
        while pending:
            value = pending.pop()
            if isinstance(value, tuple):
                pending.extend(reversed(value))
            else:
                yield value

    @cached_property
    def components(self) -> tuple["Law", ...]:
        """The laws among the parameters."""
        return tuple(value for value in self._leaves() if isinstance(value, Law))

    @cached_property
    def free_symbols(self) -> frozenset[sp.Symbol]:
        """The symbolic parameters; the reserved symbols of a formula in x, n or z are not among them."""
        found = (getattr(value, "free_symbols", ()) for value in self._leaves())
        return frozenset(each for symbols in found for each in symbols if each.name not in ("x", "n", "z"))

    @property
    def conditions(self) -> tuple[sp.Basic, ...]:
        """What the symbolic parameters must satisfy, beyond their own assumptions."""
        own = [
            condition
            for name, value in self.parameters.items()
            if name in self.domains
            for condition in self.domains[name].conditions(value)
        ]
        inherited = [condition for law in self.components for condition in law.conditions]
        return tuple(dict.fromkeys(each for each in own + inherited if holds(each) is None))

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> Self:
        """The declaration with values for its symbols, checked anew."""

        def put(value: Any) -> Any:
            if isinstance(value, tuple):
                return tuple(map(put, value))
            return value.subs(values) if isinstance(value, Declaration | sp.Basic) else value

        if not self.free_symbols & set(values):
            return self
        return self.rebuilt({name: put(value) for name, value in self.parameters.items()})

    def rebuilt(self, parameters: dict[str, Any]) -> Self:
        return type(self)(**parameters)


class Law(Declaration):
    """The law of a random variable X.

    A formula is valid for arguments inside the support, and None means that the law has no closed form.
    """

    counting: ClassVar[bool] = False  # listed among the counts in the docs

    # Where the mass lies

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        """The least and the greatest possible value."""
        return sp.S.Zero, sp.oo

    @property
    def span(self) -> sp.Expr:
        """The greatest rational h with X on the multiples of h, or None off a lattice."""
        return None

    @property
    def least_positive(self) -> sp.Expr:
        """For a count, a lower bound on its values above 0."""
        return sp.Max(self.support[0], self.span)

    @property
    def is_zero(self) -> bool:
        return self.support == (0, 0)

    @property
    def is_count(self) -> bool:
        return self.span is not None and bool(self.span.is_integer) and holds(self.support[0] < 0) is not True

    @property
    def has_atoms(self) -> bool:
        return self.span is not None

    def mass(self, k: sp.Expr) -> sp.Expr | None:
        """P(X = k) at an integer k."""
        return None

    def density(self, y: sp.Expr) -> sp.Expr | None:
        """The density of a law with no atoms; it is analytic between the ends of the support."""
        return None

    def density_formula(self, y: sp.Expr) -> sp.Expr | None:
        """The density for use in a formula: its normalizing constants are in closed form, if a search finds one."""
        if (density := self.density(y)) is None:
            return None
        return density.xreplace({each: each.closed_form() for each in density.atoms(NormalizingConstant)})

    def tail(self, y: sp.Expr) -> sp.Expr | None:
        """P(X > y)."""
        return self.upper_moment(0, y)

    def head(self, y: sp.Expr) -> sp.Expr | None:
        """P(X <= y), in a form that does not cancel where it is small."""
        return self._integral(lambda v: sp.S.One, self.support[0], y)

    def upper_moment(self, k: int, y: sp.Expr) -> sp.Expr | None:
        """E[X^k; X > y], for k below the moment index."""
        return self._integral(lambda v: v**k, y, self.support[1])

    def excess(self, y: sp.Expr, order: int = 1) -> sp.Expr | None:
        """E[(X - y)+ ^ order]; order 1 is the stop-loss premium."""
        if holds(self.moment_index <= order):
            return sp.oo
        parts = [self.upper_moment(k, y) for k in range(order + 1)]
        if any(part is None for part in parts):
            return None
        return sp.Add(*(sp.binomial(order, k) * (-y) ** (order - k) * part for k, part in enumerate(parts)))

    def shortfall(self, y: sp.Expr) -> sp.Expr | None:
        """E(y - X)+; it stands in for the stop-loss premium where the mean is infinite."""
        below = self._integral(lambda v: v, self.support[0], y)
        return None if below is None else y * self.head(y) - below

    def _integral(self, weight: Callable[[sp.Expr], sp.Expr], low: sp.Expr, high: sp.Expr) -> sp.Expr | None:
        v = fresh("y", sp.Tuple(low, high, weight(sp.S.One), *self.free_symbols), real=True)
        density = self.density_formula(v)
        return None if density is None else Quadrature(weight(v) * density, (v, low, high))

    # Transforms

    def generating(self, w: sp.Expr) -> sp.Expr:
        """E[w^X], where it converges."""
        return sp.S.Zero if w == 0 and not self.has_atoms else self.transform(sp.log(w))

    def transform(self, t: sp.Expr) -> sp.Expr:
        """E[exp(t X)], where it converges."""
        if self.span is not None:
            return self.generating(sp.exp(t))
        return self._integral(lambda v: sp.exp(t * v), *self.support)

    @property
    def abscissa(self) -> sp.Expr:
        """The least upper bound of the t with E[exp(t X)] finite: 0 for a heavy tail."""
        return sp.oo

    @property
    def finite_at_abscissa(self) -> bool | None:
        """Whether E[exp(t X)] is finite at a finite abscissa."""
        return bool(self.abscissa.is_zero)

    def diverges(self, t: sp.Expr) -> bool | None:
        """Whether E[exp(t X)] is infinite at the real t."""
        if self.abscissa is sp.oo or holds(t <= 0) or holds(t < self.abscissa):
            return False
        if holds(t > self.abscissa):
            return True
        if sp.expand_log(t - self.abscissa, force=True).is_zero and self.finite_at_abscissa is not None:
            return not self.finite_at_abscissa
        return None

    # Moments and the tail

    @property
    def moment_index(self) -> sp.Expr:
        """The least upper bound of the orders of finite moments; that order itself diverges."""
        return sp.oo

    @property
    def left_index(self) -> sp.Expr:
        """The same for the negative part of X."""
        return sp.oo

    @property
    def right_index(self) -> sp.Expr:
        """The same for the positive part of X."""
        if self.left_index is sp.oo or holds(self.moment_index < self.left_index):
            return self.moment_index
        if self.abscissa.is_extended_positive:
            return sp.oo
        if self.combined:
            return sp.Min(*{law.right_index for law in self.combined})
        if self.random_sum and self.random_sum[0].moment_index is sp.oo:
            return self.random_sum[1].right_index
        raise NotApplicable(f"which moments of the positive part of {str(self)[:80]} are finite is not known")

    @property
    def has_infinite_premium(self) -> bool | None:
        """Whether E[X+], and so every stop-loss premium, is infinite."""
        if holds(self.left_index <= 1):
            raise NotApplicable("the negative part has an infinite mean, and tailsum has no premium for such a law")
        return holds(self.moment_index <= 1)

    @property
    def subexponential(self) -> bool | None:
        """Whether the tail of X1 + X2 is asymptotically twice that of X."""
        return False if self.abscissa.is_extended_positive else None

    @property
    def hazard(self) -> str | None:
        """'increasing' (IFR), 'decreasing' (DFR), 'constant', 'neither', or None if not declared."""
        return None

    def raw_moment(self, k: int) -> sp.Expr:
        """E[X^k] for a whole k >= 1 below the moment index."""
        if self.terms or self.random_sum:  # their cumulants are the simpler
            return raw_from_cumulants([self.finite_cumulant(j) for j in range(1, k + 1)])[-1]
        if self.span is not None:
            return raw_from_factorial([self.factorial_moment(j) for j in range(1, k + 1)])
        return self.upper_moment(k, self.support[0])

    def factorial_moment(self, k: int) -> sp.Expr:
        w = sp.Dummy("w")
        return self.generating(w).diff(w, k).subs(w, 1)

    def finite_cumulant(self, k: int) -> sp.Expr:
        """The cumulant of an order below the moment index."""
        return cumulants_from_raw([self.raw_moment(j) for j in range(1, k + 1)])[-1]

    def moment(self, k: int) -> sp.Expr:
        """E[X^k], or an infinity."""
        return self._if_finite(k, self.raw_moment) if k else sp.S.One

    def cumulant(self, k: int) -> sp.Expr:
        return self._if_finite(k, self.finite_cumulant) if k else sp.S.Zero

    def _if_finite(self, k: int, formula: Callable[[int], sp.Expr]) -> sp.Expr:
        finite = holds(self.moment_index > k)
        if finite:
            return formula(k)
        infinity = sp.oo
        if k % 2 and not holds(self.left_index > k):
            if not self.abscissa.is_extended_positive:
                raise NotApplicable(f"the moment of order {k} may diverge on both sides, and then it has no value")
            infinity = -sp.oo
        return sp.Piecewise((formula(k), self.moment_index > k), (infinity, True)) if finite is None else infinity

    # How the law is built from others. Algorithms ask for these facts, and never for a law's class.

    terms: tuple["Law", ...] = ()  # X is the sum of independent variables with these laws
    weights: tuple[tuple["Law", sp.Expr], ...] = ()  # X has one of these laws, drawn with these probabilities
    mixing: "Law | None" = None  # X is a Poisson count whose mean has this law

    @property
    def random_sum(self) -> "tuple[Law, Law] | None":
        """The count and the claims, if X is a random sum."""
        return None

    @property
    def move(self) -> "Move | None":
        """How the amounts of another law are changed to give X, as by a layer or by rounding."""
        return None

    @property
    def pieces(self) -> tuple[Piece, ...]:
        """The pieces of `move`, if that is a piecewise-linear function."""
        return self.move.pieces if self.move else ()

    @property
    def is_rounded(self) -> bool:
        """Whether `move` takes each amount to a lattice point next to it."""
        return self.move is not None and self.move.step is not None

    @property
    def integrated(self) -> "Law | None":
        """The law whose tail, divided by its mean, is the density of X."""
        return None

    @property
    def rescaled(self) -> "tuple[Law, sp.Expr, sp.Expr] | None":
        """A count N, a factor and P(X = 0), if P(X = k) = factor P(N = k) for every k > 0."""
        return None

    @property
    def condition(self) -> "Condition | None":
        """The law of which X keeps only the amounts in a range."""
        return None

    @property
    def maximum_of(self) -> "tuple[tuple[Law, Law], ...]":
        """The counts and the claims of independent random sums, if X is their greatest claim, or 0 with no claim."""
        return ()

    @cached_property
    def translation(self) -> "tuple[Law, sp.Expr] | None":
        """A law and a constant, if X is their sum."""
        return None

    def image(self, slope: sp.Expr, shift: sp.Expr) -> "Law | None":
        """The law of slope X + shift, if that is in the same family by a rule other than its `units`."""
        return None

    def restricted(self, above: sp.Expr, below: sp.Expr) -> "Law | None":
        """The law of X given above < X <= below, if that is in the same family."""
        return None

    @cached_property
    def copies(self) -> Mapping["Law", int]:
        """Each distinct term, with how often it occurs."""
        return Counter(self.terms)

    @property
    def combined(self) -> tuple["Law", ...]:
        """The laws that are added or mixed."""
        return self.terms or tuple(law for law, _ in self.weights)

    def fold(self, rules: "Fold[T]") -> T:
        """Apply the rule for this law's structure. A law that is not built by adding or mixing is one part."""
        if self.terms:
            return rules.sum(self.copies)
        if self.weights:
            return rules.mixture(self.weights)
        return rules.compound(*self.random_sum) if self.random_sum else rules.part(self)

    # Structure that particular methods can use

    @property
    def restated(self) -> "Law | None":
        """The same law, built from simpler ones."""
        return None

    @property
    def phases(self) -> tuple["Law", ...]:
        """Laws such that X - z, given X > z, is a mixture of them for every z >= 0."""
        return ()

    def expectation(self, function: Callable[[sp.Expr], sp.Expr], slope: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
        """E[function(X)] for a law with no density, if it has a way; `slope` is the function's derivative."""
        return None

    @property
    def tail_source(self) -> "Law | None":
        """The one law whose far tail this law takes over, shifted, rescaled or integrated."""
        return None

    @property
    def tail_filter(self) -> tuple[sp.Expr, sp.Expr] | None:
        """A factor in z and a shift d: the singular part of the mgf is factor exp(-d z) times that of `tail_source`."""
        return None

    @property
    def first_ratio(self) -> int:
        """The least k from which `ratio` holds."""
        return 1

    def ratio(self, k: sp.Expr) -> sp.Expr | None:
        """P(X = k) / P(X = k - 1), for a count."""
        return None

    is_defined_by_ratio: ClassVar[bool] = False  # `ratio` holds from k = 1, and P(X = 0) makes the total 1

    @property
    def hypergeometric(self) -> tuple[sp.Expr, list[sp.Expr], list[sp.Expr]] | None:
        """K, the a_i and the b_j, if the pgf is a multiple of pFq(a; b; K z)."""
        return None

    @property
    def pgf_equation(self) -> tuple[sp.Expr, sp.Expr] | None:
        """A number a and a formula h in x, if the pgf is known only to solve (1 - a z) pgf' = h(pgf)."""
        return None

    @property
    def stated_pgf(self) -> tuple[sp.Expr, int] | None:
        """A user's pgf in z, whose coefficients are still to be checked, and the period of its nonzero ones."""
        return None

    @property
    def atoms(self) -> Sequence[tuple[sp.Expr, sp.Expr]] | None:
        """The (amount, probability) pairs in rising order, for a law that is given by such a list."""
        return None

    @cached_property
    def amount_list(self) -> AmountList:
        """The `atoms` in whole numbers. A list can hold a million amounts, which SymPy takes seconds to visit."""
        assert self.atoms is not None
        return AmountList.of(self.atoms)

    def convolution_power(self, k: sp.Expr) -> "Law | None":
        """The law of the sum of k > 0 copies; its density at a fixed point is log-concave in k."""
        return None

    @property
    def fastest_rate(self) -> sp.Expr | None:
        """For a law built from gamma and phase-type laws, the greatest of their rates."""
        return None

    def uniformized(self, rate: sp.Expr) -> "Law":
        """The lattice law K with X = Gamma(shape=K, rate), for a rate of at least `fastest_rate`."""
        raise NotImplementedError

    @property
    def scipy_twin(self) -> tuple[str, dict[str, sp.Expr]] | None:
        """The name and the keywords of the same law in scipy.stats."""
        return None


@dataclass(frozen=True)
class Move:
    """X as a monotone function of Y, which has the law `source`. What is not known, or does not hold, is None."""

    source: Law
    images: Callable[[sp.Expr], list[sp.Expr]]  # the values that X takes at a value of Y; rounding may be random
    threshold: Callable[[sp.Expr], sp.Expr | None]  # for y below the cap, the s with P(X <= y) = P(Y <= s)
    cap: sp.Expr = sp.oo  # all large Y give this value
    shift: sp.Expr | None = None  # X = min((Y - shift)+, cap)
    step: sp.Expr | None = None  # X is one of the two multiples of the step next to Y
    offset: sp.Expr | None = None  # X = k step for Y / step from k - 1 + offset to k + offset; else the mean is kept
    loss: sp.Expr | None = None  # X >= min(Y - loss, cap)
    gain: sp.Expr | None = None  # X <= Y + gain
    pieces: tuple[Piece, ...] = ()  # X is this piecewise-linear function of Y; the numeric layer needs no more

    @property
    def is_deductible(self) -> bool:
        return self.shift is not None and self.cap is sp.oo


@dataclass(frozen=True)
class Condition:
    """X is Y, which has the law `source`, given above < Y <= below. That event has the `probability`."""

    source: Law
    above: sp.Expr
    below: sp.Expr
    probability: sp.Expr
    is_low: bool  # the range lies in the lower half of the law, where differences of the cdf cancel less


class Fold(Generic[T]):
    """The one traversal of a law's structure: a result for each part, and rules that combine the results.

    A subclass gives the rules, and calls itself on the laws that it is handed.
    """

    def __call__(self, law: Law) -> T:
        return self.part(law) if self.stops_at(law) else law.fold(self)

    def stops_at(self, law: Law) -> bool:
        """Whether the law counts as one part, whatever it is built from."""
        return False

    def part(self, law: Law) -> T:
        raise NotImplementedError

    def sum(self, copies: Mapping[Law, int]) -> T:
        """Independent terms, each with how often it occurs."""
        raise NotImplementedError

    def mixture(self, weights: Sequence[tuple[Law, sp.Expr]]) -> T:
        raise NotImplementedError

    def compound(self, count: Law, claims: Law) -> T:
        raise NotImplementedError


def spell_parameter(value: Any) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(spell_parameter, value))}]"
    return spell(value) if isinstance(value, sp.Basic) else repr(value)


def spell_table(pairs: Iterable[tuple[Any, sp.Expr]]) -> str:
    return "{" + ", ".join(f"{spell_parameter(key)}: {spell(weight)}" for key, weight in pairs) + "}"


def require_law(value: Any, role: str) -> Law:
    if not isinstance(value, Law):
        raise InputError(f"{role} must be a law, such as Poisson(3) or Gamma(2, rate=1), not {str(value)[:60]!r}")
    return value


def require_count(value: Any, role: str) -> Law:
    law = require_law(value, role)
    if not law.is_count:
        raise InputError(f"{role} must be a law on the integers 0, 1, 2, ..., which {str(law)[:80]} is not")
    return law


def move_of(law: Law) -> Move:
    """The move of a law that is known to have one."""
    assert law.move is not None
    return law.move


def count_and_claims(law: Law) -> tuple[Law, Law]:
    """The parts of a law that is known to be a random sum."""
    assert law.random_sum is not None
    return law.random_sum


def rational_gcd(values: Iterable[sp.Expr]) -> sp.Expr:
    """The greatest rational of which all the values are whole multiples; 1 if they are all 0."""
    rationals = list(values)
    top = math.gcd(*(each.p for each in rationals))
    return sp.Rational(top, math.lcm(*(each.q for each in rationals))) if top else sp.S.One


def common_span(laws: Iterable[Law]) -> sp.Expr | None:
    spans = [law.span for law in laws if not law.is_zero]
    return None if any(span is None for span in spans) else rational_gcd(spans)


def greatest_rate(laws: Iterable[Law]) -> sp.Expr | None:
    rates = [law.fastest_rate for law in laws if not law.is_zero]
    return None if not rates or any(rate is None for rate in rates) else sp.Max(*rates)


def moment_from_excesses(law: Law, k: int, y: sp.Expr) -> sp.Expr:
    """E[X^k; X > y] from the E[(X - y)+ ^ j], as a sum of positive terms."""
    return sp.Add(*(sp.binomial(k, j) * y ** (k - j) * law.excess(y, j) for j in range(k + 1)))


def heavy_if(law: Law) -> sp.Basic | None:
    """The condition for a heavy tail, if the law's symbols decide that, as a Weibull shape does."""
    branches = law.abscissa.args if isinstance(law.abscissa, sp.Piecewise) else ()
    return branches[0].cond if branches and branches[0].expr == 0 else None


def hazard_by_shape(shape: sp.Expr) -> str | None:
    """The hazard rate of a gamma or Weibull law."""
    if shape == 1:
        return "constant"
    return {True: "increasing", False: "decreasing", None: None}[holds(shape >= 1)]
