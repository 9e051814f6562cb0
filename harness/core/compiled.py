"""How hot loops are compiled.

numba's cache misses an edit to a callee in another file, so a compiled function calls only
compiled functions of its own file.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def _compile(function: F, fastmath: set[str]) -> F:
    options = {"fastmath": fastmath, "error_model": "numpy"}
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # Nowhere to write a cache: compile in each process.
        return cast(F, numba.njit(**options)(function))


def compiled(function: F) -> F:
    """Compile with sums kept in order, so that a row's result doesn't depend on its neighbours."""
    return _compile(function, {"contract"})


def vectorised(function: F) -> F:
    """Compile with leave to reorder sums, which lets them use vector instructions."""
    return _compile(function, {"contract", "reassoc", "nsz"})
