"""numba's cache, without the wait at a process's first load.

Before a load, numba imports all that it would need to compile, scipy.linalg too. That is a third
of our start-up, and cached code needs only its runtime. A miss imports them as it compiles.
"""

from typing import Any

from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys


class QuickCache(FunctionCache):  # type: ignore[misc]
    def load_overload(self, signature: Any, context: Any) -> Any:
        # numba holds its compiler lock here. If it stops calling `refresh`, we only lose the gain.
        context.refresh = lambda: rtsys.initialize(context)
        try:
            return super().load_overload(signature, context)
        finally:
            del context.refresh
