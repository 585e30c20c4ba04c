"""The Ray actor class that hosts an island, or evaluates for one."""

import functools
from typing import Any

from islands.packages import release


@functools.cache
def host_class() -> Any:
    """Defined in a function, so that Ray sends its code: it must run on a node that lacks this package."""
    import ray

    expected = release()

    class Host:
        def locate(self) -> tuple[str, str]:
            """The node, and what is wrong with it, if anything."""
            import os

            os.environ["ISLANDS_WORKER"] = "1"
            os.environ.setdefault("NUMBA_NUM_THREADS", "1")
            node = f"{ray.util.get_node_ip_address()}/{ray.get_runtime_context().get_node_id()[:8]}"
            try:
                from islands import packages
            except ImportError as error:
                return node, f"cannot import islands ({error}); install the same version on every node"
            if packages.release() != expected:
                return (
                    node,
                    f"has islands {packages.release()} and the driver {expected}; install the same version",
                )
            return node, ""

        def load(self, payloads: list[Any], index: int = 0, share: float | None = None, seed: int = 0) -> None:
            """`share` is the CPUs of each of the island's evaluators, or None to host no island."""
            from islands.engine.evaluators import Evaluators
            from islands.engine.kinds import new_island
            from islands.engine.shipping import unpack
            from islands.engine.warmup import warm_up

            plan: Any = unpack(ray.get(payloads[0])).with_seed(seed)
            plan.problem.prepare()
            self.plan = plan
            if share is not None:
                self.island = new_island(plan, index)
                if plan.settings.spreads:
                    self.island.gate.spread = Evaluators(payloads, plan, share)
                warm_up(plan.problem, plan.team[index])

        def perform(self, work: Any, payloads: list[Any], seed: int) -> Any:
            """Any function of the plan, such as a whole run of a comparison."""
            self.load(payloads, seed=seed)
            return work(self.plan)

        def advance(self, order: Any) -> Any:
            return self.island.advance(order)

        def halt(self) -> Any:
            return self.island.halt()

        def score(self, solution: Any, seed: float) -> Any:
            return self.plan.problem.score(solution.copy(), seed)

    return ray.remote(Host)


def new_host(share: float, runtime_env: dict[str, Any] | None = None) -> Any:
    # The second thread is for `halt`.
    options = {"num_cpus": share, "scheduling_strategy": "SPREAD", "max_concurrency": 2}
    return host_class().options(**options, **({"runtime_env": runtime_env} if runtime_env else {})).remote()
