"""Numbers from the declarations of laws. docs/architecture.md describes the floors of this package."""

# Importing these lets SymPy's evalf reach ball arithmetic, and ball arithmetic reach the numbers of a law.
from tailsum.numeric import law_functions as law_functions
from tailsum.numeric.arithmetic import expressions as expressions
from tailsum.numeric.ruin import lundberg_roots as lundberg_roots
