"""What a run asks of the place where its islands live."""

from typing import Protocol

from islands.config.plan import Plan
from islands.island.messages import Found, Order, Report

MOST_DEATHS = 5  # of one process in a row, without progress between them


class Backend(Protocol):
    cpus: int
    width: int  # how many islands may work at once
    nodes: list[str]

    def start(self, plan: Plan, payload: bytes) -> None:
        """Returns when every island is ready to search. `payload` is the plan, packed for other processes."""

    def submit(self, island: int, order: Order) -> None: ...

    def receive(self) -> Report | None:
        """The next report, or None if none came soon. Raises IslandLost for an island that died."""

    def replace(self, island: int) -> None:
        """Starts a blank island in place of a lost one."""

    def halt(self) -> list[Found]:
        """Tells all islands to end their epoch, and returns their best solutions so far."""

    def on_signal(self) -> None:
        """Called in a signal handler."""
