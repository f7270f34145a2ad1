"""What the benchmarks share: a timer and a line of output."""

import time


def best_time(work, repeat=3):
    """The least wall time of `repeat` calls of `work`, in seconds."""
    times = []
    for _ in range(repeat):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def report(label, figure, target=""):
    print(f"{label}: {figure}" + (f"  (target: {target})" if target else ""), flush=True)
