"""The backend that runs all islands in this process, one after another."""

from collections import deque

from islands.config.plan import Plan
from islands.errors import Interrupted
from islands.island.island import Island
from islands.island.kinds import new_island
from islands.island.messages import Found, Order, Report
from islands.island.warmup import warm_up_island


class InlineBackend:
    cpus = width = 1

    def __init__(self) -> None:
        self.nodes: list[str] = []
        self._islands: list[Island] = []
        self._orders: deque[tuple[int, Order]] = deque()

    def start(self, plan: Plan, payload: bytes) -> None:
        for index in range(len(plan.team)):
            warm_up_island(plan, index)
        self._islands = [new_island(plan, index) for index in range(len(plan.team))]
        self.nodes = ["local"] * len(plan.team)

    def submit(self, island: int, order: Order) -> None:
        self._orders.append((island, order))

    def receive(self) -> Report:
        island, order = self._orders.popleft()
        return self._islands[island].advance(order)

    def replace(self, island: int) -> None:
        raise AssertionError("an island in this process cannot be lost")

    def halt(self) -> list[Found]:
        return [found for island in self._islands for found in island.halt()]

    def on_signal(self) -> None:
        self.halt()
        if any(island.guard.calling for island in self._islands):
            raise Interrupted  # leaves the fitness at once, since the call might take minutes more
