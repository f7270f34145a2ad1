"""The range of the "steps" a_n / a_(n-1) over all n >= 1, where a_n = P(N > n).

Its ends are the best phi in Lin and Willmot's conditions (*), a_n <= phi a_(n-1), and (**), a_n >= phi a_(n-1).
"""

import contextlib
import dataclasses
from collections.abc import Sequence

import sympy as sp

from tailsum.symbolic import rigor
from tailsum.symbolic.bounds.reliability import hazard_shape
from tailsum.symbolic.bounds.signs import given, signs
from tailsum.symbolic.budget import attempt
from tailsum.symbolic.closed_forms.masses import exact_masses
from tailsum.symbolic.errors import PrecisionError
from tailsum.symbolic.law import Law
from tailsum.symbolic.laws.sum import Sum
from tailsum.symbolic.sequence_bounds import eventual_range
from tailsum.symbolic.special import LawFunction, ball_digits
from tailsum.symbolic.symbols import holds, n, z

_STARTS = (1, 2, 4, 8, 16, 32, 64)  # the n from which an argument for all later n is tried
_MOST_COMPARED = 16  # steps that are computed in search of the least one
_MOST_LISTED = 200  # values of a bounded count whose steps are all computed
_DIGITS = 40  # to which steps are compared
_TIE = 1e-30  # steps that are relatively nearer than this are not told apart
_MOST_WRITTEN_OUT = 100  # a higher power of a fraction has too many digits to work with, or to print


@dataclasses.dataclass(frozen=True)
class Steps:
    """low <= a_n / a_(n-1) <= high for every n >= 1 with a_(n-1) > 0.

    `best` says that neither can be improved, and `falling` that the steps never rise.
    """

    low: sp.Expr
    high: sp.Expr
    reason: str
    best: bool = True
    falling: bool = False


@rigor.lru_cache(maxsize=256)
def tail_steps(count: Law) -> Steps:
    if count.rescaled:  # the factor cancels in a_n / a_(n-1)
        return tail_steps(count.rescaled[0])
    found = attempt(lambda: _monotone(count) or _listed(count) or _unimodal(count) or _enclosed(count), 10)
    if found is None and count.restated:
        return tail_steps(count.restated)
    return found or Steps(sp.S.Zero, sp.S.One, "no argument was found that covers all n", best=False)


def above_zero(count: Law) -> sp.Expr:
    """a_0 = 1 - p_0."""
    return 1 - _mass(count, 0)


def _monotone(count: Law) -> Steps | None:
    if (trend := _trend(count)) is None:
        return None
    start, direction = trend
    if direction == 0 and start == 1:
        return Steps(_limit(count), _limit(count), "a_n / a_(n-1) is constant", falling=True)
    head, limit = [_step(count, k) for k in range(1, start + 1)], _limit(count)
    low = _pick(sp.Min, head if direction == 1 else [*head[: -1 if direction == -1 else None], limit])
    high = _pick(sp.Max, head if direction == -1 else [*head[: -1 if direction == 1 else None], limit])
    verb = {1: "rises", -1: "falls"}.get(direction or 0, "is monotone")
    return Steps(low, high, f"a_n / a_(n-1) {verb} from n = {start}", falling=(start, direction) == (1, -1))


def _trend(count: Law) -> tuple[int, int | None] | None:
    """The n from which the steps are monotone, and their direction (None if it rests on a symbol)."""
    if count.rescaled:
        return _trend(count.rescaled[0])
    if count.mixing:
        # The Poisson kernel is totally positive, so the count's hazard rate turns as the mixing law's does.
        direction = {"increasing": -1, "constant": 0, "decreasing": 1}.get(hazard_shape(count.mixing) or "")
        if direction is not None:
            return 1, direction
    if count.terms and all(map(_is_log_concave, count.copies)):
        return 1, -1
    if count.weights and all(_trend(part) in ((1, 0), (1, 1)) for part in count.combined):
        return 1, 1
    # a_n / a_(n-1) is an average of the p_k / p_(k-1) with k > n, and is monotone where they are.
    for start in (each for each in _STARTS if each + 1 >= count.first_ratio):
        if (found := _ratio_trend(count, start + 1)) is not None:
            direction = found[0]
            return (start, direction) if direction == -1 or count.support[1] is sp.oo else None
    return None


