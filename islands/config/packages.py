"""Guards the private packages `problems` and `algorithms`, whose names a user's own files may have too."""

import functools
import hashlib
import importlib.machinery
import importlib.util
import os
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PRIVATE = ("problems", "algorithms")


def claim_packages() -> None:
    """Makes sure that both names mean our packages, or says which file is in the way."""
    # Ray's workers and `python -m` put the current folder first on the path. A file there was not imported on purpose,
    # so our package is loaded in its place without an error.
    unasked = "ISLANDS_WORKER" in os.environ or sys.argv[:1] == ["-m"]
    for name in PRIVATE:
        module = sys.modules.get(name)
        found = getattr(module, "__file__", None) if module else getattr(importlib.util.find_spec(name), "origin", None)
        if found and Path(found).resolve().parent == ROOT / name:
            continue
        if found and (module or not unasked):
            raise ImportError(f"{found} hides the package {name!r}, which islands needs; give it another name")
        spec = importlib.machinery.PathFinder.find_spec(name, [str(ROOT)])
        assert spec and spec.loader
        sys.modules[name] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(sys.modules[name])


@functools.cache
def release() -> str:
    """The version, with a digest of the code. Only the same release repeats a search step for step."""
    digest = hashlib.sha256()
    for package in ("islands", *PRIVATE):
        for path in sorted(path for suffix in ("py", "toml") for path in (ROOT / package).rglob(f"*.{suffix}")):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return f"{sys.modules['islands'].__version__}+{digest.hexdigest()[:12]}"
