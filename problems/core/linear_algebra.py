"""Linear algebra whose results do not depend on the number of cores."""

import functools
from contextlib import AbstractContextManager
from typing import Any


@functools.cache
def _thread_pools() -> Any:
    import scipy.linalg  # noqa: F401  (so that its library is found too)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def one_thread() -> AbstractContextManager[Any]:
    """Threads make small matrices slower, and their number would change the rounding."""
    return _thread_pools().limit(limits=1)
