"""Times aggregate on the programs that standard input lists. It runs in aggregate's own Python, without tailsum."""

import json
import sys
import time
import warnings

import aggregate

warnings.simplefilter("ignore")


def quantile(program, level):
    start = time.perf_counter()
    value = aggregate.build(program, log2=16).q(level)
    return time.perf_counter() - start, float(value)


def best_of_three(program, level):
    try:
        return min(quantile(program, level) for _ in range(3))
    except Exception:  # aggregate finds no grid for a law with no variance
        return None


if __name__ == "__main__":
    print(json.dumps({"version": aggregate.__version__, "runs": [best_of_three(*job) for job in json.load(sys.stdin)]}))
