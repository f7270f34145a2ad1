"""What the benchmarks share: timers, a measure of memory and a line of output."""

import subprocess
import sys
import time

from sympy.core.cache import clear_cache

_MEASURED = """
import resource, time
import tailsum as ts
{warm_up}
before, start = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.perf_counter()
{work}
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(time.perf_counter() - start, (peak - before) / 1024, peak / 1024)
"""


def forget():
    """Empty the caches of tailsum and SymPy, so that a second call does all of its work again."""
    clear_cache()
    for name, module in list(sys.modules.items()):
        for value in vars(module).values() if name.startswith("tailsum.") else ():
            if hasattr(value, "cache_clear"):
                value.cache_clear()


def timed(work, repeat=3):
    """The least wall time of `repeat` calls of `work`, in seconds, and its result."""
    times = []
    for _ in range(repeat):
        forget()
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def in_a_new_process(work, warm_up):
    """The seconds that the code `work` takes, the megabytes that it adds, and the peak megabytes (Linux)."""
    code = _MEASURED.format(work=work, warm_up=warm_up)
    # A process starts with the peak memory of its parent, so a small one stands between.
    relay = "import subprocess, sys; sys.exit(subprocess.call([sys.executable, '-c', sys.argv[1]]))"
    out = subprocess.run([sys.executable, "-c", relay, code], stdout=subprocess.PIPE, text=True, check=True).stdout
    return tuple(map(float, out.split()))


def report(label, figure):
    print(f"{label}: {figure}", flush=True)
