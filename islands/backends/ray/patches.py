"""Patches to Ray's private names, each for something that Ray has no public setting for.

They are the reason why pyproject.toml allows only one minor version of Ray. All are looked up before Ray starts, since
without them a private Ray would use the network beyond this machine.
"""

import contextlib
import functools
import pkgutil
from collections.abc import Iterator
from typing import Any
from unittest import mock

from islands.errors import RunError

SUPPORTED_RAY = "2.61"


@contextlib.contextmanager
def patched_ray(private: bool) -> Iterator[None]:
    """`private` is for a Ray that islands starts itself. Every change is undone at the end."""
    changes: dict[str, Any] = {
        # Under `uv run`, Ray would upload the current folder and build an environment for the workers. It reads
        # the variable of this name only when it is imported, which the caller may have done long ago.
        "ray._private.ray_constants.RAY_ENABLE_UV_RUN_RUNTIME_ENV": False,
        # Whatever the logging level, Ray prints its nodes' warnings, such as that many actors are starting.
        "ray._private.worker.print_to_stdstream": _do_nothing,
    }
    if private:
        parameters = "ray._private.parameter.RayParams"
        changes |= {
            # This makes Ray listen on loopback only. Its variable, too, is read only on import.
            "ray._private.ray_constants.ENABLE_RAY_CLUSTER": False,
            # The API server asks three clouds' metadata addresses where it is, even with usage statistics off.
            "ray._private.node.Node.start_api_server": _do_nothing,
            # Two idle processes would take CPU from the start. `ray start` can omit them, but `ray.init` cannot.
            parameters: functools.partial(_find(parameters), no_monitor=True, include_log_monitor=False),
        }
    # Ray keeps the first token that it reads, but the next Ray of this process may want another.
    token_loader = "ray._raylet.AuthenticationTokenLoader"
    for name in (*changes, f"{token_loader}.instance", f"{token_loader}.reset_cache"):
        _find(name)
    with contextlib.ExitStack() as stack:
        for name, value in changes.items():
            stack.enter_context(mock.patch(name, value))
        stack.callback(_find(token_loader).instance().reset_cache)
        yield


def _find(name: str) -> Any:
    import ray

    try:
        return pkgutil.resolve_name(name)
    except (ImportError, AttributeError):
        raise RunError(
            f"Ray {ray.__version__} lacks {name}, which islands needs."
            f" Run pip install 'ray[default]=={SUPPORTED_RAY}.*', or use --engine inline"
        ) from None


def _do_nothing(*arguments: Any, **options: Any) -> None:
    pass
