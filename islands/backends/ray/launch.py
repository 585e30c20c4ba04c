"""Starts actors: waits for Ray to place them, checks their nodes, loads their work, and replaces any that die."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from islands.backends.ray.capture import labelled, salvage
from islands.backends.ray.host import new_host
from islands.backends.ray.inbox import DRIVER, OUTPUT
from islands.backends.ray.relay import Relay
from islands.driver.backend import MOST_DEATHS
from islands.errors import RunError

_CROWD_SECONDS = 10  # after this long, a replacement stops waiting for a free CPU and shares one


def losses() -> tuple[type[Exception], ...]:
    """The errors by which Ray reports a dead process or node."""
    from ray import exceptions as errors

    return errors.RayActorError, errors.NodeDiedError, errors.ObjectLostError, errors.OutOfMemoryError


def cause_of(error: Exception) -> str:
    lines = [line.strip() for line in str(error).splitlines() if line.strip()]
    return (lines[-1] if lines else type(error).__name__)[:400]


def failure_of(error: Any) -> RunError:
    """Converts Ray's wrapper of an exception from an actor's method into a RunError."""
    return RunError(str(error.cause if isinstance(error.cause, RunError) else error))


class Assignment(NamedTuple):
    """What an actor is to load."""

    worker: type  # the class of `Worker` that does the work
    name: str  # shown before each line that it prints
    payloads: list[Any]  # a reference to the packed plan, in a list so that Ray passes it on as a reference
    seed: int = 0
    island: int = 0  # the index of the island, for a worker that hosts one
    share: float = 0  # the CPUs of each of that island's evaluators
    run: str = ""  # identifies the run, so that a late request to halt cannot stop the next one


@dataclass
class Launched:
    """An actor that has been started, and where it runs."""

    actor: Any
    name: str
    deaths: int = 0  # how many actors died while starting in its place
    node: str = ""  # as users see it; empty until the actor is placed
    node_id: str = ""
    box: str = ""  # its mailbox in the relay
    output: str = ""  # the file on its node that catches what it prints


@dataclass
class Launcher:
    relay: Relay
    share: float  # CPUs for each actor
    wait: float
    runtime_env: dict[str, Any] | None = None
    check: Callable[[], None] = lambda: None  # called while waiting; it may raise
    gpus: float = 0  # for each actor

    def launch(self, tasks: list[Assignment], replacing: bool = False, idle: Sequence[Launched] = ()) -> list[Launched]:
        """Returns a loaded actor for each task, reusing the `idle` ones first. `replacing` is for a lost actor."""
        import ray

        # A lost node takes its CPUs with it, and an actor that shares one is better than none.
        share = 0 if replacing and ray.available_resources().get("CPU", 0) < self.share else self.share
        hosts = [Launched(host.actor, task.name) for host, task in zip(idle, tasks)]
        hosts += [Launched(new_host(share, self.gpus, self.runtime_env), task.name) for task in tasks[len(hosts) :]]
        waiting = {host.actor.locate.remote(): index for index, host in enumerate(hosts)}
        try:
            self._await(hosts, waiting, tasks, share, replacing)
        except BaseException:
            for host in hosts:
                ray.kill(host.actor)
            raise
        return hosts

    def bury(self, host: Launched) -> str:
        """Kills a lost or stuck actor and forwards its output. Returns its last lines, for an error message."""
        import ray

        ray.kill(host.actor)  # it may only be out of reach, and come back
        unsent, last = salvage(host.node_id, host.output, self.runtime_env) if host.node else (b"", "")
        if text := labelled(host.name, unsent):
            self.relay.send([DRIVER], (OUTPUT, text))
        return last and f"\nThe last that it printed:\n{last}"

    def _await(
        self,
        hosts: list[Launched],
        waiting: dict[Any, int],
        tasks: list[Assignment],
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
                size = f"{share:g} CPU" + f" and {self.gpus:g} GPU" * bool(self.gpus)
                raise RunError(
                    f"{len(unplaced)} of {len(hosts)} actors of {size} found no room within {self.wait:g} s"
                    f" (--wait); the cluster has {ray.cluster_resources().get('CPU', 0):g} CPUs,"
                    f" {ray.available_resources().get('CPU', 0):g} of them free. Ask for fewer with --cpus"
                )
            for reference in ready:
                host = hosts[index := waiting.pop(reference)]
                try:
                    answer = ray.get(reference)
                except losses() as error:
                    last = self.bury(host)
                    if host.deaths >= MOST_DEATHS:
                        raise RunError(
                            f"an actor died {host.deaths + 1} times while starting: {cause_of(error)}{last}"
                        ) from None
                    host = hosts[index] = Launched(
                        new_host(share, self.gpus, self.runtime_env), host.name, host.deaths + 1
                    )
                    waiting[host.actor.locate.remote()], started, replacing = index, time.monotonic(), True
                except ray.exceptions.RayError as error:
                    cause = error.cause if isinstance(getattr(error, "cause", None), RunError) else cause_of(error)
                    raise RunError(f"an actor could not start on node {host.node or 'unknown'}: {cause}") from error
                else:
                    if answer:
                        fault, place = answer
                        vars(host).update(place)
                        if fault:
                            raise RunError(f"node {host.node} {fault}")
                        waiting[host.actor.load.remote(tasks[index], self.relay)] = index
