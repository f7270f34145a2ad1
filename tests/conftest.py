"""The tests run in several processes, whose matrix products would fight for the same cores."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
