"""Lattice tables beside their peers, with the greatest relative error against the rigorous kernel."""

import functools

import mpmath
import numpy as np
import peers
from timing import in_a_new_process, report, timed

MODELS = {
    "Poisson, lognormal": peers.MODEL,
    "Poisson, gamma": "Compound(Poisson(100), Gamma(2, rate=1).discretize(0.5))",
    "negative binomial, lognormal": "Compound(NegativeBinomial(alpha=25, p=0.8), Lognormal(0, 2).discretize(0.5))",
}
FEW_AMOUNTS = "Compound(Poisson(3), Discrete({1: 0.5, 2: 0.3, 5: 0.2}))"


def columns(points, names, digits=None, model=peers.MODEL):
    table = peers.table(points, digits, model)
    return [getattr(table, name) for name in names]


def against_actuar(truth):
    ours, (pmf, _) = timed(lambda: columns(2**16, ["pmf", "cdf"]), 7)
    report("float64 pmf and cdf, 2^16 points", f"{ours:.3f} s, error {peers.errors(pmf, truth).max():.0e}")
    try:
        theirs, pmf, version = peers.actuar(2**16)
    except peers.Missing as missing:
        return report("  actuar", f"missing ({missing})")
    figure = f"{theirs:.1f} s, error {peers.errors(pmf, truth).max():.0e}; tailsum is {theirs / ours:.0f} times as fast"
    report(f"  actuar {version}", figure)


def against_the_fft(truth):
    def described(seconds, pmf):
        return f"{seconds:.3f} s, error {peers.errors(pmf, truth).max():.0e}"

    ours, (pmf,) = timed(lambda: columns(2**20, ["pmf"]), 5)
    report("float64 pmf, 2^20 points (errors on the first 2^16)", described(ours, pmf))
    bare, pmf = timed(lambda: peers.bare_fft(2**20), 5)
    report("  bare FFT", f"{described(bare, pmf)}; tailsum takes {ours / bare:.1f} times that")
    for peer in (peers.gemact, peers.aggregate):
        try:
            found = timed(functools.partial(peer, 2**20))
            report(f"  {peer.__name__} {peers.version(peer.__name__)}", described(*found))
        except peers.Missing as missing:
            report(f"  {peer.__name__}", f"missing ({missing})")
    every, _ = timed(lambda: columns(2**20, peers.table(2).columns))
    report("  all columns", f"{every:.3f} s, {every / ours:.1f} times the pmf")


def plain_recursion(points):
    with mpmath.workdps(55):
        tails = [mpmath.ncdf(-mpmath.log(mpmath.mpf(2 * j + 1) / 4) / 2) for j in range(points)]
        weights = [100 * j * (tails[j - 1] - tails[j]) for j in range(1, points)]
        g = [mpmath.exp(-100 * tails[0])]
        for k in range(1, points):
            g.append(mpmath.fdot(weights, reversed(g)) / k)
        return g


def against_mpmath(power, target, rounds):
    ours = theirs = float("inf")
    for _ in range(rounds):  # in turns, so that a slow spell of the machine does not fall on one side only
        seconds, (pmf,) = timed(lambda: columns(2**power, ["pmf"], 50), 9)
        others, plain = timed(lambda: plain_recursion(2**power), 1)
        ours, theirs = min(ours, seconds), min(theirs, others)
    with mpmath.workdps(60):
        gap = max(abs(a / b - 1) for a, b in zip(pmf, plain, strict=True))
    figure = f"{ours:.3f} s against {theirs:.1f} s, {theirs / ours:.0f} times as fast; they differ by {float(gap):.0e}"
    report(f"50 digits, 2^{power} points, against mpmath.fdot", figure)


def scaling(label, model, points, digits):
    def run(size):
        call = f"ts.parse({model!r}).table({{}} / 2, {digits}).pmf"
        return in_a_new_process(call.format(size), call.format(200))

    small, large = np.min([(run(points), run(10 * points)) for _ in range(3)], axis=0)  # in turns, as above
    time, memory, _ = large / small
    figure = f"{time:.1f} times the time ({large[0]:.2f} s), {memory:.1f} times the memory ({large[1]:.0f} MB)"
    kernel = "float64" if digits is None else f"{digits} digits"
    report(f"{kernel}, {label}, {points} to {10 * points} points", figure)


def one_far_point():
    warm_up, *calls = (f"ts.parse({FEW_AMOUNTS!r}).sf({x}, digits=30)" for x in (400, 10**5, 10**6))
    (near, small, _), (far, large, _) = (in_a_new_process(call, warm_up) for call in calls)
    figure = f"{near:.2f} s and {small:.0f} MB at 10^5, {far:.2f} s and {large:.0f} MB at 10^6"
    report("sf at one far point, 30 digits", figure)


def the_largest_table():
    seconds, _, peak = in_a_new_process(f"ts.parse({peers.MODEL!r}).table(5e6 - 0.5).pmf", "")
    report("float64 pmf, 10^7 points", f"{seconds:.1f} s, {peak:.0f} MB at the peak")
    code = f"table = ts.parse({peers.MODEL!r}).table(5e6 - 0.5)\nfor name in table.columns: getattr(table, name)"
    seconds, _, peak = in_a_new_process(code, "")
    report("  all columns", f"{seconds:.1f} s, {peak:.0f} MB at the peak")


if __name__ == "__main__":
    truth = peers.rigorous(2**16)
    against_actuar(truth)
    against_the_fft(truth)
    against_mpmath(11, 25, rounds=5)
    against_mpmath(13, 80, rounds=1)
    for label, model in MODELS.items():
        scaling(label, model, 10**5, None)
        scaling(label, model, 5000, 50)
    one_far_point()
    the_largest_table()
