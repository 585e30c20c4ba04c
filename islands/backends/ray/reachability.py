"""Detects at once that a cluster cannot be joined from here. Ray itself would keep trying for minutes."""

import contextlib
import itertools
import os
import re
import socket
from pathlib import Path

import psutil

from islands.config.placement import CLIENT_PORT, endpoint_of
from islands.errors import RunError

_CONNECT_SECONDS = 10


def is_client_address(address: str) -> bool:
    """Through Ray Client, a server on the head makes Ray's calls for a driver that is outside the cluster."""
    return address.startswith("ray://")


def check_reachable(address: str) -> None:
    if not (endpoint := endpoint_of(address)):
        return
    advice = "" if is_client_address(address) or _has_node(endpoint[1]) else no_node_advice(address)
    try:
        socket.create_connection(endpoint, _CONNECT_SECONDS).close()
    except OSError as error:
        cause = f"{error.strerror or error}{advice and f'. Also, {advice}'}"
        raise RunError(f"cannot reach a Ray cluster at {address}: {cause}") from None
    if advice:
        raise RunError(f"cannot use Ray at {address}: {advice}")


def no_node_advice(address: str) -> str:
    host = address.rpartition(":")[0] or "HEAD"
    return (
        "this machine runs no node of that cluster, which an address without ray:// needs."
        f" Use --address ray://{host}:{CLIENT_PORT}, or send the command with `ray job submit`"
    )


def _has_node(port: int) -> bool:
    """Whether a process here may belong to a cluster whose head listens on this port.

    Hosts are not compared, since one head can go by many names and addresses.
    """
    names_port = re.compile(rf"(address[= ]\S+:|gcs_server_port=){port}\b")
    for process in psutil.process_iter(["cmdline"]):
        words = process.info["cmdline"] or [""]
        names = [Path(word).name for word in words[:3]]
        is_node = names[0] in ("raylet", "gcs_server") or ("ray", "start") in itertools.pairwise(names)
        if is_node and names_port.search(" ".join(words)) and _shares_network(process.pid):
            return True
    return False


def _shares_network(pid: int) -> bool:
    """Whether a process is in our network namespace. A node in a container is visible here, but is not."""
    with contextlib.suppress(OSError):
        return os.readlink(f"/proc/{pid}/ns/net") == os.readlink("/proc/self/ns/net")
    return True
