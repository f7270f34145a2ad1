"""Arrays of float64 and arrays of balls behind one interface, so that one algorithm serves both."""

import functools
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import finufft
import numpy as np
from flint import acb, acb_mat, arb, ctx
from scipy import special

from tailsum.numeric.arithmetic.gauss_panels import gauss_legendre
from tailsum.numeric.arithmetic.precision import extra, log_size, to_ball
from tailsum.numeric.kernels.fourier import fourier_sums
from tailsum.numeric.methods.common import pgf
from tailsum.numeric.methods.inversion.split import BallSplit, FloatSplit

Array = Any

_NUFFT: dict[str, Any] = {"nthreads": 1, "showwarn": 0, "allow_tol_too_small": 1, "eps": 1e-15, "upsampfac": 2.0}
_FEW_POINTS = 4  # so few are summed directly, which is quicker than planning a transform
FLOAT_DEPTH = 36.0  # the nats that float64 holds


class Field:
    """Float64. A large or small factor is kept apart as its logarithm, a `scale`."""

    has_range = False  # whether numbers can be of any size
    pi: Any = math.pi
    i: Any = 1j
    exp: Any = staticmethod(np.exp)
    log: Any = staticmethod(np.log)
    real: Any = staticmethod(np.real)
    normal_cdf = staticmethod(special.ndtr)

    def number(self, value: Fraction | arb | float) -> Any:
        return float(value)

    def array(self, values: Array) -> Array:
        """From an array of floats or integers."""
        return np.asarray(values, dtype=float)

    def sizes(self, values: Array) -> Array:
        """The moduli, as floats."""
        return np.abs(values)

    def gauss(self, order: int) -> tuple[Array, Array]:
        """The nodes and weights of the Gauss-Legendre rule on (-1, 1)."""
        return _float_gauss(order)

    def legendre(self, degree: int, points: Array) -> Array:
        return special.eval_legendre(degree, points)

    def matrix(self, entries: Array) -> Any:
        """A left factor for `product`."""
        return entries

    def product(self, left: Any, right: Array) -> Array:
        return left @ right

    def split(self, atomic: Array, rest: Array, scale: Any = 0.0) -> Any:
        return FloatSplit.of(atomic, scale, rest, scale)

    def fourier_sums(self, weights: Array, angles: Array, count: int) -> Array:
        """The sum of weight * exp(i k angle), for each k in range(count)."""
        if len(weights) <= _FEW_POINTS:
            return np.exp(1j * np.outer(np.arange(count), angles)) @ weights
        # The weights are real, so the negative modes are wasted; centring them would round the phases of the low ones.
        return finufft.nufft1d1(_principal(angles), weights + 0j, 2 * count, isign=1, **_NUFFT)[count:]

    def fourier_series(self, rows: Sequence[Array], angles: Array) -> Array:
        """For each row, the sum of row_k * exp(-i k angle) at each angle."""
        count = len(rows[0])
        if len(angles) <= _FEW_POINTS:
            return np.array(rows) @ np.exp(-1j * np.outer(np.arange(count), _principal(angles)))
        modes = np.hstack([np.zeros((len(rows), count)), rows])
        return finufft.nufft1d2(_principal(angles), modes, isign=-1, **_NUFFT).reshape(len(rows), -1)


def _principal(angles: Array) -> Array:
    return angles - 2 * math.pi * np.round(angles / (2 * math.pi))


@functools.lru_cache(maxsize=128)
def _float_gauss(order: int) -> tuple[Array, Array]:
    """From balls, since NumPy's weights lose digits as the order grows."""
    with extra(64 - ctx.prec):
        nodes, weights = _ball_gauss(order, 64)
    return nodes.astype(float), weights.astype(float)


@functools.lru_cache(maxsize=128)
def _ball_gauss(order: int, bits: int) -> tuple[Array, Array]:
    pairs = sorted(gauss_legendre(order), key=lambda pair: pair[0].mid())
    return np.array([node for node, _ in pairs]), np.array([weight for _, weight in pairs])


def _elementwise(function: Any) -> Any:
    return staticmethod(np.frompyfunc(function, 1, 1))


class BallField(Field):
    """Balls at the current precision, in arrays of objects. Every `scale` is 0."""

    has_range = True
    i = acb(0, 1)
    exp, log = _elementwise(lambda value: value.exp()), _elementwise(lambda value: value.log())
    real = _elementwise(lambda value: value.real)
    normal_cdf = _elementwise(lambda score: (-score / arb(2).sqrt()).erfc() / 2)

    @property
    def pi(self) -> arb:
        return arb.pi()

    def number(self, value: Fraction | arb | float) -> arb:
        return to_ball(value) if isinstance(value, Fraction) else arb(value)

    def array(self, values: Array) -> Array:
        return np.frompyfunc(arb, 1, 1)(np.asarray(values, dtype=float))

    def sizes(self, values: Array) -> Array:
        return np.frompyfunc(lambda value: value.abs_upper(), 1, 1)(values)

    def gauss(self, order: int) -> tuple[Array, Array]:
        return _ball_gauss(order, ctx.prec)

    def legendre(self, degree: int, points: Array) -> Array:
        return np.array([point.legendre_p(degree).mid() for point in points])

    def matrix(self, entries: Array) -> acb_mat:
        return acb_mat(entries.tolist())

    def product(self, left: acb_mat, right: Array) -> Array:
        return np.array((left * self.matrix(right)).tolist())

    def split(self, atomic: Array, rest: Array, scale: Any = 0.0) -> Any:
        return BallSplit(atomic + arb(0), atomic + rest + arb(0))

    def fourier_sums(self, weights: Array, angles: Array, count: int) -> Array:
        return np.array(fourier_sums(list(weights), list(angles), count))

    def fourier_series(self, rows: Sequence[Array], angles: Array) -> Array:
        turns = [acb(0, -angle).exp() for angle in angles]
        return np.array([[pgf.horner(list(row), turn) for turn in turns] for row in rows])


FLOATS, BALLS = Field(), BallField()


def log_sizes(values: Array) -> Array:
    """The natural logarithms of the moduli of floats or balls, as floats."""
    values = np.asarray(values)
    if values.dtype != object:
        return np.log(np.abs(values))
    return np.array([log_size(acb(value)) for value in values.ravel()]).reshape(values.shape)
