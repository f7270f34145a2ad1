"""The optional dependencies."""

import importlib
from typing import Any

from tailsum.symbolic.errors import TailsumError


class MissingExtra(TailsumError, ImportError):
    """An optional dependency is not installed."""


def require(module: str, extra: str) -> Any:
    """The module, or an error that says which extra (plot, xlsx, pandas or dask) installs it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise MissingExtra(f'this needs {package}; install it with: pip install "tailsum[{extra}]"') from error
