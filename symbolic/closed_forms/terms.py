"""What each pole of a rational transform adds to a quantity, written with real numbers."""

import dataclasses
from collections.abc import Iterator

import sympy as sp

from tailsum.symbolic import rigor
from tailsum.symbolic.closed_forms.fractions import Pole
from tailsum.symbolic.constants import Constants
from tailsum.symbolic.law import Law
from tailsum.symbolic.symbols import fresh, holds, with_signs_turned, x

W = sp.Dummy("w", positive=True)
STEP = sp.Dummy("k", integer=True, nonnegative=True)
SHARE = sp.Dummy("theta")  # how far x lies past a lattice point, in steps
_MOST_NAMED_ROOTS = 8  # SymPy is slow to number the complex roots of higher degrees


class RootSum(sp.RootSum):
    """SymPy's own would, at each whole x, spend minutes to write the sum as one fraction."""

    def __new__(cls, polynomial: sp.Expr, body: sp.Lambda, root: sp.Symbol) -> "RootSum":
        node: RootSum = super().__new__(cls, polynomial, body, root, auto=False)
        return node


@dataclasses.dataclass
class _Terms:
    """Writes what each pole adds in real form, and collects the roots that it names."""

    law: Law
    constants: Constants
    where: dict[sp.Symbol, sp.Expr] = dataclasses.field(default_factory=dict)
    divisors: list[sp.Expr] = dataclasses.field(default_factory=list)

    def transform(self, whole: sp.Expr, quantity: str) -> sp.Expr:
        """The rational function whose poles give the quantity."""
        raise NotImplementedError

    def amplitude(self, pole: Pole) -> sp.Expr:
        """The polynomial in the point that multiplies `growth`."""
        raise NotImplementedError

    def growth(self, root: sp.Expr) -> sp.Expr:
        raise NotImplementedError

    def wave(self, real: sp.Expr, imaginary: sp.Expr, name: str) -> tuple[sp.Expr, sp.Expr]:
        """The modulus and the argument of `growth` at a complex root."""
        raise NotImplementedError

    def of(self, pole: Pole) -> Iterator[sp.Expr]:
        factor, amplitude = pole.factor, self.amplitude(pole)
        self.divisors += [sp.denom(sp.together(each)) for each in pole.coefficients] + [factor.LC()]
        if factor.degree() == 1:
            yield self._at_real(amplitude, self._tidy(-factor.TC() / factor.LC()))
        elif factor.degree() == 2:
            yield from self._of_quadratic(factor, amplitude)
        elif factor.degree() <= _MOST_NAMED_ROOTS and factor.as_expr().free_symbols == {W}:
            yield from self._of_numbered_roots(factor, amplitude)
        else:
            root = fresh("r", *self.law.free_symbols)
            self.divisors.append(sp.S.One if factor.as_expr().free_symbols == {W} else factor.discriminant())
            body = sp.Lambda(root, self._tidy(amplitude).subs(W, root) * self.growth(root))
            yield RootSum(self.constants.restored(factor.as_expr(root)), body, root)

    def _of_quadratic(self, factor: sp.Poly, amplitude: sp.Expr) -> Iterator[sp.Expr]:
        _, linear, constant = factor.monic().all_coeffs()
        centre, square = self._tidy(-linear / 2), sp.factor(linear**2 / 4 - constant)
        level, slope = (self._tidy(each) for each in (amplitude.subs(W, -linear / 2), amplitude.diff(W)))
        if holds(self.constants.restored(square) < 0):
            width = sp.sqrt(self._tidy(-square))
            size, angle = self.wave(centre, width, self._index())
            yield size * (2 * level * sp.cos(angle) - 2 * slope * width * sp.sin(angle))
            return
        half = sp.sqrt(self._tidy(square))
        if half.free_symbols and half.has(sp.Add):
            half = self._named("Delta", self._index("Delta"), half)
        for width in (-half, half):
            root = centre + width
            name = self._named("r", self._index(), root) if root.free_symbols else root
            yield (level + slope * width) * self.growth(name)

    def _of_numbered_roots(self, factor: sp.Poly, amplitude: sp.Expr) -> Iterator[sp.Expr]:
        """SymPy numbers the real roots first, and then each conjugate pair with the upper root second."""
        polynomial = sp.Poly(factor.as_expr(variable := sp.Symbol("r")), variable)
        reals = polynomial.count_roots()
        for k in range(reals):
            yield self._at_real(amplitude, self._named("r", self._index(), sp.CRootOf(polynomial, k), real=True))
        for k in range(reals + 1, factor.degree(), 2):
            index = self._index()
            root = self._named("r", index, sp.CRootOf(polynomial, k))
            size, angle = self.wave(sp.re(root), sp.im(root), index)
            parts = []
            for power, coefficient in _by_point(amplitude):
                name = self._named("c", self._index("c"), self._tidy(coefficient).subs(W, root))
                parts.append(2 * power * (sp.re(name) * sp.cos(angle) - sp.im(name) * sp.sin(angle)))
            yield size * sp.Add(*parts)

    def _at_real(self, amplitude: sp.Expr, root: sp.Expr) -> sp.Expr:
        parts = (power * self._tidy(coefficient).subs(W, root) for power, coefficient in _by_point(amplitude))
        return sp.factor_terms(sp.Add(*parts)) * self.growth(root)

    def _tidy(self, expression: sp.Expr) -> sp.Expr:
        """Factored, with 1 - p for p - 1 where the law's conditions make that the positive one."""
        return self.constants.restored(with_signs_turned(sp.factor(expression), lambda b, _: self._is_positive(-b)))

    def _is_positive(self, factor: sp.Expr) -> bool:
        return factor.is_Add and any((factor - gap).is_nonnegative for gap in self._gaps)

    @rigor.cached_property
    def _gaps(self) -> set[sp.Expr]:
        strict = (each.gts - each.lts for each in self.law.conditions if isinstance(each, sp.Lt | sp.Gt))
        return {sp.numer(gap) for gap in map(sp.together, strict) if sp.denom(gap).is_positive}

    def _index(self, letter: str = "r") -> str:
        return str(1 + sum(symbol.name.startswith(f"{letter}_") for symbol in self.where))

    def _named(self, letter: str, index: str, value: sp.Expr, **assumptions: bool) -> sp.Symbol:
        symbol = fresh(f"{letter}_{index}", *self.law.free_symbols, *self.where, **assumptions)
        self.where[symbol] = value
        return symbol

    def conditions(self) -> tuple[sp.Basic, ...]:
        """That no divisor is 0: where one is, poles merge and the formula takes another form."""
        factors = {factor for each in self.divisors for factor, _ in sp.factor_list(each)[1] if not factor.has(W)}
        signed = {each for each in factors if self._is_positive(each) or self._is_positive(-each)}
        open_ones = (self.constants.restored(each) for each in sorted(factors - signed, key=str))
        return tuple(sp.Ne(each, 0) for each in open_ones if each.is_zero is not False)


