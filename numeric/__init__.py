"""Numbers from the declarations of laws: kernels, inversion, roots and precision control."""

from tailsum.numeric import expressions as expressions
from tailsum.numeric.lattice import cells as cells
from tailsum.numeric.lattice import counts as counts
