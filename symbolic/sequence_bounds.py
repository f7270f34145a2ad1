"""The range of a sequence from some index on, by interval arithmetic. Nothing here samples.

Each part of the formula is enclosed by an envelope: an interval times exp(r n) n^e log(n)^l.
"""

import dataclasses
import functools
from typing import Any

import sympy as sp

from tailsum.symbolic import rigor
from tailsum.symbolic.intervals import NoEnclosure, enclose, exact_end, hull, iv

Scale = tuple[sp.Expr, sp.Expr, sp.Expr]  # r, e and l
_BOUNDED: Scale = (sp.S.Zero, sp.S.Zero, sp.S.Zero)
_RISING = (sp.atan, sp.tanh, sp.erf)


@dataclasses.dataclass(frozen=True)
class _Envelope:
    factor: Any
    scale: Scale = _BOUNDED

    def __mul__(self, other: "_Envelope") -> "_Envelope":
        return _Envelope(self.factor * other.factor, _combined(self.scale, other.scale, 1))


def eventual_range(expression: sp.Expr, index: sp.Symbol, start: int) -> tuple[sp.Expr, sp.Expr] | None:
    """Bounds, each rational or infinite, on the expression at every whole index >= start; None if none is found.

    They tighten toward the lower and upper limits as `start` grows.
    """
    if expression.free_symbols - {index} or start < 1:
        return None
    found = []
    for form in _forms(expression):
        try:
            sequence = _Sequence(index, start)
            found.append(sequence.range(sequence.envelope(form))._mpi_)
        except (NoEnclosure, ValueError, ZeroDivisionError):
            continue
    if not found:
        return None
    low, high = max(exact_end(ends[0]) for ends in found), min(exact_end(ends[1]) for ends in found)
    return None if low.is_infinite and high.is_infinite else (low, high)


@rigor.lru_cache(maxsize=256)
def _forms(expression: sp.Expr) -> frozenset[sp.Expr]:
    """Interval arithmetic does not see that terms cancel, so the formula is tried in several shapes."""
    plain = sp.gammasimp(expression) if expression.has(sp.gamma, sp.factorial, sp.binomial, sp.rf) else expression
    return frozenset({plain, sp.together(plain), sp.cancel(plain) if plain.is_rational_function() else plain})


def _combined(first: Scale, second: Scale, times: sp.Expr | int) -> Scale:
    rate, power, logs = (a + times * b for a, b in zip(first, second, strict=True))
    return rate, power, logs