def _by_point(amplitude: sp.Expr) -> list[tuple[sp.Expr, sp.Expr]]:
    """Each product of powers of the point, with its coefficient."""
    point = (x, STEP, SHARE)
    terms = sp.Poly(amplitude, *point).terms()
    return [(sp.Mul(*(v**e for v, e in zip(point, powers, strict=True))), c) for powers, c in reversed(terms)]


class Exponentials(_Terms):
    """1 / (r - t)^(j + 1) is the integral of exp(t x) x^j exp(-r x) / j! over x > 0."""

    def transform(self, whole: sp.Expr, quantity: str) -> sp.Expr:
        # Each division by t integrates the tail once more. The pole that it leaves at 0 is dropped in `of`.
        return whole / W ** ("pdf", "sf", "stop_loss").index(quantity)

    def of(self, pole: Pole) -> Iterator[sp.Expr]:
        return super().of(pole) if pole.factor.TC() != 0 else iter(())

    def amplitude(self, pole: Pole) -> sp.Expr:
        return -sp.Add(*(c * (-x) ** j / sp.factorial(j) for j, c in enumerate(pole.coefficients)))

    def growth(self, root: sp.Expr) -> sp.Expr:
        return sp.exp(sp.Mul(-1, root, x))

    def wave(self, real: sp.Expr, imaginary: sp.Expr, name: str) -> tuple[sp.Expr, sp.Expr]:
        return self.growth(real), -imaginary * x


class Geometrics(_Terms):
    """w / (w - r)^(j + 1) is the sum of C(k, j) r^(k - j) / w^k over k >= 0."""

    def transform(self, whole: sp.Expr, quantity: str) -> sp.Expr:
        if quantity != "pmf":
            tails = whole = sp.cancel((1 - whole) / (1 - W))
        if quantity == "stop_loss":
            whole = self.law.span * ((tails.subs(W, 1) - W * tails) / (1 - W) - SHARE * tails)
        return whole.subs(W, 1 / W) / W

    def of(self, pole: Pole) -> Iterator[sp.Expr]:
        if pole.factor.TC() != 0:
            return super().of(pole)
        first = [(self._tidy(c), sp.Eq(STEP, k)) for k, c in enumerate(pole.coefficients) if c != 0]
        return iter([sp.Piecewise(*first, (0, True))])

    def amplitude(self, pole: Pole) -> sp.Expr:
        factor = pole.factor.to_field()
        inverse = sp.Poly(W, W, domain=factor.domain).invert(factor)
        first, *others = pole.coefficients
        scaled = [(sp.Poly(c, W) * inverse**j).rem(factor).as_expr() for j, c in enumerate(others, 1)]
        return first + sp.Add(*(c * sp.expand_func(sp.binomial(STEP, j)) for j, c in enumerate(scaled, 1)))

    def growth(self, root: sp.Expr) -> sp.Expr:
        return sp.Pow(root, STEP)

    def wave(self, real: sp.Expr, imaginary: sp.Expr, name: str) -> tuple[sp.Expr, sp.Expr]:
        size = self._named("rho", name, sp.sqrt(sp.expand(real**2 + imaginary**2)), positive=True)
        return size**STEP, self._named("theta", name, sp.acos(real / size), positive=True) * STEP
