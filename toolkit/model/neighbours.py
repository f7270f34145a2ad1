"""Laws from other libraries."""

from typing import Any

from tailsum.symbolic.law import Law


def foreign_law(value: Any) -> Law | None:
    """The declaration of a frozen scipy.stats distribution or a sympy.stats variable; None for anything else."""
    return None
