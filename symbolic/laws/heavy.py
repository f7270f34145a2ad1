"""What the subexponential laws have in common."""

import sympy as sp

from tailsum.symbolic.law import Law


class HeavyTailed(Law):
    abscissa = sp.S.Zero
    subexponential = True
