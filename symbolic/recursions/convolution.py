"""Recursions for any claims, from the linear differential equation of the count's pgf P.

With F the claims' pgf, G = P(F). Order 0 or 1 gives Panjer's and Sundt's recursions, and a higher order needs
auxiliary sequences, as Hesselager's does.
"""

import dataclasses
import itertools

import sympy as sp
from sympy.functions.combinatorial.numbers import stirling

from tailsum.symbolic.closed_forms.masses import exact_masses, pgf_derivatives
from tailsum.symbolic.errors import NotApplicable
from tailsum.symbolic.laws.compound import Compound
from tailsum.symbolic.recursions.equation import Equation, monomials, whole_roots
from tailsum.symbolic.recursions.fixed import nonzero, normalising, starting_values
from tailsum.symbolic.recursions.scheme import Names, Scheme, rule
from tailsum.symbolic.symbols import n, z
from tailsum.symbolic.taylor import is_zero

_FARTHEST = 1000  # how far up the least positive claim is sought


@dataclasses.dataclass
class _Powers:
    """The convolution powers of f, of which only those that are used get a rule."""

    names: Names
    highest: int = 1

    def _sequence(self, m: int) -> sp.IndexedBase:
        return self.names.f if m == 1 else self.names.sequence(f"f{m}")

    def coefficient(self, polynomial: sp.Expr, index: sp.Expr) -> sp.Expr:
        """The coefficient of z^index in polynomial(F), for an index above 0."""
        return sp.Add(*(self.names.factored(c) * self.term(m, index) for m, c in monomials(polynomial) if m))

    def term(self, m: int, index: sp.Expr) -> sp.Expr:
        self.highest = max(self.highest, m)
        return self._sequence(m)[index]

    def rules(self) -> list[sp.Eq]:
        f, k, j = self.names.f, self.names.k, self.names.j
        powers = map(self._sequence, range(1, self.highest + 1))
        return [rule(high[k], sp.Sum(f[j] * low[k - j], (j, 0, k))) for low, high in itertools.pairwise(powers)]


def convolution_scheme(law: Compound, equation: Equation) -> Scheme:
    (zero,) = exact_masses(law.claims, law.claims.span, 0, 1)
    lead = equation.coefficients[-1]
    equation = equation.divided(normalising(monomials(lead)[-1][1]))
    build = _singular if is_zero(sp.expand(lead.subs(z, zero))) else _regular
    return dataclasses.replace(build(law, equation, zero), claims=law.claims, equation=equation)


def _regular(law: Compound, equation: Equation, zero: sp.Expr) -> Scheme:
    """The sequences hold the coefficients of H_i = P^(i)(F), so that H_i' = F' H_(i+1).

    The equation, multiplied by F', closes the system; there c(F) F' is the derivative of (the integral of c)(F).
    """
    names, (*lower, lead) = Names(law), equation.coefficients
    f, k, j, powers = names.f, names.k, names.j, _Powers(names)
    h = [names.g, *(names.sequence(f"h{i}") for i in range(1, equation.order))]
    rules = [rule(low[k], sp.Sum(j * f[j] * high[k - j], (j, 1, k)) / k) for low, high in itertools.pairwise(h)]
    integrals = [sp.Poly(each, z).integrate().as_expr() for each in (*lower, equation.right)]
    *slopes, right = integrals if lower else [lead, equation.right]
    slopes[-1] -= lead
    terms = []
    for sequence, slope in zip(h, slopes, strict=True):
        level = dict(monomials(lead)) if sequence == h[-1] else {}
        tilt = dict(monomials(slope))
        for m in sorted((level.keys() | tilt.keys()) - {0}):
            weight = names.factored(-level.get(m, 0)) + names.factored(-tilt.get(m, 0)) * j / k
            terms.append(weight * powers.term(m, j) * sequence[k - j])
    total = powers.coefficient(right, k) + sp.Sum(sp.Add(*terms), (j, 1, k))
    rules.append(rule(h[-1][k], total / lead.subs(z, f[0] if zero != 0 else 0)))
    start = starting_values(law, names, law.claims.span, 0, 1)
    start |= {each[0]: value for each, value in zip(h[1:], pgf_derivatives(law.count, zero, len(h))[1:], strict=True)}
    source = f"the linear differential equation of order {equation.order} of the count's pgf"
    conditions = nonzero(lead.subs(z, zero), names, 1)
    return Scheme(names, (*powers.rules(), *rules), start, law.claims.span, source, conditions=conditions)


