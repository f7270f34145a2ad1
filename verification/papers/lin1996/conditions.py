"""The classes NWU and NBU, and the conditions (*) and (**) on the count."""

import itertools
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import sympy as sp

from tailsum.model.parse import parse
from tailsum.verification.claims import claim, erratum
from tailsum.verification.identities import agree, enclosure, ordered
from tailsum.verification.notation import EXACT, interpret, lesser_and_greater
from tailsum.verification.papers.lin1996.cases import B, R, p0, y, z
from tailsum.verification.result import Result, together

p1, limit, step, ratio = sp.symbols("p_1 limit step ratio", positive=True)
NWU, NBU = B(y + z) >= B(y) * B(z), B(y + z) <= B(y) * B(z)


def _in_their_classes(laws: Mapping[str, sp.Rel]) -> Result:
    def on_one(text: str, inequality: sp.Rel) -> Result:
        tail = parse(text).sf

        def sides(*ages: Any) -> tuple[Any, Any]:
            meanings = {**EXACT, y: ages[0], z: ages[1], B: lambda age: sp.Float(tail(age, 30), 30)}
            # Both sides are rounded to 20 digits, since for an exponential law they are equal.
            return lesser_and_greater(
                inequality, *(sp.S(interpret(side, meanings)).evalf(20) for side in inequality.args)
            )

        pairs = itertools.product((R(1), R(1, 100), R(4), R(60)), repeat=2)
        name = lesser_and_greater(inequality, "NBU", "NWU")[0]
        return ordered(((f"x = {a}, y = {b}", *sides(a, b)) for a, b in pairs), f"{text} is {name}")

    return together(on_one(text, inequality) for text, inequality in laws.items())


_STEEP, _FLAT = "Gamma(2, rate=1)", "Gamma(0.5, rate=1)"
classes = erratum(
    "lin1996.classes",
    "The classes of the gamma law",
    printed=(r"\text{NWU for } \alpha > 1, \text{ NBU for } \alpha < 1", {_STEEP: NWU, _FLAT: NBU}),
    corrected=(r"\text{NBU for } \alpha > 1, \text{ NWU for } \alpha < 1", {_STEEP: NBU, _FLAT: NWU}),
)(_in_their_classes)

other_classes = claim(
    "lin1996.classes.others",
    "The classes of the Pareto and Weibull laws",
    r"\text{Pareto, and Weibull with } \alpha \le 1, \text{ are NWU; Weibull with } \alpha \ge 1 \text{ is NBU}",
    stated={"Lomax(3, 2)": NWU, "Weibull(0.6, 2)": NWU, "Weibull(1, 2)": NWU, "Weibull(1.5, 2)": NBU},
    spoiled={"Lomax(3, 2)": NBU},
)(_in_their_classes)


def _steps(count: Any, indices: Any) -> Iterator[tuple[int, Any]]:
    for k in indices:
        yield k, enclosure(count.sf(k, digits=12)) / enclosure(count.sf(k - 1, digits=12))


@claim(
    "lin1996.remark",
    "The best phi in (*) for the geometric, Poisson, binomial and negative binomial counts",
    r"\phi = \max\left(1 - \frac{p_1}{1 - p_0},\ \lim_n \frac{p_{n + 1}}{p_n}\right)",
    stated=sp.Max(1 - p1 / (1 - p0), limit),
    spoiled=1 - p1 / (1 - p0),
)
def remark(best: sp.Expr) -> Result:
    def on_one(text: str, far_ratio: sp.Expr) -> Iterator[Result]:
        count = parse(text)
        phi = best.subs({p0: count.pgf(0), p1: count.pgf_derivative(1, 0), limit: far_ratio})
        steps = list(_steps(count, [*range(1, 13), *([3000] if far_ratio else [])]))
        yield ordered(((f"n = {k}", step, phi) for k, step in steps), f"{text} meets (*)")
        greatest = max((step for _, step in steps), key=float)
        yield agree([("the greatest a_n / a_(n-1)", greatest, phi)], f"No lesser phi does for {text}", 3)
        derived = parse(f"Compound({text}, Exponential(rate=1))").bounds()[0].where
        found = next(value for symbol, value in derived.items() if symbol.name == "phi")
        yield agree([("phi", found, phi)], f"The phi that S.bounds derives for all n, for {text}", 15)

    limits = {"Geometric(p=0.6)": R(3, 5), "Poisson(3)": R(0), "Binomial(12, 0.3)": R(0)}
    limits |= {f"NegativeBinomial(alpha={alpha}, p=0.8)": R(4, 5) for alpha in ("2.5", "0.5")}
    return together(result for pair in limits.items() for result in on_one(*pair))


@claim(
    "lin1996.theorem2.light_counts",
    "No phi > 0 meets (**) for a Poisson or a binomial count",
    r"\frac{a_n}{a_{n - 1}} \le \frac{p_{n + 1}}{p_n} \to 0",
    stated=step <= ratio,
    spoiled=step <= ratio / 2,
)
def light_counts(inequality: sp.Rel) -> Result:
    ratios: dict[str, Callable[[int], sp.Expr]] = {
        "Poisson(3)": lambda k: R(3, k + 1),
        "Binomial(200, 0.5)": lambda k: R(200 - k, k + 1),
    }

    def triples(text: str) -> Iterator[tuple[str, Any, Any]]:
        for k, found in _steps(parse(text), (1, 10, 100, 200)):
            yield f"n = {k}", *lesser_and_greater(inequality, found, inequality.rhs.subs(ratio, ratios[text](k)))

    return together(ordered(triples(text), text) for text in ratios)


CLAIMS = [*classes, other_classes, remark, light_counts]
