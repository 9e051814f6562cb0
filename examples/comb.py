"""A coreset written in C. Build it first: cc -O2 -shared -fPIC -o libcomb.so comb.c"""

import ctypes
from pathlib import Path

import numpy as np

import harness

LIBRARY = Path(__file__).with_name("libcomb.so")
c_comb = ctypes.CDLL(str(LIBRARY)).comb
c_comb.restype = None
c_comb.argtypes = [
    np.ctypeslib.ndpointer(np.float64, flags="C"),
    *(ctypes.c_int64, ctypes.c_int64, ctypes.c_double, ctypes.c_double),
    np.ctypeslib.ndpointer(np.int64, flags="C"),
]


# With `depends`, building the library again makes stored results stale.
@harness.coreset("comb", objectives=["any"], depends=[LIBRARY])
def comb(points, weights, size, problem, rng):
    """Systematic sampling by weight, in C."""
    weights = np.ascontiguousarray(weights, dtype=np.float64)
    rows, step = np.empty(size, dtype=np.int64), weights.sum() / size
    c_comb(weights, len(weights), size, step, rng.random(), rows)  # randomness comes from rng
    return harness.Subset(rows, np.full(size, step))
