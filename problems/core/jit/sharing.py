"""Sharing numba with a user who has settings and a cache of their own. Importing this module arranges both."""

import hashlib
from typing import Any

import numba
from numba.core import caching, event

USER_FILE = "_islands_user_"  # begins the name of each module that is loaded as `file.py:name`


class _CompileKernels(event.Listener):
    """Under NUMBA_DISABLE_JIT the user's functions stay Python, as asked. Kernels have no form but the compiled one.

    They get as far as compiling by themselves, but numba would leave the routines that they call uncompiled.
    """

    def __init__(self) -> None:
        self._settings: list[int] = []  # compiles nest, and numba's lock lets only one thread compile

    def on_start(self, _: Any) -> None:
        self._settings.append(numba.config.DISABLE_JIT)
        numba.config.DISABLE_JIT = 0

    def on_end(self, _: Any) -> None:
        numba.config.DISABLE_JIT = self._settings.pop()


def _kept_apart(locator: Any) -> Any:
    """A cache locator like numba's own, but with other file names for the functions of a user's file.

    An entry names its module, which numba imports to load it. Ours cannot be imported by the user's other programs,
    and loading one of theirs would run the file a second time.
    """

    class Apart(locator):
        def __init__(self, function: Any, file: str) -> None:
            super().__init__(function, file)
            self._suffix = hashlib.sha256(function.__module__.encode()).hexdigest()[:8]

        @classmethod
        def from_function(cls, function: Any, file: str) -> Any:
            return super().from_function(function, file) if str(function.__module__).startswith(USER_FILE) else None

        def get_disambiguator(self) -> str:
            return f"{super().get_disambiguator()}-islands-{self._suffix}"

    return Apart


event.register("numba:compile", _CompileKernels())
caching.CacheImpl._locator_classes[:0] = map(
    _kept_apart, (caching.UserProvidedCacheLocator, caching.InTreeCacheLocator, caching.UserWideCacheLocator)
)
