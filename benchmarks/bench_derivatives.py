"""The paper's recursion for the derivatives of a pgf, beside sympy.diff."""

import functools

import sympy as sp
from timing import report, timed

import tailsum as ts
from tailsum.symbolic.budget import attempt

MODEL = ts.parse("Compound(NegativeBinomial(alpha=alpha, p=p), Poisson(mu))")
PATIENCE = 30


def by_sympy(pgf, order):
    return attempt(lambda: sp.diff(pgf, ts.z, order), PATIENCE)


def compare(label, order, **functions):
    ours, _ = timed(lambda: MODEL.pgf_derivative(order, **functions), 1)
    pgf = MODEL.pgf().subs(MODEL.claims.pgf(), sp.Function("phi_Y")(ts.z)) if functions else MODEL.pgf()
    theirs, found = timed(functools.partial(by_sympy, pgf, order), 1)
    beside = f"not done in {PATIENCE} s" if found is None else f"{theirs:.2f} s"
    report(f"pgf derivative of order {order}, {label}", f"{ours:.2f} s; sympy.diff {beside}")


if __name__ == "__main__":
    for order in (10, 20):
        compare("symbolic alpha, p and mu", order)
        compare("symbolic alpha and p, undefined claim pgf", order, phi_Y="phi_Y")
