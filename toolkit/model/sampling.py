"""The verb that draws samples."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tailsum.model.arguments import isolated
from tailsum.model.base import Model
from tailsum.numeric.sampling import sample
from tailsum.symbolic import limits
from tailsum.symbolic.errors import InputError, LimitError
from tailsum.symbolic.exact import whole_number
from tailsum.symbolic.law import Law


@isolated
def draws(law: Law, size: int | tuple[int, ...], seed: Any) -> NDArray[np.float64]:
    shape = [whole_number(each, "size", 0, 10**100) for each in (size if isinstance(size, tuple) else [size])]
    if max([math.prod(shape), *shape]) > limits.SAMPLE_SIZE:
        raise LimitError(f"the limit is {limits.SAMPLE_SIZE} draws in one call; draw them in several")
    try:
        generator = np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(f"seed must be a whole number from 0, or a NumPy Generator, not {seed!r:.60}") from None
    return sample(law, math.prod(shape), generator).reshape(shape)


class SampleVerbs(Model):
    def sample(self, size: int | tuple[int, ...], seed: int | np.random.Generator | None = None) -> NDArray[np.float64]:
        """Independent draws, as a float64 array of the given size or shape. The same seed gives the same draws.

        >>> draws = ts.Compound(ts.Poisson(3), ts.Lognormal(0, 1)).sample(100_000, seed=1)
        >>> draws.shape, round(draws.mean())
        ((100000,), 5)
        """
        return draws(self._numeric(), size, seed)
