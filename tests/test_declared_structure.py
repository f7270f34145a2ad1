"""A law that the algorithms have never seen is served by what it declares, whatever its class."""

import sympy as sp

from tailsum.symbolic.asymptotics.grid import Grid, grid_of
from tailsum.symbolic.closed_forms.masses import exact_masses
from tailsum.symbolic.exact_cdf import exact_cdf
from tailsum.symbolic.law import Move
from tailsum.symbolic.laws.compound import Compound
from tailsum.symbolic.laws.derived import Derived
from tailsum.symbolic.laws.geometric import Geometric


class Odd(Derived):
    """2 N + 1."""

    support = sp.S.One, sp.oo
    span = sp.S.One

    def __init__(self, law):
        self.declare(law=law)

    @property
    def move(self):
        return Move(self.law, lambda k: [2 * k + 1], lambda y: (y - 1) / 2)


def test_a_new_map_of_a_law_needs_no_change_to_the_algorithms():
    law = Odd(Geometric(p=sp.S.Half))
    assert grid_of(law) == Grid(1, 2)
    assert exact_cdf(law, sp.Integer(4)) == sp.Rational(3, 4)
    assert exact_masses(law, sp.S.One, 0, 6) == [0, sp.S.Half, 0, sp.Rational(1, 4), 0, sp.Rational(1, 8)]
    # A total of 3 is one claim of 3, or three claims of 1.
    total = Compound(Geometric(p=sp.S.Half), law)
    assert exact_masses(total, sp.S.One, 3, 4) == [sp.Rational(1, 4 * 4) + sp.Rational(1, 16 * 8)]