@dataclasses.dataclass(frozen=True)
class _Sequence:
    index: sp.Symbol
    start: int

    def range(self, envelope: _Envelope) -> Any:
        if envelope.scale == _BOUNDED:
            return envelope.factor
        sign = 1 if envelope.scale < _BOUNDED else -1
        rate, power, logs = (enclose(sign * each) for each in envelope.scale)
        log, rises = iv.log(self.start), [max(each.b, iv.zero) for each in (power, logs)]
        # The logarithmic derivative of the falling scale, at its greatest.
        slope = rate * self.start + (rises[0] if rate else power) + (rises[1] / log if rises[1] else 0)
        if slope.b > 0 or (logs and self.start == 1):
            return envelope.factor * iv.mpf([0, iv.inf])
        first = iv.exp(rate * self.start + power * log + (logs * iv.log(log) if logs else 0))
        if sign == 1:
            return envelope.factor * iv.mpf([0, max(first.b, iv.mpf(2) ** -10_000)])
        return envelope.factor * iv.mpf([min((1 / first).a, iv.mpf(2) ** 10_000), iv.inf])

    def _aligned(self, parts: list[_Envelope]) -> tuple[list[Any], Scale]:
        """The factors of the parts on the greatest of their scales."""
        scale = max(part.scale for part in parts)
        return [self.range(_Envelope(part.factor, _combined(part.scale, scale, -1))) for part in parts], scale

    def _sum(self, parts: list[_Envelope]) -> _Envelope:
        factors, scale = self._aligned(parts)
        return _Envelope(sum(factors), scale)

    def envelope(self, node: sp.Expr) -> _Envelope:
        if not node.has(self.index):
            return _Envelope(enclose(node))
        if node == self.index:
            return _Envelope(iv.one, (sp.S.Zero, sp.S.One, sp.S.Zero))
        if node.is_Add:
            return self._sum([self.envelope(term) for term in node.args])
        if node.is_Mul:
            return functools.reduce(_Envelope.__mul__, map(self.envelope, node.args))
        if node.is_Pow or isinstance(node, sp.exp):
            return self._power(*node.as_base_exp())
        if isinstance(node, sp.log):
            return self._log(node.args[0])
        if isinstance(node, sp.Piecewise):
            return self._branches(node)
        if isinstance(node, sp.Min | sp.Max):
            ranges, pick = [self.range(self.envelope(each)) for each in node.args], min if node.func is sp.Min else max
            return _Envelope(iv.mpf([pick(each.a for each in ranges), pick(each.b for each in ranges)]))
        if len(node.args) != 1:
            raise NoEnclosure
        return self._function(node, self.envelope(node.args[0]))

    def _function(self, node: sp.Expr, inner: _Envelope) -> _Envelope:
        values = self.range(inner)
        if isinstance(node, sp.sin | sp.cos):
            return _Envelope(getattr(iv, type(node).__name__)(values))
        if isinstance(node, _RISING):
            return _Envelope(hull(*(enclose(node.func(exact_end(end))) for end in values._mpi_)))
        if isinstance(node, sp.Abs):
            return _Envelope(abs(inner.factor), inner.scale)
        if isinstance(node, sp.floor | sp.ceiling):
            return self._sum([inner, _Envelope(iv.mpf([-1, 1]))])
        if isinstance(node, sp.harmonic) and values.a >= 1:
            return self._sum([self._log(node.args[0]), _Envelope(iv.mpf([0.5, 1]))])
        if isinstance(node, sp.gamma | sp.factorial) and values.a > 0:
            return inner * _Envelope(iv.mpf([0.25, iv.inf]))  # both are at least a quarter of their argument
        raise NoEnclosure

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> _Envelope:
        if not exponent.has(self.index):
            inner = self.envelope(base)
            if not (exponent.is_Integer or inner.factor.a >= 0):
                raise NoEnclosure
            factor = inner.factor ** (int(exponent) if exponent.is_Integer else enclose(exponent))
            return _Envelope(factor, _combined(_BOUNDED, inner.scale, exponent))
        if base.is_negative and exponent.is_integer:
            return _Envelope(iv.mpf([-1, 1])) * self.envelope((-base) ** exponent)
        logarithm = exponent * sp.log(base)
        if not (rate := logarithm.diff(self.index)).has(self.index):
            return _Envelope(iv.exp(enclose(logarithm.subs(self.index, 0))), (rate, sp.S.Zero, sp.S.Zero))
        values = self.range(self.envelope(logarithm))
        return _Envelope(iv.exp(iv.mpf([min(values.a, 10_000), max(values.b, -10_000)])))

    def _log(self, argument: sp.Expr) -> _Envelope:
        inner = self.envelope(argument)
        if not inner.factor.a > 0:
            raise NoEnclosure
        if inner.scale == _BOUNDED and (excess := self.envelope(sp.together(argument - 1))).scale < _BOUNDED:
            return excess * _Envelope(hull(iv.one, 1 / inner.factor))  # log(y) is between 1 - 1 / y and y - 1
        rate, power, logs = inner.scale
        if logs:
            raise NoEnclosure
        parts = [_Envelope(iv.log(inner.factor))] + ([self.envelope(rate * self.index)] if rate else [])
        return self._sum(parts + ([_Envelope(enclose(power), (sp.S.Zero, sp.S.Zero, sp.S.One))] if power else []))

    def _branches(self, node: sp.Piecewise) -> _Envelope:
        possible = []
        for value, condition in node.args:
            truth = self._truth(condition)
            possible += [self.envelope(value)] if truth is not False else []
            if truth:
                factors, scale = self._aligned(possible)
                return _Envelope(hull(*factors), scale)
        raise NoEnclosure

    def _truth(self, condition: sp.Basic) -> bool | None:
        if isinstance(condition, sp.And | sp.Or):
            answers, decisive = set(map(self._truth, condition.args)), isinstance(condition, sp.Or)
            return decisive if decisive in answers else None if None in answers else not decisive
        if not condition.is_Relational:
            return True if condition is sp.true else None
        gap = self.range(self.envelope(condition.lhs - condition.rhs))
        return None if 0 in gap else bool(condition.func(1 if gap.a > 0 else -1, 0))
