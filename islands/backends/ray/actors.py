"""Carries jobs to Ray actors, and their answers back."""

from typing import Any

import ray

from islands.backends.ray.launch import Launched, Launcher
from islands.island.messages import Answer, Job

_FEW = 8  # with more busy islands than this, all finished answers are collected together


class Actors:
    """The `Processes` of a pool. Each island has an actor, unless a subclass gives it another home."""

    def __init__(self, launcher: Launcher) -> None:
        self._launcher, self.width = launcher, len(launcher.hosts)
        self._working = list(range(self.width))  # the numbers of the hosts that the islands are dealt out to
        self._places: dict[int, Launched] = {}  # by island, where its last job went
        self._busy: dict[Any, int] = {}
        self._ready: list[Any] = []

    def _home(self, island: int) -> Launched:
        return self._launcher.hosts[self._number(island)]

    def _number(self, island: int) -> int:
        return self._working[island % len(self._working)]

    def relocate(self, island: int) -> bool:
        return self._places.get(island) is not self._home(island)

    def submit(self, island: int, job: Job) -> None:
        self._send(island, job, self._home(island))

    def _send(self, island: int, job: Job, host: Launched) -> None:
        self._places[island] = host
        self._busy[host.actor.call.remote("advance", job, island, len(self._working))] = island

    def receive(self) -> Answer | None:
        if not self._ready:
            self._ready, rest = ray.wait(list(self._busy), timeout=0.1)
            if len(rest) > _FEW:  # a wait scans all pending calls, so one wait for each answer is quadratic
                self._ready += ray.wait(rest, num_returns=len(rest), timeout=0)[0]
        if not self._ready:
            return None
        island = self._busy.pop(answer := self._ready.pop(0))
        return self._launcher.get(answer, self._places[island], island)

    def replace(self, island: int) -> None:
        if stuck := [answer for answer, owner in self._busy.items() if owner == island]:
            self._ready = [answer for answer in self._ready if answer != stuck[0]]
            del self._busy[stuck[0]]
            self._launcher.retire(self._places[island])
        self._launcher.replace(self._places[island])
