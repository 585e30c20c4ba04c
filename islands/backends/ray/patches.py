"""Patches to Ray's private names, each for something that Ray has no public setting for.

They are the reason why pyproject.toml allows only one minor version of Ray. All are looked up before Ray starts, since
without them a private Ray would use the network beyond this machine.
"""

import contextlib
import functools
import os
import pkgutil
import shlex
import sys
from collections.abc import Iterator
from typing import Any
from unittest import mock

from islands.backends.ray import template
from islands.backends.ray.sweeper import MARK
from islands.config.packages import ROOT
from islands.errors import RunError

SUPPORTED_RAY = "2.61"
_PERSIST_PORT, _UNUSED = "ray._raylet.persist_port", -1
# A node ends when an agent does, so this stands in for one. It ends when the node has.
_IDLE = "import os, time; parent = os.getppid(); any(time.sleep(0.2) for _ in iter(lambda: os.getppid() == parent, 0))"
_TEMPLATE = f"import sys; sys.path.insert(0, sys.argv[1]); from {template.__name__} import serve; serve(sys.argv[2])"
_AGENT, _WORKER = "--dashboard_agent_command", "--python_worker_command"
_AGENT_PORTS = "metrics_agent_port", "metrics_export_port", "dashboard_agent_listen_port"


@contextlib.contextmanager
def patched_ray(private: str | None, forks: bool = False) -> Iterator[None]:
    """`private` is the folder of a Ray that islands starts itself, whose workers may be `forks` of a template.

    Every change is undone at the end.
    """
    changes: dict[str, Any] = {
        # Under `uv run`, Ray would upload the current folder and build an environment for the workers. It reads
        # the variable of this name only when it is imported, which the caller may have done long ago.
        "ray._private.ray_constants.RAY_ENABLE_UV_RUN_RUNTIME_ENV": False,
        # Whatever the logging level, Ray prints its nodes' warnings, such as that many actors are starting.
        "ray._private.worker.print_to_stdstream": _do_nothing,
    }
    if private:
        parameters, start = "ray._private.parameter.RayParams", "ray._private.services.start_ray_process"
        changes |= {
            # This makes Ray listen on loopback only. Its variable, too, is read only on import.
            "ray._private.ray_constants.ENABLE_RAY_CLUSTER": False,
            # The API server asks three clouds' metadata addresses where it is, even with usage statistics off.
            "ray._private.node.Node.start_api_server": _do_nothing,
            # Two idle processes would take CPU from the start. `ray start` can omit them, but `ray.init` cannot.
            parameters: functools.partial(_find(parameters), no_monitor=True, include_log_monitor=False),
            start: functools.partial(_start_without_agent, _marking(_find(start), private), forks),
        }
    # Ray keeps the first token that it reads, but the next Ray of this process may want another.
    token_loader = "ray._raylet.AuthenticationTokenLoader"
    for name in (*changes, f"{token_loader}.instance", f"{token_loader}.reset_cache", _PERSIST_PORT):
        _find(name)
    with contextlib.ExitStack() as stack:
        for name, value in changes.items():
            stack.enter_context(mock.patch(name, value))
        stack.callback(_find(token_loader).instance().reset_cache)
        if private:
            _find(token_loader).instance().reset_cache()
            reread_environment()
        yield


def reread_environment() -> None:
    """Ray reads its settings once, and whether to authenticate is among them."""
    _find("ray._raylet.Config.initialize")("")


def _marking(start: Any, folder: str) -> Any:
    """Gives each of Ray's processes, and no other, the variable by which the sweeper finds it."""
    marks = {MARK: folder, "SPT_NOENV": "1"}  # without the second, a process's new title would overwrite the first

    def start_marked(*arguments: Any, env_updates: dict[str, str] | None = None, **options: Any) -> Any:
        return start(*arguments, env_updates=(env_updates or {}) | marks, **options)

    return start_marked


def _start_without_agent(start: Any, forks: bool, command: list[str], *arguments: Any, **options: Any) -> Any:
    """A node's agent for the dashboard and metrics takes much of the time that Ray needs to start."""
    flags = dict(word.partition("=")[::2] for word in command)
    if _AGENT in flags:
        bare = [sys.executable, "-I", "-S", "-c"]
        changed = {_AGENT: shlex.join([*bare, _IDLE])}
        if forks:
            address = os.path.join(os.path.dirname(flags["--raylet_socket_name"]), "template")
            changed[_AGENT] = shlex.join([sys.executable, "-P", "-c", _TEMPLATE, str(ROOT), address])
            changed[_WORKER] = f"{shlex.join([*bare, template.REQUEST, address])} {flags[_WORKER]}"
        command = [f"{key}={changed[key]}" if (key := word.partition("=")[0]) in changed else word for word in command]
        for name in _AGENT_PORTS:  # the node waits for these
            _find(_PERSIST_PORT)(flags["--session_dir"], flags["--node_id"], name, _UNUSED)
    return start(command, *arguments, **options)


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
