"""A disk cache for kernels that never serves stale code.

numba's own cache notices edits only in a kernel's own file. Here an entry is valid for the text of that
file, of the files that define its argument types, and of all they import from our packages. Entries are named by that
text and not by where it lies, so that all installs and clones of a user share them.
"""

import contextlib
import functools
import gc
import hashlib
import os
import pickle
import re
import stat
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numba
from numba.core import compiler, serialize, types
from numba.core.caching import NullCache
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher, cpu_target
from numba.core.runtime import rtsys

from problems.core.interrupts import interruptible
from problems.core.jit.linking import Whole

_VERSIONS_KEPT = 8  # of one kernel and signature
_IMPORT = re.compile(rb"^from ((?:problems|algorithms)[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


class CachedKernel(CPUDispatcher):
    """A compiled function that is compiled once per machine, however many processes ask at once."""

    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        super().__init__(function, targetoptions=options, pipeline_class=Whole)
        self._cache = _Entries(function)

    def compile(self, signature: Any) -> Any:
        # numba's lock comes first, and then those of the files from caller to callee, so nobody waits in a circle.
        with interruptible(), global_compiler_lock, _locked(self._cache.path(signature)), uncollected():
            return super().compile(signature)

    def __reduce__(self) -> str:
        return self.py_func.__qualname__  # by name, or a copy would arrive without its cache


class _Entries(NullCache):
    """One kernel's cache, with a file for each signature and each version of the sources."""

    def __init__(self, function: Any) -> None:
        self._module = function.__module__
        source_digest(self._module)
        self._name = f"{function.__module__}.{function.__qualname__}"

    def path(self, signature: Any) -> Path | None:
        folder = cache_folder()
        modules = sorted(_modules_of(signature))
        key = _hash(repr((tuple(signature), modules)).encode())
        version = _hash("".join(map(source_digest, (self._module, *modules))).encode())
        return folder / f"{self._name}-{key}.{version}" if folder else None

    def load_overload(self, signature: Any, context: Any) -> Any:
        path = self.path(signature)
        try:
            stored = path.read_bytes() if path else b""
        except OSError:
            return None
        header, _, payload = stored.partition(b"\n")
        if header != _hash(payload).encode():  # a half-written entry is a cache miss
            return None
        rtsys.initialize(context)
        return compiler.CompileResult._rebuild(context, *pickle.loads(payload))

    def save_overload(self, signature: Any, result: Any) -> None:
        path = self.path(signature)
        if path and not result.library.has_dynamic_globals:
            payload = serialize.dumps(result._reduce())
            with contextlib.suppress(OSError):  # a full disk costs a later compile, not this run
                path.write_bytes(_hash(payload).encode() + b"\n" + payload)
                for old in sorted(path.parent.glob(f"{path.stem}.*"), key=os.path.getmtime)[:-_VERSIONS_KEPT]:
                    old.unlink()


@functools.cache
def cache_folder() -> Path | None:
    """The first cache folder that is private and writable, or None. Each compiler and kind of CPU has its own."""
    machine = cpu_target.target_context.codegen().magic_tuple()
    key = _hash(repr((sys.version, numba.__version__, machine, numba.config.BOUNDSCHECK)).encode())
    user = os.getuid() if hasattr(os, "getuid") else 0
    places = [
        Path(numba.config.CACHE_DIR or os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "islands",
        Path(tempfile.gettempdir()) / f"islands-cache-{user}",
    ]
    for place in places:
        with contextlib.suppress(OSError):
            place.mkdir(mode=0o700, parents=True, exist_ok=True)
            if _is_private(place):
                (place / key).mkdir(mode=0o700, exist_ok=True)
                if _is_private(place / key):
                    tempfile.TemporaryFile(dir=place / key).close()
                    return (place / key).resolve()
    return None


def _is_private(folder: Path) -> bool:
    """Whether nobody else can put files in the folder, or another folder in its place. Entries are code."""
    if not hasattr(os, "getuid"):  # Windows has no modes, and keeps a user's folders private by itself
        return True
    own, *above = (each.stat() for each in (folder.resolve(), *folder.resolve().parents))
    # Above it, a group's right is accepted: many systems give each user a group of their own, and a umask of 002.
    replaceable = any(each.st_mode & stat.S_IWOTH and not each.st_mode & stat.S_ISVTX for each in above)
    return own.st_uid == os.getuid() and not own.st_mode & (stat.S_IWGRP | stat.S_IWOTH) and not replaceable


@contextlib.contextmanager
def uncollected() -> Iterator[None]:
    """Compiling makes millions of objects, which the garbage collector would scan again and again."""
    with contextlib.ExitStack() as stack:
        if gc.isenabled():
            stack.callback(gc.enable)
        gc.disable()
        yield


@contextlib.contextmanager
def _locked(path: Path | None) -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        if path and sys.platform != "win32":
            import fcntl

            with contextlib.suppress(OSError):
                fcntl.flock(stack.enter_context(path.open("ab")), fcntl.LOCK_EX)
        yield


def _modules_of(signature: Any) -> set[str]:
    """The modules that define the named tuples among these types, and with them their operations."""
    modules = set()
    for argument in signature:
        if isinstance(argument, types.BaseNamedTuple):
            modules |= {argument.instance_class.__module__} | _modules_of(argument.types)
    return modules


@functools.cache
def source_digest(module: str) -> str:
    """A hash of the module's source and of everything that it imports from our packages.

    Call it while the module is being imported: later, the files may no longer be the code that runs.
    """
    texts: dict[str, bytes] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        if name not in texts:
            texts[name], imported = _source(name)
            waiting += imported
    return _hash(b"".join(texts[name] for name in sorted(texts)))


@functools.cache
def _source(module: str) -> tuple[bytes, list[str]]:
    """A module's text, and the names that it imports from our packages, some of which are modules."""
    file = getattr(sys.modules.get(module), "__file__", None)
    text = Path(file).read_bytes() if file else b""
    imported = []
    for package, names in _IMPORT.findall(text):
        imported.append(package.decode())
        imported += [f"{package.decode()}.{name}" for name in re.findall(r"\w+", names.decode())]
    return text, imported


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:20]
