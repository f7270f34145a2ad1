"""The greatest claim of a random sum."""

from collections.abc import Callable

import sympy as sp

from tailsum.symbolic import rigor
from tailsum.symbolic.errors import InputError, NotApplicable
from tailsum.symbolic.law import Law, common_span
from tailsum.symbolic.laws.compound import Compound
from tailsum.symbolic.laws.derived import numeric_only
from tailsum.symbolic.laws.linear_map import affine
from tailsum.symbolic.laws.mixture import Mixture
from tailsum.symbolic.laws.sum import Sum
from tailsum.symbolic.laws.truncated import probability_of
from tailsum.symbolic.special import Quadrature
from tailsum.symbolic.symbols import fresh, holds

_MOST_AMOUNTS = 30  # of a formula that lists them


class LargestClaim(Law):
    """The greatest claim of a Compound or of a Sum of them, and 0 if there is none, written law.largest_claim()."""

    written = "law.largest_claim()"
    examples = (
        "Compound(Poisson(2), Gamma(2, rate=1)).largest_claim()",
        "Compound(Geometric(p=0.6), Discrete({1: 0.5, 2: 0.3, 5: 0.2})).largest_claim()",
    )
    law: Law

    def __init__(self, law: Law) -> None:
        for term in law.terms or [law]:
            if term.random_sum is None:
                raise InputError(f"largest_claim is for a Compound or a Sum of them, and {str(term)[:80]} is neither")
        self.declare(law=law)

    def __repr__(self) -> str:
        return f"{self.law!r}.largest_claim()"

    def image(self, slope: sp.Expr, shift: sp.Expr) -> Law | None:
        if slope.is_negative or shift != 0:
            return None
        terms = [Compound(count, affine(claims, slope)) for count, claims in self.maximum_of]
        return LargestClaim(Sum(*terms) if len(terms) > 1 else terms[0])

    @rigor.cached_property
    def maximum_of(self) -> tuple[tuple[Law, Law], ...]:
        sums = [term.random_sum for term in self.law.terms or [self.law] if term.random_sum]
        return tuple(each for each in sums if not each[0].is_zero) or tuple(sums[:1])

    @rigor.cached_property
    def _claims(self) -> tuple[Law, ...]:
        return tuple(dict.fromkeys(claims for _, claims in self.maximum_of))

    @property
    def _certain(self) -> list[Law]:
        """The claim laws that are sure to have a claim."""
        return [claims for count, claims in self.maximum_of if count.support[0] != 0]

    @rigor.cached_property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        if self.maximum_of[0][0].is_zero:
            return sp.S.Zero, sp.S.Zero
        lows, highs = zip(*(claims.support for claims in self._claims), strict=True)
        if self._certain:
            return sp.Max(*(claims.support[0] for claims in self._certain)), sp.Max(*highs)
        return sp.Min(0, *lows), sp.Max(0, *highs)

    @rigor.cached_property
    def span(self) -> sp.Expr:
        return sp.S.One if self.is_zero else common_span(self._claims)

    @property
    def has_atoms(self) -> bool:
        return not self._certain or any(claims.has_atoms for claims in self._claims)

    # The tail is about the sum of E[N] P(Y > x) over the random sums.

    @rigor.cached_property
    def _expected(self) -> tuple[Law, sp.Expr]:
        """The law of a claim that is drawn from all of them, and their expected number."""
        if any(holds(count.moment_index <= 1) for count, _ in self.maximum_of):
            raise NotApplicable(
                "how fast the largest claim's tail falls is not known, since a count's mean is infinite"
            )
        means = [(claims, count.raw_moment(1)) for count, claims in self.maximum_of]
        total = sp.Add(*(mean for _, mean in means))
        return self._claims[0] if len(self._claims) == 1 else Mixture(means, normalize=True), total

    @property
    def _bounded(self) -> bool:
        return self.support[1] is not sp.oo

    @property
    def tail_source(self) -> Law | None:
        return self._expected[0] if all(holds(count.moment_index > 2) for count, _ in self.maximum_of) else None

    @property
    def tail_filter(self) -> tuple[sp.Expr, sp.Expr]:
        return self._expected[1], sp.S.Zero

    @property
    def abscissa(self) -> sp.Expr:
        return sp.oo if self._bounded else self._expected[0].abscissa

    @property
    def finite_at_abscissa(self) -> bool | None:
        return not self._bounded and self._expected[0].finite_at_abscissa

    @property
    def subexponential(self) -> bool | None:
        return not self._bounded and self._expected[0].subexponential

    @rigor.cached_property
    def left_index(self) -> sp.Expr:
        if self.support[0] is -sp.oo and any(claims.left_index is not sp.oo for claims in self._claims):
            raise NotApplicable("which moments of the largest claim are finite is not known: the left tail is heavy")
        return sp.oo

    @rigor.cached_property
    def moment_index(self) -> sp.Expr:
        return sp.Min(self.left_index, sp.oo if self._bounded else self._expected[0].right_index)

    def _at_most(self, head_of: Callable[[Law], sp.Expr]) -> sp.Expr:
        """The probability that no claim is above an amount, from that of one claim of each law."""
        return sp.Mul(*(count.generating(head_of(claims)) for count, claims in self.maximum_of))

    @property
    def _is_smooth(self) -> bool:
        """Whether all claims have a density, on one support."""
        return len({claims.support for claims in self._claims}) == 1 and all(
            claims.density(sp.Dummy(positive=True)) is not None for claims in self._claims
        )

    def head(self, y: sp.Expr) -> sp.Expr | None:
        if not (self._is_smooth and self.support == self._claims[0].support and holds(self.support[0] >= 0)):
            return None
        return self._at_most(lambda claims: claims.head(y))

    def tail(self, y: sp.Expr) -> sp.Expr | None:
        return None if (head := self.head(y)) is None else 1 - head

    def _mean_of(self, function: Callable[[sp.Expr], sp.Expr]) -> sp.Expr | None:
        nothing = self._at_most(lambda _: sp.S.Zero)
        if all(claims.atoms is not None for claims in self._claims):
            amounts = sorted({amount for claims in self._claims for amount, _ in claims.atoms or ()})
            if len(amounts) > _MOST_AMOUNTS:
                return None
            heads = [self._at_most(lambda claims, y=y: probability_of(claims, "cdf", y)) for y in amounts[:-1]]  # type: ignore[misc]
            steps = zip(amounts, [nothing, *heads], [*heads, 1], strict=True)
            return sp.Add(
                nothing * function(sp.S.Zero), *(function(y) * (after - before) for y, before, after in steps)
            )
        y = fresh("y", function(sp.S.One), *self.free_symbols, real=True)
        if not (self.free_symbols and self._is_smooth):
            return None
        shares = {claims: sp.Dummy("w") for claims in self._claims}
        head = self._at_most(shares.__getitem__)
        density = sp.Add(*(head.diff(share) * claims.density_formula(y) for claims, share in shares.items()))
        density = density.xreplace({share: claims.head(y) for claims, share in shares.items()})
        return nothing * function(sp.S.Zero) + Quadrature(function(y) * density, (y, *self._claims[0].support))

    def raw_moment(self, k: int) -> sp.Expr:
        found = self._mean_of(lambda y: y**k)
        return numeric_only(self, "moment", k) if found is None else found

    def transform(self, t: sp.Expr) -> sp.Expr:
        found = self._mean_of(lambda y: sp.exp(t * y))
        return numeric_only(self, "mgf", t, 0) if found is None else found

    def generating(self, w: sp.Expr) -> sp.Expr:
        if w == 0:
            return self._at_most(lambda claims: probability_of(claims, "cdf", w))
        return self.transform(sp.log(w))
