"""`check` on models whose numbers take an inversion: bounds out to infinity, an expansion, and a quantile."""

import time

from timing import forget, report

import tailsum as ts

LOGNORMAL = "Compound(Poisson(2), Lognormal(0, 1))"
WEIBULL = "Compound(Poisson(2), Weibull(0.5, 1))"
LAYERED = "Compound(Geometric(p=0.5), Lognormal(0, 1).layer(limit=3))"
LOMAX = "Compound(Poisson(2), Lomax(2.5, 1))"
FAR = {"x_range": (20, "oo")}

CHECKS = {
    "lognormal claims, Markov's bound": ((LOGNORMAL, "sf", "2*exp(0.5)/x", "upper"), {}),
    "Weibull claims, a true lower bound": ((WEIBULL, "sf", "2*exp(-sqrt(x))*(1 + 1.9/sqrt(x))", "lower"), FAR),
    "Weibull claims, one that fails far out": ((WEIBULL, "sf", "2*exp(-sqrt(x))*(1 + 2.1/sqrt(x))", "lower"), FAR),
    "layered claims, Lundberg's bound": ((LAYERED, "sf", "exp(-kappa*x)", "upper"), {}),
    "Lomax claims, two terms of the tail": ((LOMAX, "sf", "2*(x - 1/3)**-2.5", "asymptotic"), {"error": "x**-2"}),
    "lognormal claims, a bound on the quantile": ((LOGNORMAL, "quantile", "2*exp(0.5)/(1 - x)", "upper"), {}),
}

if __name__ == "__main__":
    for label, (arguments, options) in CHECKS.items():
        forget()
        start = time.process_time()
        verdict = ts.check(*arguments, **options).verdict
        seconds = time.process_time() - start
        report(label, f"{verdict} in {seconds:.1f} s of processor time")