def _singular(law: Compound, equation: Equation, zero: sp.Expr) -> Scheme:
    """Where the leading coefficient vanishes at f_0, the sequences are those of U_i = ((w d/dw)^i P)(F), w = z - f_0.

    If m is the least positive claim, (F - f_0) U_i' = F' U_(i+1) gives u_(i+1),k = (k / m) u_i,k + s_i,k with s from
    earlier terms alone, and the equation then yields g_k wherever its indicial polynomial at k / m is not 0.
    """
    names, order = Names(law), equation.order
    f, k, j, powers = names.f, names.k, names.j, _Powers(names)
    m, least_mass = _least_positive(law)
    *weights, right = _in_theta(equation.around(zero))
    u = [names.g, *(names.sequence(f"u{i}") for i in range(1, order + 1))]
    s = [names.sequence(f"s{i}") for i in range(order)]
    rules = [
        rule(s[i][k], sp.Sum(f[m + j] * ((k - j) * u[i][k - j] - (m + j) * u[i + 1][k - j]), (j, 1, k)) / (m * f[m]))
        for i in range(order)
    ]
    indicial = sp.Add(*(weight.subs(z, 0) * (n / m) ** i for i, weight in enumerate(weights)))
    carried = (
        sp.factor(sp.Add(*(weights[i].subs(z, 0) * (k / m) ** (i - 1 - low) for i in range(low + 1, order + 1))))
        * s[low][k]
        for low in range(order)
    )
    earlier = (powers.coefficient(-w.subs(z, z - zero), j) * each[k - j] for w, each in zip(weights, u, strict=True))
    total = powers.coefficient(right.subs(z, z - zero), k) - sp.Add(*carried) + sp.Sum(sp.Add(*earlier), (j, 1, k))
    rules.append(rule(u[0][k], total / sp.factor(indicial).xreplace({n: k})))
    rules += [rule(u[i + 1][k], k * u[i][k] / m + s[i][k]) for i in range(order)]
    first = 1 + max([0, *whole_roots(indicial)])
    start = starting_values(law, names, law.claims.span, 0, first)
    source = f"the linear differential equation of order {order} of the count's pgf, at its singular point"
    conditions = nonzero(indicial * least_mass, names, first)
    return Scheme(names, (*powers.rules(), *rules), start, law.claims.span, source, lookahead=m, conditions=conditions)


def _in_theta(equation: Equation) -> list[sp.Expr]:
    """The coefficients of the powers of z d/dz, and the right side, with no common power of z."""
    order = equation.order
    scaled = [each * z ** (order - i) for i, each in enumerate(equation.coefficients)]
    parts = [
        sp.Add(*(stirling(i, power, kind=1, signed=True) * scaled[i] for i in range(power, order + 1)))
        for power in range(order + 1)
    ] + [equation.right * z**order]
    shared = min(m for part in parts for m, _ in monomials(part))
    return [sp.Add(*(c * z ** (m - shared) for m, c in monomials(part))) for part in parts]


def _least_positive(law: Compound) -> tuple[int, sp.Expr]:
    for stop in (2, 16, _FARTHEST):
        for m, mass in enumerate(exact_masses(law.claims, law.claims.span, 1, stop), 1):
            if not is_zero(mass):
                return m, mass
    raise NotApplicable(f"this recursion needs a positive claim within {_FARTHEST} lattice steps")
