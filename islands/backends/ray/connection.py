"""Connects to Ray: the caller's own, a cluster, or a private instance that listens on loopback only."""

import contextlib
import importlib
import logging
import os
import secrets
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from typing import Any
from unittest import mock

from islands.backends.ray.patches import patched_ray, reread_environment
from islands.backends.ray.reachability import check_reachable, is_client_address, no_node_advice
from islands.backends.ray.sweeper import private_folder
from islands.config.placement import CLIENT_PORT, local_cpus, ray_is_running
from islands.config.settings import Settings
from islands.errors import RunError
from problems.core.errors import InputError

_QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_SCHEDULER_EVENTS": "0",
    "RAY_DISABLE_IMPORT_WARNING": "1",
}
_PRIVATE = {
    "RAY_AUTH_MODE": "token",  # loopback is open to all users of this machine
    "RAY_ENABLE_K8S_TOKEN_AUTH": "0",
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_enable_metrics_collection": "0",
    "RAY_task_events_report_interval_ms": "0",
    "RAY_worker_niceness": "0",  # at Ray's default of 15, a busy program leaves an island 3% of its core
}
_CLIENT_ATTEMPTS = 5
_CLIENT_SERVER_DIED = ("Starting Ray client server failed", "Proxy failed to Connect to backend")


def import_ray() -> Any:
    """Imports Ray with informational logging off, since in a notebook it would advise installing widgets."""
    level = logging.root.manager.disable
    logging.disable(max(level, logging.INFO))
    try:
        return importlib.import_module("ray")
    finally:
        logging.disable(level)


@contextlib.contextmanager
def connected(settings: Settings) -> Iterator[None]:
    """Provides Ray within the block. Afterwards it is shut down, unless the caller had started it."""
    if ray_is_running():
        yield
        return
    private = not settings.joins_cluster
    environment = {key: value for key, value in _QUIET.items() if key not in os.environ}
    with contextlib.ExitStack() as stack:
        if private:
            folder = stack.enter_context(private_folder())
            environment |= _PRIVATE | {"RAY_AUTH_TOKEN": secrets.token_hex(32), "RAY_TMPDIR": folder}
            stack.callback(reread_environment)  # once it is the caller's again
            options = {"address": "local", "num_cpus": settings.cpus or local_cpus(), "include_dashboard": False}
        else:
            check_reachable(str(settings.address))
            folder = None
            options = {"address": settings.address}
        stack.enter_context(_environment(environment))
        ray = import_ray()
        if private:  # only after the import, or this process could never again start a Ray that others can join
            stack.enter_context(_environment({"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}))
        # In a fork, the libraries have one thread each.
        forks = sys.platform == "linux" and settings.call_cpus == 1 and not settings.runtime_env
        stack.enter_context(patched_ray(folder, forks))
        stack.callback(ray.shutdown)
        _initialise(settings, options)
        if is_client_address(str(settings.address)):
            stack.enter_context(_as_client(str(settings.address)))
        yield


@contextlib.contextmanager
def _as_client(address: str) -> Iterator[None]:
    """Turns the many kinds of exception that Ray Client raises after losing its connection into one RunError."""
    import ray

    def refuse(*arguments: Any, **options: Any) -> None:
        if not ray.is_initialized():
            raise ConnectionError(address)

    # Without a connection, many of Ray's functions call `ray.init`, which would start or join some other Ray.
    with mock.patch.object(ray, "init", refuse), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "More than 10MB of messages")  # every long run gets there
        try:
            yield
        except Exception as error:
            if ray.is_initialized():
                raise
            raise RunError(f"the connection to Ray at {address} was lost") from error


def _initialise(settings: Settings, options: dict[str, Any]) -> None:
    import ray

    address = options["address"]
    where = f"Ray at {address}" if address != "local" else "a local Ray"
    main = threading.current_thread() is threading.main_thread()
    handler = signal.getsignal(signal.SIGTERM)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            _init_with_retries(
                **options, runtime_env=settings.runtime_env, log_to_driver=False, logging_level=logging.CRITICAL
            )
    except ray.exceptions.AuthenticationError:
        raise RunError(
            f"{where} wants another authentication token. Put the cluster's in RAY_AUTH_TOKEN or ~/.ray/auth_token"
        ) from None
    except Exception as error:
        raise RunError(f"cannot use {where}: {_explain(error, address)}") from error
    finally:
        if main and handler is not None:
            signal.signal(signal.SIGTERM, handler)  # Ray replaces it


def _init_with_retries(**options: Any) -> None:
    """Calls `ray.init`, and again if the head could not start the process that serves this client.

    The head forks that process while gRPC's threads run, which now and then kills it at once.
    """
    import ray

    for attempts_left in reversed(range(_CLIENT_ATTEMPTS)):
        try:
            ray.init(**options)
            return
        except ConnectionAbortedError as error:
            if not attempts_left or not any(message in str(error) for message in _CLIENT_SERVER_DIED):
                raise
            ray.shutdown()


def _explain(error: Exception, address: str) -> str:
    """Returns Ray's own message, or a better one where Ray's leaves out the cause."""
    if "No node info found" in str(error.__cause__):  # the nodes here belong to another cluster on the same port
        return no_node_advice(address)
    if "client connection timeout" in str(error):
        return f"no Ray Client server answers on that port. A head's usually listens on {CLIENT_PORT}"
    return " ".join(str(error).split())


@contextlib.contextmanager
def _environment(values: dict[str, str]) -> Iterator[None]:
    before = {key: os.environ.get(key) for key in values}
    os.environ.update(values)
    try:
        yield
    finally:
        for key, value in before.items():
            os.environ.pop(key, None) if value is None else os.environ.update({key: value})


def calls_for_gpus(settings: Settings, private: bool) -> int:
    """How many calls the GPUs allow at once. On a cluster without any, one call asks an autoscaler for some."""
    gpus, each = import_ray().cluster_resources().get("GPU", 0), settings.call_gpus
    if private and gpus < each:
        raise InputError(f"--call-gpus: got {each:g}; Ray finds {gpus:g} GPUs on this machine")
    return max(int(gpus // each if each >= 1 else gpus * int(1 / each + 1e-9)), 1)