def _ratio_trend(count: Law, start: int) -> tuple[int | None] | None:
    if (ratio := count.ratio(n)) is None:
        return None
    change = sp.factor(sp.together(ratio.xreplace({n: n + 1}) - ratio))
    if change == 0:
        return (0,)
    constant, varying = change.as_independent(n, as_Add=False)
    pattern = signs(varying, n, start - sp.S.Half)
    if pattern is None or len(pattern) != 1:
        return None
    rising = holds(sp.factor(given(constant * pattern[0], count.conditions)) > 0)
    return (None if rising is None else 1 if rising else -1,)


def _is_log_concave(count: Law) -> bool:
    if count.support[0] == count.support[1]:
        return True
    return count.first_ratio == 1 and _ratio_trend(count, 1) in ((-1,), (0,))


def _listed(count: Law) -> Steps | None:
    """A count with a greatest value has finitely many steps, of which the last is 0."""
    most = count.support[1]
    if (count.atoms is not None and most > len(count.atoms)) or (holds(count.support[0] > 1) and most.is_finite):
        return Steps(sp.S.Zero, sp.S.One, "some p_n with n >= 1 is 0")
    if not most.is_Integer or (most > _MOST_LISTED and count.atoms is None):
        return None
    masses = [_mass(count, k) for k in range(int(most), 0, -1)]
    steps, tail = [], sp.S.Zero
    for mass in masses:
        steps.append(tail / (tail + mass))
        tail += mass
    return Steps(sp.S.Zero, _pick(sp.Max, steps), "there are finitely many n")


def _unimodal(count: Law) -> Steps | None:
    """Under a mixing law whose hazard rate is unimodal, the steps fall and then rise."""
    if count.mixing is None or hazard_shape(count.mixing) != "unimodal":
        return None
    first, reason = _step(count, 1), "a_n / a_(n-1) falls and then rises"
    high, low = _pick(sp.Max, [first, _limit(count)]), first
    for k in () if count.free_symbols else range(2, _MOST_COMPARED + 1):
        least = _pick(sp.Min, [low, following := _step(count, k)])
        if least == low != following:
            return Steps(low, high, reason)
        low = least
    return Steps(sp.S.Zero, high, reason, best=False)


def _enclosed(count: Law) -> Steps | None:
    """The first steps one by one, and bounds on all the later ones; more are taken singly while that helps."""
    found, limit = None, _limit(count)
    for start in _STARTS[: 1 if count.free_symbols else None]:
        if (later := _later(count, start)) is None:
            continue
        reached = [*(_step(count, k) for k in range(1, start)), limit]
        low, high = _pick(sp.Min, [*reached, later[0]]), _pick(sp.Max, [*reached, later[1]])
        best = low in reached and high in reached
        found = Steps(low, high, f"the steps before n = {start} are compared, and the later ones enclosed", best)
        if best or (high in reached and start >= _MOST_COMPARED):
            break
    return found


def _later(count: Law, start: int) -> tuple[sp.Expr, sp.Expr] | None:
    """Bounds on the steps from n = start on."""
    if count.weights:  # a step of a mixture is an average of those of its parts
        parts = [_later(part, start) for part in count.combined if not holds(part.support[1] < start)]
        if not parts or None in parts:
            return None
        lows, highs = zip(*filter(None, parts), strict=True)
        return _pick(sp.Min, lows), _pick(sp.Max, highs)
    trend = _trend(count)
    if trend is not None and trend[0] <= start:
        ends = [_limit(count)] if trend[1] == 0 else [_step(count, start), _limit(count)]
        return _pick(sp.Min, ends), _pick(sp.Max, ends)
    ratio = count.ratio(n) if start + 1 >= count.first_ratio and count.support[1] is sp.oo else None
    ratios = None if ratio is None else eventual_range(ratio, n, start + 1)
    return None if ratios is None else (max(ratios[0], sp.S.Zero), min(ratios[1], sp.S.One))


