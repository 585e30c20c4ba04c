"""Getting a Ray: the caller's, a cluster's, or a private one that listens on loopback only."""

import contextlib
import importlib
import logging
import os
import secrets
import signal
import socket
import sys
import threading
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest import mock

from islands.errors import RunError
from islands.settings import Settings, endpoint_of
from islands.team import local_cpus

_QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_SCHEDULER_EVENTS": "0",
    "RAY_DISABLE_IMPORT_WARNING": "1",
}
# A private Ray has no use for these, and they take CPU from the search. The API server would also ask the
# metadata addresses of three clouds where it is running, even with usage statistics off.
_UNWANTED = ("start_api_server", "start_monitor", "start_log_monitor")
_PRIVATE = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_enable_metrics_collection": "0",
    "RAY_task_events_report_interval_ms": "0",
    "RAY_worker_niceness": "0",  # at Ray's 15, any other busy program would leave an island 3% of its core
}
_CONNECT_SECONDS = 10


def ray_is_running() -> bool:
    return "ray" in sys.modules and bool(sys.modules["ray"].is_initialized())


def import_ray() -> Any:
    """In a notebook, the import would advise installing widgets."""
    level = logging.root.manager.disable
    logging.disable(max(level, logging.INFO))
    try:
        return importlib.import_module("ray")
    finally:
        logging.disable(level)


def joins_cluster(settings: Settings) -> bool:
    return settings.engine == "ray" and (ray_is_running() or settings.address not in (None, "local"))


@contextlib.contextmanager
def connected(settings: Settings) -> Iterator[None]:
    """Leaves Ray as it was: running if the caller started it, and otherwise gone."""
    if ray_is_running():
        yield
        return
    private = not joins_cluster(settings)
    environment = {key: value for key, value in _QUIET.items() if key not in os.environ}
    if private:
        environment |= _PRIVATE | _private_token()
    else:
        _probe(str(settings.address))
    with contextlib.ExitStack() as stack:
        stack.enter_context(_environment(environment))
        ray = import_ray()
        from ray._private import node, ray_constants, worker

        # Ray reads these two from the environment when it is imported, which may have been long ago.
        stack.enter_context(mock.patch.object(ray_constants, "RAY_ENABLE_UV_RUN_RUNTIME_ENV", False))
        # Whatever the logging level, Ray prints its nodes' warnings, such as that many actors are starting.
        stack.enter_context(mock.patch.object(worker, "print_to_stdstream", lambda *_, **__: None))
        if private:
            stack.enter_context(mock.patch.object(ray_constants, "ENABLE_RAY_CLUSTER", False))
            stack.enter_context(_environment({"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}))
            for name in _UNWANTED:
                stack.enter_context(mock.patch.object(node.Node, name, lambda *_, **__: None))
        stack.callback(ray._raylet.AuthenticationTokenLoader.instance().reset_cache)  # the next Ray's may differ
        stack.callback(ray.shutdown)
        options: dict[str, Any] = {"address": settings.address}
        if private:
            options = {
                "address": "local",
                "num_cpus": settings.cpus or local_cpus(),
                "include_dashboard": False,
            }
        _initialise(settings, options)
        yield


def _initialise(settings: Settings, options: dict[str, Any]) -> None:
    import ray

    where = f"Ray at {options['address']}" if options["address"] != "local" else "a local Ray"
    main = threading.current_thread() is threading.main_thread()
    handler = signal.getsignal(signal.SIGTERM)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            ray.init(
                **options,
                runtime_env=settings.runtime_env,
                log_to_driver=False,
                logging_level=logging.CRITICAL,
            )
    except ray.exceptions.AuthenticationError:
        raise RunError(
            f"{where} wants another authentication token. Put the cluster's in RAY_AUTH_TOKEN or ~/.ray/auth_token"
        ) from None
    except Exception as error:
        raise RunError(f"cannot use {where}: {' '.join(str(error).split())}") from error
    finally:
        if main and handler is not None:
            signal.signal(signal.SIGTERM, handler)  # Ray replaces it


def _probe(address: str) -> None:
    """Ray would retry an address that nothing listens on for many minutes."""
    try:
        if endpoint := endpoint_of(address):
            socket.create_connection(endpoint, _CONNECT_SECONDS).close()
    except OSError as error:
        raise RunError(f"cannot reach a Ray cluster at {address}: {error.strerror or error}") from None


def _private_token() -> dict[str, str]:
    """Ray keeps its token in the home folder, and fails if it cannot write there."""
    folder = Path(os.path.expanduser("~/.ray"))
    if {"RAY_AUTH_TOKEN", "RAY_AUTH_TOKEN_PATH"} & set(os.environ) or os.access(folder / "auth_token", os.R_OK):
        return {}
    return {"RAY_AUTH_TOKEN": secrets.token_hex(32)}


@contextlib.contextmanager
def _environment(values: dict[str, str]) -> Iterator[None]:
    before = {key: os.environ.get(key) for key in values}
    os.environ.update(values)
    try:
        yield
    finally:
        for key, value in before.items():
            os.environ.pop(key, None) if value is None else os.environ.update({key: value})
