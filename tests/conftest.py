"""Settings that only make the tests quicker."""

import gc
import os

# The tests run in several processes, whose matrix products would fight for the same cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# SymPy makes millions of small objects, and the collector would walk all of them again and again.
gc.set_threshold(100_000, 20, 100)
os.environ.setdefault("SYMPY_CACHE_SIZE", "20000")