def _limit(count: Law) -> sp.Expr:
    """The limit of the steps, if they have one."""
    return sp.exp(-count.abscissa)


def _step(count: Law, k: int) -> sp.Expr:
    if holds(count.support[1] <= k):
        return sp.S.Zero
    return 1 - _mass(count, k) / _beyond(count, k - 1)


def _beyond(count: Law, k: int) -> sp.Expr:
    if count.weights:
        return sp.Add(*(weight * _beyond(part, k) for part, weight in count.weights))
    tail = count.tail(sp.Integer(k)) if k > 1 and not count.free_symbols else None
    return 1 - sp.Add(*(_mass(count, j) for j in range(k + 1))) if tail is None else tail


@rigor.lru_cache(maxsize=4096)
def _mass(count: Law, k: int) -> sp.Expr:
    if holds(count.support[0] > k) or holds(count.support[1] < k):
        return sp.S.Zero
    if count.weights:
        return sp.Add(*(weight * _mass(part, k) for part, weight in count.weights))
    if k == 0 and _has_high_power(count):
        return LawFunction.of("cdf", count, 0)
    if k == 0:
        return count.generating(sp.S.Zero) if count.atoms is None else count.mass(sp.S.Zero)
    if k >= count.first_ratio and (ratio := count.ratio(sp.Integer(k))) is not None and count.support[0] < k:
        return ratio * _mass(count, k - 1)
    if (mass := count.mass(sp.Integer(k))) is not None:
        return mass
    if count.translation and count.translation[0].is_count:
        return _mass(count.translation[0], int(k - count.translation[1]))
    if len(count.terms) > 1 and all(term.is_count for term in count.terms):
        first, rest = count.terms[0], Sum(*count.terms[1:]) if len(count.terms) > 2 else count.terms[-1]
        return sp.Add(*(_mass(first, j) * _mass(rest, k - j) for j in range(k + 1)))
    if count.generating(z).has(LawFunction):
        return exact_masses(count, sp.S.One, k, k + 1)[0]
    mass = count.generating(z).diff(z, k).subs(z, 0) / sp.factorial(k)
    if mass.has(sp.nan, sp.zoo):
        raise NotImplementedError  # `attempt` takes this as giving up
    return mass


def _has_high_power(count: Law) -> bool:
    if count.atoms is not None or count.free_symbols:
        return False
    powers = count.generating(z).atoms(sp.Pow)
    return any(power.exp.is_Rational and abs(power.exp) > _MOST_WRITTEN_OUT for power in powers)


def _pick(kind: type[sp.Expr], values: Sequence[sp.Expr]) -> sp.Expr:
    """The least or the greatest of the values, keeping all that ball arithmetic does not tell apart."""
    values = list(dict.fromkeys(values))
    if all(value.is_Rational for value in values):
        return (max if kind is sp.Max else min)(values)
    if all(value.is_number for value in values):
        with contextlib.suppress(PrecisionError):
            sizes = [ball_digits(value, _DIGITS) for value in values]
            end = (max if kind is sp.Max else min)(sizes)
            values = [value for value, size in zip(values, sizes, strict=True) if abs(size - end) <= _TIE * end]
    if (absorbing := sp.S.One if kind is sp.Max else sp.S.Zero) in values:
        return absorbing
    values = [value for value in values if value != 1 - absorbing] or values
    return values[0] if len(values) == 1 else kind(*values, evaluate=False)
