"""The backend that runs islands on threads of this process. Kernels release the GIL, so they share the CPUs."""

import dataclasses
import queue
import threading
from collections.abc import Callable

from islands.config.plan import Plan
from islands.island.island import Island
from islands.island.kinds import new_island
from islands.island.messages import Call, Found, Order, Report
from problems.core.trials import Trial

_POLL_SECONDS, _JOIN_SECONDS = 0.1, 1.0


class ThreadBackend:
    """Each thread has its own twin of the problem, since that holds workspaces, and always the same islands."""

    def __init__(self, cpus: int) -> None:
        self.cpus = self.width = cpus
        self.nodes: list[str] = []
        self.busy = 0  # the orders that have not been answered
        self._islands: list[Island] = []
        self._threads: list[tuple[threading.Thread, queue.SimpleQueue[tuple[Island, Order] | None]]] = []
        self._answers: queue.SimpleQueue[Report | BaseException] = queue.SimpleQueue()

    def start(self, plan: Plan, payload: bytes) -> None:
        self.width, self.nodes = min(self.cpus, len(plan.team)), ["local"] * len(plan.team)
        plans = [twin_of(plan) for _ in range(self.width)]
        self._islands = [new_island(plans[index % self.width], index) for index in range(len(plan.team))]
        for _ in plans:
            orders: queue.SimpleQueue[tuple[Island, Order] | None] = queue.SimpleQueue()
            self._threads.append((threading.Thread(target=self._work, args=(orders,), daemon=True), orders))
            self._threads[-1][0].start()

    def _work(self, orders: queue.SimpleQueue[tuple[Island, Order] | None]) -> None:
        for island, order in iter(orders.get, None):
            try:
                self._answers.put(island.advance(order))
            except BaseException as error:
                self._answers.put(error)

    def hear_trials(self, listener: Callable[[Trial], object]) -> None:
        for island in self._islands:
            island.send_trials_to(listener)

    def submit(self, island: int, order: Order | Call) -> None:
        assert isinstance(order, Order)
        self.busy += 1
        self._threads[island % self.width][1].put((self._islands[island], order))

    def receive(self) -> Report | None:
        try:
            answer = self._answers.get(timeout=_POLL_SECONDS)
        except queue.Empty:
            return None
        self.busy -= 1
        if isinstance(answer, BaseException):
            raise answer
        return answer

    def halt(self) -> list[Found]:
        return [found for island in self._islands for found in island.halt()]

    def close(self) -> None:
        for _, orders in self._threads:
            orders.put(None)
        while self._threads:
            self._threads.pop()[0].join(_JOIN_SECONDS)
        self._islands = []


def twin_of(plan: Plan) -> Plan:
    twin = plan.problem.twin()
    assert twin
    return dataclasses.replace(plan, problem=twin)
