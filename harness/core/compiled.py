"""How hot loops are compiled.

numba's cache misses an edit to a callee in another file. So a compiled function calls only those
of its own file, and the primitives of `lanes`, whose source is part of its name in the cache.
"""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from harness.core.summary import Array

F = TypeVar("F", bound=Callable[..., Any])
_SHARED = zlib.crc32(
    b"".join(Path(__file__).with_name(name).read_bytes() for name in ("compiled.py", "lanes.py"))
)


def _compile(function: F, fastmath: set[str]) -> F:
    function.__qualname__ += f"_{_SHARED:08x}"
    # A callee that may reorder sums is inlined. Otherwise each caller carries its own version, and
    # which one runs would depend on whether the process compiled it or loaded it from the cache.
    options = {"fastmath": fastmath, "error_model": "numpy", "forceinline": "reassoc" in fastmath}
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


def inlined(function: F) -> F:
    """For a helper in an inner loop, where even a call would cost too much."""
    return cast(F, numba.njit(forceinline=True, error_model="numpy", _nrt=False)(function))


def frozen(array: Array) -> Array:
    """A read-only view. numba compiles anew for each mix of read-only and writable arguments."""
    if array.flags.writeable:
        array = array.view()
        array.setflags(write=False)
    return array
