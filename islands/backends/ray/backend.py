"""The backend with one Ray actor for each island."""

import math
import secrets
import time
from collections.abc import Sequence
from typing import Any

import ray

from islands.backends.ray.actors import Actors
from islands.backends.ray.inbox import Inbox
from islands.backends.ray.launch import Assignment, Launcher
from islands.backends.ray.shelves import Shelves
from islands.backends.ray.worker import Worker
from islands.config.placement import local_cpus
from islands.config.run_config import RunConfig
from islands.config.settings import Settings
from islands.driver.backend import Listener
from islands.island.messages import Answer, Call, Found, Job, Order, Report
from islands.island.snapshot import Snapshot
from problems.core.errors import InputError
from problems.core.trials import Trial

_HALT_SECONDS = 2.0
_GROWTH_SECONDS = 5.0  # how often islands are dealt out anew while actors are still arriving


class RayBackend(Actors):
    def __init__(self, settings: Settings, private: bool, inbox: Inbox, runtime_env: dict[str, Any] | None) -> None:
        super().__init__(Launcher(inbox.relay, 0, settings.wait, runtime_env))
        self._private, self._inbox, self._relay = private, inbox, inbox.relay
        free = local_cpus() if private else ray.available_resources().get("CPU", 0)
        self.cpus = settings.cpus or int(free + 1e-6)
        self._grows = settings.engine == "auto" and not private  # whether a run begins with the actors that have room
        self.nodes: list[str] = []
        self._dealt_at = 0.0
        self._run = ""
        self._shelves, self._orders = Shelves(), dict[int, tuple[Order, list[Any]]]()
        self.latency = 0.0

    def start(self, config: RunConfig, payload: bytes, listener: Listener) -> None:
        """Starts an actor for each island. A later run reuses the actors, unless it needs more of them."""
        settings, count, launcher = config.settings, config.count, self._launcher
        # The actors of an opening hold the CPUs that evaluators need.
        if count > len(launcher.hosts + launcher.spare) or (settings.opening and config.uses_evaluators):
            self.close()
            # Ray cannot combine leftover fractions of different CPUs, so each actor asks for 1/k of one. If the cluster
            # has no CPU yet, each asks for a whole one, which makes an autoscaler add nodes.
            sharing = (
                math.ceil(count * (settings.workers if config.uses_evaluators else 1) / self.cpus) if self.cpus else 1
            )
            self._share = settings.call_cpus if settings.call_cpus > 1 else math.floor(1e4 / sharing) / 1e4
            if self._private and count * settings.call_cpus > self.cpus and settings.call_cpus > 1:
                raise InputError(f"--call-cpus: {count} calls of {settings.call_cpus} CPUs do not fit in {self.cpus}")
        # Ray does not enforce an actor's share of a CPU. So to leave some of this machine's CPUs really free, fewer
        # islands work at once.
        self._most = self.cpus if self._private and self.cpus < local_cpus() else count
        payloads = [ray.put(payload)]  # fetched once per node
        self._run = secrets.token_hex(8)
        self._inbox.listeners[self._run] = listener
        tasks = [
            Assignment(Worker, config.name(index), payloads, settings.seed, index, self._share, self._run)
            for index in range(count)
        ]
        launcher.share, launcher.gpus = (0, 0) if config.uses_evaluators else (self._share, settings.call_gpus)
        fewest = count
        if self._grows and not (config.uses_evaluators or settings.call_gpus):
            room = int(ray.available_resources().get("CPU", 0) / self._share + 1e-6)
            fewest = min(max(room + sum(host.ready for host in launcher.hosts + launcher.spare), 1), count)
        self._places = {}
        launcher.launch(tasks, fewest)
        self._lent = fewest < count  # whether an actor may be working for another's island
        self._deal_out()
        self.nodes = [self._home(island).node for island in range(count)]
        if config.team and not self._private:  # on one machine, snapshots reach the driver through shared memory
            self._shelves.arrange(launcher.hosts)
            self.latency = self._shelves.begin()

    def _deal_out(self) -> None:
        """On a cluster that has yet to grow, the actors that are ready host several islands each."""
        self._working = [number for number, host in enumerate(self._launcher.hosts) if host.ready]
        self.width, self._dealt_at = min(len(self._working), self._most), time.monotonic()

    def submit(self, island: int, job: Job) -> None:
        host = self._home(island)
        if isinstance(job, Call) and self._lent:  # a call needs no state, and must not wait behind another
            taken = {id(self._places[other]) for other in self._busy.values()}
            host = next((each for each in (host, *self._launcher.hosts) if each.ready and id(each) not in taken), host)
        if isinstance(job, Order) and not self._private:
            if not host.shelves:
                self._shelves.arrange(self._launcher.hosts)
            self._orders[island] = job, host.shelves
        self.nodes[island] = host.node
        self._send(island, job, host)

    def receive(self) -> Answer | None:
        if len(self._working) < len(self._launcher.hosts):
            while self._launcher.poll(0):
                pass
            if time.monotonic() - self._dealt_at > _GROWTH_SECONDS or all(host.ready for host in self._launcher.hosts):
                self._deal_out()
        if isinstance(answer := super().receive(), Report) and answer.snapshot.shelved:
            self._shelves.note(*self._orders.pop(answer.island), answer)
        return answer

    def fetch(self, briefs: list[Snapshot], trials: Sequence[Trial]) -> list[int]:
        idle = [island for island in self._places if not (self.relocate(island) or island in self._busy.values())]
        self._shelves.collect(wanted := [brief.shelved for brief in briefs])
        lost = [each for each in wanted if not each.whole]
        calls = [(self._number(each.island), ("repeat", each.island, each.orders(trials))) for each in lost]
        for each, whole in zip(lost, self._launcher.call(calls)):
            each.take(whole)
        for brief in briefs:
            brief.complete(brief.shelved.whole)
        self._shelves.arrange(self._launcher.hosts)  # a shelf may have turned out to be dead
        return list(filter(self.relocate, idle))

    def replace(self, island: int) -> None:
        super().replace(island)
        self.nodes[island] = self._home(island).node

    def halt(self) -> list[Found]:
        """Sends the request through the relay, since a busy actor takes no calls, and waits briefly for replies."""
        boxes, replies = [host.box for host in self._launcher.hosts if host.ready], secrets.token_hex(8)
        self._relay.send(boxes, (self._run, replies), _HALT_SECONDS)
        ray.wait([self._relay.filled(replies, len(boxes))], timeout=_HALT_SECONDS)
        return [found for reply in self._relay.take(replies, _HALT_SECONDS) for found in reply]

    def on_signal(self) -> None:
        self._launcher.interrupted = True

    def close(self) -> None:
        self._launcher.close()
        self._shelves.close()
