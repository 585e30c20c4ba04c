"""Bringing actors up: placed in time, on nodes with the right code, and loaded, whatever dies meanwhile."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from islands.engine.host import new_host
from islands.errors import RunError

MOST_DEATHS = 5  # in a row, without progress between them
_CROWD_SECONDS = 10  # after which a replacement stops waiting for a CPU of its own


def losses() -> tuple[type[Exception], ...]:
    """The errors by which Ray reports a dead process or node."""
    from ray import exceptions as errors

    return errors.RayActorError, errors.NodeDiedError, errors.ObjectLostError, errors.OutOfMemoryError


def cause_of(error: Exception) -> str:
    lines = [line.strip() for line in str(error).splitlines() if line.strip()]
    return (lines[-1] if lines else type(error).__name__)[:400]


def failure_of(error: Any) -> RunError:
    """For an exception that an actor's method raised."""
    return RunError(str(error.cause if isinstance(error.cause, RunError) else error))


@dataclass
class Launched:
    actor: Any
    node: str = ""
    deaths: int = 0


@dataclass
class Launcher:
    share: float  # CPUs for each actor
    wait: float
    runtime_env: dict[str, Any] | None = None
    check: Callable[[], None] = lambda: None  # called while waiting; it may raise

    def launch(
        self, arguments: list[tuple[Any, ...]], replacing: bool = False, idle: Sequence[Any] = ()
    ) -> list[Launched]:
        """An actor for each tuple of arguments to `Host.load`. The `idle` ones are used first."""
        import ray

        # A lost node takes its CPUs with it, and an actor that shares one is better than none.
        share = 0 if replacing and ray.available_resources().get("CPU", 0) < self.share else self.share
        hosts = [Launched(actor) for actor in idle[: len(arguments)]]
        hosts += [Launched(new_host(share, self.runtime_env)) for _ in arguments[len(hosts) :]]
        waiting = {host.actor.locate.remote(): index for index, host in enumerate(hosts)}
        try:
            self._await(hosts, waiting, arguments, share, replacing)
        except BaseException:
            for host in hosts:
                ray.kill(host.actor)
            raise
        return hosts

    def _await(
        self,
        hosts: list[Launched],
        waiting: dict[Any, int],
        arguments: list[Any],
        share: float,
        replacing: bool,
    ) -> None:
        import ray

        started = time.monotonic()
        while waiting:
            self.check()
            ready, _ = ray.wait(list(waiting), timeout=0.2)
            unplaced = [reference for reference, index in waiting.items() if not hosts[index].node]
            if not ready and unplaced and replacing and share and time.monotonic() - started > _CROWD_SECONDS:
                share = 0
                for reference in unplaced:
                    ray.kill(hosts[waiting[reference]].actor)
            elif not ready and unplaced and time.monotonic() - started > self.wait:
                raise RunError(
                    f"{len(unplaced)} of {len(hosts)} actors of {share:g} CPU found no room within {self.wait:g} s"
                    f" (--wait); the cluster has {ray.cluster_resources().get('CPU', 0):g} CPUs,"
                    f" {ray.available_resources().get('CPU', 0):g} of them free. Ask for fewer with --cpus"
                )
            for reference in ready:
                host = hosts[index := waiting.pop(reference)]
                try:
                    answer = ray.get(reference)
                except losses() as error:
                    if host.deaths >= MOST_DEATHS:
                        raise RunError(
                            f"an actor died {host.deaths + 1} times while starting: {cause_of(error)}"
                        ) from None
                    ray.kill(host.actor)
                    host.actor, host.node, host.deaths = (
                        new_host(share, self.runtime_env),
                        "",
                        host.deaths + 1,
                    )
                    waiting[host.actor.locate.remote()], started, replacing = index, time.monotonic(), True
                except ray.exceptions.RayError as error:
                    raise RunError(
                        f"an actor could not start on node {host.node or 'unknown'}: {cause_of(error)}"
                    ) from error
                else:
                    if answer:
                        host.node, fault = answer
                        if fault:
                            raise RunError(f"node {host.node} {fault}")
                        waiting[host.actor.load.remote(*arguments[index])] = index
