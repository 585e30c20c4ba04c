"""The same islands, taking turns in this process."""

from collections import deque

from islands.engine.base import Found
from islands.engine.island import Island
from islands.engine.kinds import new_island
from islands.engine.messages import Order, Plan, Report
from islands.engine.warmup import warm_up
from islands.errors import Interrupted


class InlineEngine:
    cpus = width = 1

    def __init__(self) -> None:
        self.nodes: list[str] = []
        self._islands: list[Island] = []
        self._orders: deque[tuple[int, Order]] = deque()

    def start(self, plan: Plan, payload: bytes) -> None:
        for choice in plan.team:
            warm_up(plan.problem, choice)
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
        if any(island.gate.calling for island in self._islands):
            raise Interrupted  # out of a fitness that might take minutes more
