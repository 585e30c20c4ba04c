"""The Ray actor class, which checks its node and then hands every call to a `Worker`."""

import functools
import os
from typing import Any

import ray

from islands.config.packages import release


@functools.cache
def host_class() -> Any:
    """Returns the actor class.

    It is defined in a function so that Ray sends its code. It can then run on a node that lacks this package, and say
    so.
    """
    expected = release()

    class Host:
        worker: Any = None

        def locate(self) -> tuple[str, dict[str, str]]:
            """Returns what is wrong with the node, if anything, and the location fields of a `Launched`."""
            os.environ["ISLANDS_WORKER"] = "1"
            os.environ.setdefault("NUMBA_NUM_THREADS", "1")
            context = ray.get_runtime_context()
            box, node_id = context.get_actor_id(), context.get_node_id()
            self.output = os.path.join(context.get_temp_dir(), context.get_session_name(), "islands", box)
            node = f"{ray.util.get_node_ip_address()}/{node_id[:8]}"
            place = {"node": node, "node_id": node_id, "box": box, "output": self.output}
            try:
                from islands.config import packages
            except ImportError as error:
                return f"cannot import islands ({error}); install the same version on every node", place
            if packages.release() != expected:
                return f"has islands {packages.release()} and the driver {expected}; install the same version", place
            return "", place

        def load(self, task: Any, relay: Any) -> None:
            self.worker = self.worker or task.worker(relay, self.output)
            self.worker.load(task)

        def call(self, method: str, *arguments: Any) -> Any:
            return getattr(self.worker, method)(*arguments)

    return ray.remote(Host)


def new_host(share: float, gpus: float, runtime_env: dict[str, Any] | None) -> Any:
    # With `max_concurrency` or concurrency groups, Ray would run every call away from the main thread.
    options = {"num_cpus": share, "num_gpus": gpus, "scheduling_strategy": "SPREAD"}
    return host_class().options(**options, **({"runtime_env": runtime_env} if runtime_env else {})).remote()
