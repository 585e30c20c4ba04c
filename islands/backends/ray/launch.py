"""Starts actors: waits for Ray to place them, checks their nodes, loads their work, and replaces any that die."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import ray
from ray.exceptions import NodeDiedError, ObjectLostError, OutOfMemoryError, RayActorError

from islands.backends.ray.capture import labelled, last_output
from islands.backends.ray.host import new_host
from islands.backends.ray.inbox import DRIVER, OUTPUT
from islands.backends.ray.relay import Relay
from islands.driver.backend import MOST_DEATHS
from islands.errors import Interrupted, IslandLost, RunError

_CROWD_SECONDS = 10  # after this long, a replacement stops waiting for a free CPU and shares one
_POLL_SECONDS = 0.1
# The errors by which Ray reports a dead process or node.
LOSSES = RayActorError, NodeDiedError, ObjectLostError, OutOfMemoryError


def cause_of(error: Exception) -> str:
    lines = [line.strip() for line in str(error).splitlines() if line.strip()]
    return (lines[-1] if lines else type(error).__name__)[:400]


class Assignment(NamedTuple):
    """What an actor is to load."""

    worker: type  # the class `Worker`, whose module imports this one
    name: str  # shown before each line that it prints
    payloads: list[Any]  # a reference to the packed config, in a list so that Ray passes it on as a reference
    seed: int = 0
    island: int = 0  # the index of the island, for a worker that hosts one
    share: float = 0  # the CPUs of each of that island's evaluators
    run: str = ""  # set only for an island. It names the run, so that a late request to halt cannot stop the next one.


@dataclass
class Launched:
    """An actor that has been started, and where it runs."""

    actor: Any
    task: Assignment
    step: Any  # a reference to the answer for which its start is waiting; None once it has loaded its task
    may_crowd: bool  # whether it stops waiting for a free CPU after a while, as a replacement does
    deaths: int  # how many actors died while starting in its place
    since: float = field(default_factory=time.monotonic)
    node: str = ""  # as users see it; empty until the actor is placed
    node_id: str = ""
    box: str = ""  # its mailbox in the relay
    output: str = ""  # the file on its node that catches what it prints
    shelves: list[Any] = field(default_factory=list)  # where it puts its snapshots, if not in its reports

    @property
    def ready(self) -> bool:
        return self.step is None


@dataclass
class Launcher:
    """Keeps an actor for each task. Each is placed, checks its node, and loads its task."""

    relay: Relay
    share: float  # CPUs for each actor
    wait: float
    runtime_env: dict[str, Any] | None = None
    gpus: float = 0  # for each actor
    hosts: list[Launched] = field(default_factory=list)
    spare: list[Launched] = field(default_factory=list)  # from an earlier launch with more tasks
    interrupted: bool = False  # once it is set, any wait ends in Interrupted

    def launch(self, tasks: list[Assignment], fewest: int | None = None) -> None:
        """Returns when all are ready, or the `fewest`. The actors of earlier launches are used first."""
        idle = self.hosts + self.spare
        self.hosts, self.spare = [self._start(task, host.actor) for task, host in zip(tasks, idle)], idle[len(tasks) :]
        self.hosts += [self._start(task, self._new_actor(self.share)) for task in tasks[len(idle) :]]
        self._wait_for(range(len(tasks)), fewest or len(tasks))

    def replace(self, lost: Launched) -> None:
        """Returns when another actor is ready in its place. One that hosted several islands is replaced only once."""
        for number, host in enumerate(self.hosts):
            if host is lost:
                self._restart(number, 0)
                self._wait_for([number], 1)

    def call(self, calls: list[tuple[int, tuple[Any, ...]]]) -> list[Any]:
        """Makes each call on the actor with that number, all at once, and again on a new actor if that one dies."""
        answers: dict[int, Any] = {}
        for _ in range(MOST_DEATHS + 1):
            hosts = {row: self.hosts[number] for row, (number, _) in enumerate(calls) if row not in answers}
            for row, answer in {row: host.actor.call.remote(*calls[row][1]) for row, host in hosts.items()}.items():
                while not ray.wait([answer], timeout=_POLL_SECONDS)[0]:
                    self._check()
                try:
                    answers[row] = self.get(answer, hosts[row])
                except IslandLost as loss:
                    cause = str(loss)
                    self.replace(hosts[row])
            if len(answers) == len(calls):
                return [answers[row] for row in sorted(answers)]
        raise RunError(f"its process died {MOST_DEATHS + 1} times: {cause}")

    def get(self, answer: Any, host: Launched, island: int = 0) -> Any:
        """Returns the value of a call that has ended. An exception in the actor is raised as a RunError."""
        try:
            return ray.get(answer)
        except ray.exceptions.RayTaskError as error:
            cause = error.cause
            raise (type(cause)(str(cause)) if isinstance(cause, RunError) else RunError(str(error))) from None
        except LOSSES as error:
            raise IslandLost(island, cause_of(error) + self.retire(host)) from None

    def retire(self, host: Launched) -> str:
        """Kills a lost or stuck actor and forwards its output. Returns its last lines, for an error message."""
        ray.kill(host.actor)  # it may only be out of reach, and come back
        unsent, last = last_output(host.node_id, host.output, self.runtime_env) if host.node else (b"", "")
        if text := labelled(host.task.name, unsent):
            self.relay.send([DRIVER], (OUTPUT, text))
        return last and f"\nThe last that it printed:\n{last}"

    def close(self) -> None:
        for hosts in (self.hosts, self.spare):
            while hosts:
                ray.kill(hosts.pop().actor)

    def poll(self, seconds: float) -> bool:
        """Takes an actor that has answered a step further. Returns whether there was one."""
        steps = {host.step: number for number, host in enumerate(self.hosts) if not host.ready}
        answered = ray.wait(list(steps), timeout=seconds)[0] if steps else []
        for step in answered:
            self._take_step(steps[step])
        return bool(answered)

    def _check(self) -> None:
        if self.interrupted:
            raise Interrupted

    def _new_actor(self, share: float) -> Any:
        return new_host(share, self.gpus, self.runtime_env)

    def _start(self, task: Assignment, actor: Any, may_crowd: bool = False, deaths: int = 0) -> Launched:
        return Launched(actor, task, actor.locate.remote(), may_crowd, deaths)

    def _restart(self, number: int, deaths: int, crowds: bool = False) -> None:
        """A lost node takes its CPUs with it, and an actor that shares one is better than none."""
        share = 0 if crowds or ray.available_resources().get("CPU", 0) < self.share else self.share
        self.hosts[number] = self._start(self.hosts[number].task, self._new_actor(share), share > 0, deaths)

    def _wait_for(self, numbers: Sequence[int], count: int) -> None:
        while sum(self.hosts[number].ready for number in numbers) < count:
            self._check()
            if not self.poll(_POLL_SECONDS):
                self._watch([number for number in numbers if not self.hosts[number].node])

    def _watch(self, unplaced: list[int]) -> None:
        for number in unplaced:
            host = self.hosts[number]
            if host.may_crowd and time.monotonic() - host.since > _CROWD_SECONDS:
                ray.kill(host.actor)
                self._restart(number, host.deaths, crowds=True)
            elif time.monotonic() - host.since > self.wait:
                size = f"{self.share:g} CPU and {self.gpus:g} GPU" if self.gpus else f"{self.share:g} CPU"
                raise RunError(
                    f"{len(unplaced)} of {len(self.hosts)} actors of {size} found no room within {self.wait:g} s"
                    f" (--wait); the cluster has {ray.cluster_resources().get('CPU', 0):g} CPUs,"
                    f" {ray.available_resources().get('CPU', 0):g} of them free. Ask for fewer with --cpus"
                )

    def _take_step(self, number: int) -> None:
        host = self.hosts[number]
        try:
            fault, place = ray.get(host.step) or ("", None)
        except LOSSES as error:
            cause = cause_of(error) + self.retire(host)
            if host.deaths >= MOST_DEATHS:
                raise RunError(f"an actor died {host.deaths + 1} times while starting: {cause}") from None
            self._restart(number, host.deaths + 1)
            return
        except ray.exceptions.RayError as error:
            cause = str(error.cause) if isinstance(getattr(error, "cause", None), RunError) else cause_of(error)
            raise RunError(f"an actor could not start on node {host.node or 'unknown'}: {cause}") from error
        vars(host).update(place or {})
        if fault:
            raise RunError(f"node {host.node} {fault}")
        host.step = host.actor.load.remote(host.task, self.relay) if place else None
