"""Keeps our use of numba from clashing with the user's numba settings and cache. It takes effect on import."""

import hashlib
from typing import Any

import numba
from numba.core import caching, event

USER_FILE = "_islands_user_"  # begins the name of each module that is loaded as `file.py:name`


class _CompileKernels(event.Listener):
    """Suspends NUMBA_DISABLE_JIT while a kernel compiles, since kernels cannot run as Python.

    A kernel starts compiling in spite of the setting, but numba would leave the routines that it calls uncompiled. The
    user's own functions stay Python, as asked.
    """

    def __init__(self) -> None:
        self._settings: list[int] = []  # compiles nest, and numba's lock lets only one thread compile

    def on_start(self, _: Any) -> None:
        self._settings.append(numba.config.DISABLE_JIT)
        numba.config.DISABLE_JIT = 0

    def on_end(self, _: Any) -> None:
        numba.config.DISABLE_JIT = self._settings.pop()


def _separate_locator(locator: Any) -> Any:
    """Derives from one of numba's cache locators, to give the functions of a user's file their own cache entries.

    An entry names its module, which numba imports to load it. We load a user's file under a special module name, which
    their other programs cannot import. Loading one of their entries here would run the file a second time.
    """

    class SeparateLocator(locator):
        def __init__(self, function: Any, file: str) -> None:
            super().__init__(function, file)
            self._suffix = hashlib.sha256(function.__module__.encode()).hexdigest()[:8]

        @classmethod
        def from_function(cls, function: Any, file: str) -> Any:
            return super().from_function(function, file) if str(function.__module__).startswith(USER_FILE) else None

        def get_disambiguator(self) -> str:
            return f"{super().get_disambiguator()}-islands-{self._suffix}"

    return SeparateLocator


event.register("numba:compile", _CompileKernels())
caching.CacheImpl._locator_classes[:0] = map(
    _separate_locator, (caching.UserProvidedCacheLocator, caching.InTreeCacheLocator, caching.UserWideCacheLocator)
)
