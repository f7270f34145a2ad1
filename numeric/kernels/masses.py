"""Probabilities at consecutive indices, as a polynomial."""

import dataclasses

from flint import arb, arb_poly


@dataclasses.dataclass(frozen=True)
class Masses:
    """Probabilities from the index `first` on.

    A law with no least value is cut: `lost` then bounds the probability left out, anywhere below the last index.
    """

    first: int
    poly: arb_poly
    lost: arb = dataclasses.field(default_factory=lambda: arb(0))

    def between(self, first: int, stop: int) -> list[arb]:
        size = max(0, stop - first)
        known: list[arb] = self.placed(first, stop).coeffs()
        return known + [arb(0)] * (size - len(known))

    def placed(self, first: int, stop: int) -> arb_poly:
        """The polynomial whose constant term is the probability at `first`."""
        shift = self.first - first
        if shift >= stop - first:
            return arb_poly()
        return (self.poly.left_shift(shift) if shift >= 0 else self.poly.right_shift(-shift)).truncate(stop - first)
