"""What the settings and this machine say about where a run will take place."""

import contextlib
import sys
from urllib.parse import urlsplit

from problems.core.errors import InputError

CLIENT_PORT = 10001  # where a head serves ray:// addresses by default


def local_cpus() -> int:
    """The CPUs that this process may use, within a container's quota."""
    import loky

    return int(loky.cpu_count())


def ray_is_running() -> bool:
    return "ray" in sys.modules and bool(sys.modules["ray"].is_initialized())


def endpoint_of(address: str | None) -> tuple[str, int] | None:
    """The host and port, if the address names them."""
    if address is None or address in ("auto", "local"):
        return None
    with contextlib.suppress(ValueError):
        parts = urlsplit(address if "://" in address else f"//{address}")
        if parts.hostname and parts.port and parts.scheme in ("", "ray"):
            return parts.hostname, parts.port
    raise InputError(
        f"--address: got {address!r}; allowed: ray://HOST:PORT of a head node (usually port {CLIENT_PORT}),"
        " or, on a node of the cluster, HOST:PORT (usually port 6379) or auto"
    )
