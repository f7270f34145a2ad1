"""A tail B of the user's own: its class is shown, and it is fitted to condition (ii)."""

import dataclasses

import sympy as sp

from tailsum.symbolic import rigor
from tailsum.symbolic.bounds.counts import Comparison
from tailsum.symbolic.bounds.expectations import at, mean_of, y
from tailsum.symbolic.bounds.reliability import is_light
from tailsum.symbolic.bounds.signs import far_limit, given, log_slope, signs
from tailsum.symbolic.bounds.tails import Tail, mean_weight
from tailsum.symbolic.errors import InputError, NotApplicable, PrecisionError
from tailsum.symbolic.exact import spell
from tailsum.symbolic.law import Declaration, Law
from tailsum.symbolic.special import Root
from tailsum.symbolic.symbols import holds, n, x, z
from tailsum.symbolic.unknowns import Assumption, OfLaw, is_generic

_CORNERS = (sp.Piecewise, sp.Min, sp.Max, sp.Abs, sp.floor, sp.ceiling, sp.Heaviside, sp.sign)


@dataclasses.dataclass(frozen=True)
class OwnTail:
    """1 / B as a function of y, and the one symbol in it that (ii) is to settle, if there is one."""

    weight: sp.Expr
    unknown: sp.Symbol | None

    @classmethod
    def read(cls, formula: sp.Expr, model: Declaration) -> "OwnTail":
        if formula.has(n, z) or not formula.has(x):
            raise InputError(f"tail must be a formula in x, such as (1 + k*x)**-2, not {spell(formula)[:60]}")
        known = {symbol.name: symbol for symbol in model.free_symbols} | {"x": y}
        names = {s: known.get(s.name, sp.Symbol(s.name, positive=True)) for s in formula.free_symbols}
        unknowns = sorted(set(names.values()) - set(known.values()), key=str)
        if len(unknowns) > 1:
            shown = ", ".join(map(str, unknowns))
            raise InputError(f"tail may hold one symbol to be solved for, not {shown}; give numbers for the others")
        tail = formula.xreplace(names)
        if any(node.has(y) for node in tail.atoms(*_CORNERS)):
            raise NotApplicable("the class of a tail with corners is unknown; give a smooth formula")
        if sp.simplify(at(tail, 0)) != 1:
            raise InputError(f"tail must be 1 at x = 0, not {spell(at(tail, 0))[:60]}")
        hazard = signs(given(-log_slope(tail, y), model.conditions), y)
        if hazard is None:
            raise NotApplicable(f"it is not shown that the tail {spell(formula)[:60]} is positive and falls")
        if hazard != (1,) or far_limit(tail, y) not in (0, None):
            raise InputError(f"tail must stay positive and fall to 0, which {spell(formula)[:60]} does not")
        return cls(1 / tail, unknowns[0] if unknowns else None)

    @rigor.cached_property
    def _hazard(self) -> sp.Expr:
        return log_slope(self.weight, y)

    def fitted(self, claims: Law, comparison: Comparison) -> Tail:
        upper = comparison.side == "upper"
        self._require_class(upper)
        end, conditions = self._finite_range(claims, upper)
        mean, level = (mean_weight if upper else mean_of)(claims, self.weight), 1 / comparison.phi
        where = {}
        if self.unknown is None:
            comparison = self._refitted(comparison, mean)
        else:
            where[self.unknown] = self._solved(mean, level, end)
        convex = signs(self._hazard**2 + self._hazard.diff(y), y) in ((), (1,))
        decay = far_limit(y * self._hazard, y)
        integrable = decay is not None and bool(holds(decay.xreplace(where) > 1))
        return Tail("your B", self.weight, comparison, where, conditions, convex, integrable)

    def _require_class(self, upper: bool) -> None:
        """A falling hazard rate gives NWU and a rising one NBU; a hazard rate that starts the other way refutes."""
        name, wanted = ("NWU", -1) if upper else ("NBU", 1)
        pattern = signs(self._hazard.diff(y), y)
        if pattern not in ((), (wanted,)):
            refuted = pattern is not None and pattern[0] == -wanted
            raise NotApplicable(f"the tail is not {name}" if refuted else f"whether the tail is {name} is unknown")

    def _growth(self, claims: Law) -> tuple[sp.Expr | None, sp.Expr]:
        """How fast 1 / B grows, and the rate below which its mean is finite: as exponentials, powers or the density."""
        growth, limit = far_limit(self._hazard, y), claims.abscissa
        if growth == 0 and not is_light(claims):
            growth, limit = far_limit(y * self._hazard, y), claims.moment_index
        density = claims.density_formula(y)
        if limit is sp.oo and growth is not None and not growth.is_finite and density is not None:
            return far_limit(-self._hazard / log_slope(density, y), y), sp.S.One
        return growth, limit

    def _finite_range(self, claims: Law, upper: bool) -> tuple[sp.Expr, tuple[sp.Basic, ...]]:
        """The value of the unknown up to which E[1 / B(X)] is finite, and what the model's symbols must meet."""
        if claims.support[1].is_finite:
            return sp.oo, ()
        growth, limit = self._growth(claims)
        if growth is not None and growth.is_finite:
            if self.unknown is not None and growth.has(self.unknown):
                if limit is sp.oo or not (growth / self.unknown).has(self.unknown):
                    return (sp.oo if limit is sp.oo else limit * self.unknown / growth), ()
            elif (below := holds(growth < limit)) is not False:
                return sp.oo, () if below else (growth < limit,)
        density = claims.density_formula(y)
        if density is not None and (upper or claims.abscissa is sp.oo):
            power = far_limit(y * (self._hazard + log_slope(density, y)), y)
            if power is not None and holds(power < -1):
                return sp.oo, ()
        if is_generic(claims) and upper:
            weight = sp.Lambda((y, self.unknown or sp.Dummy()), self.weight)
            finite = Assumption("E[1 / B({0})] is finite", _finite_for, claims, weight)
            return _End.of(claims, weight), (finite,)
        raise NotApplicable("(ii) fails: E[1 / B(X)] is not shown to be finite, so the tail must be heavier")

    @staticmethod
    def _refitted(comparison: Comparison, mean: sp.Expr) -> Comparison:
        """With B given in full, (ii) defines phi, which must then meet (*) or (**)."""
        upper = comparison.side == "upper"
        meets = mean <= 1 / comparison.phi if upper else mean >= 1 / comparison.phi
        decided = True if sp.simplify(mean * comparison.phi - 1) == 0 else holds(meets)
        if decided is False:
            raise NotApplicable(
                f"(ii) fails: E[1 / B(X)] is {mean.evalf(6)}, {'above' if upper else 'below'} "
                f"1 / phi = {(1 / comparison.phi).evalf(6)}; write it with a symbol, as in k*x, to have it fitted"
            )
        conditions = comparison.conditions + (() if decided else (meets,))
        note = f"phi is 1 / E[1 / B(X)], which meets {'(*)' if upper else '(**)'}"
        return dataclasses.replace(comparison, phi=1 / mean, note=note, conditions=conditions)

    def _solved(self, mean: sp.Expr, level: sp.Expr, end: sp.Expr) -> sp.Expr:
        """Any root serves, since the class of B was shown for every value of the unknown."""
        assert self.unknown is not None
        direction = signs(log_slope(self.weight, self.unknown), y)
        if direction not in ((1,), (-1,)):
            raise NotApplicable(f"it is not shown that the tail is monotone in {self.unknown}")
        sign = direction[0]
        root = Root(sp.Lambda(self.unknown, sign * mean), sign * level, sp.S.Zero, end)
        try:
            root.evalf(5)
        except PrecisionError:
            raise NotApplicable(f"(ii) fails: no {self.unknown} > 0 gives E[1 / B(X)] = 1 / phi") from None
        return root


def _range_for(claims: Law, weight: sp.Lambda) -> tuple[sp.Expr, tuple[sp.Basic, ...]]:
    """`_finite_range` for a law that is put in; the weight is a function of y and of the unknown."""
    unknown = weight.variables[1]
    return OwnTail(weight.expr, unknown if weight.expr.has(unknown) else None)._finite_range(claims, upper=True)


def _finite_for(claims: Law, weight: sp.Lambda) -> tuple[sp.Basic, ...]:
    return _range_for(claims, weight)[1]


class _End(OfLaw):
    """The value of the unknown up to which E[1 / B(X)] is finite."""

    text, tex = "end({0})", r"\operatorname{{end}}\left({0}\right)"
    is_extended_positive = True

    @staticmethod
    def formula(claims: Law, weight: sp.Lambda) -> sp.Expr:
        return _range_for(claims, weight)[0]
