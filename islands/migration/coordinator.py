"""Emigrants in, deliveries out. It knows nothing of where islands run."""

from typing import Any, NamedTuple

from islands.migration.topologies import Topology
from problems.core.compile import Array


class Migrant(NamedTuple):
    source: int
    solution: Array
    score: Any  # with several objectives, it has a cost for each


class Coordinator:
    def __init__(self, topology: Topology, count: int, interval: int) -> None:
        self.topology, self._interval = topology, interval
        # Per target and source, only the latest emigrants: a slow island finds no backlog.
        self.mailboxes: list[dict[int, list[Migrant]]] = [{} for _ in range(count)]

    def due(self, island: int, epoch: int) -> bool:
        """Whether the island sends at the end of this epoch."""
        return (epoch + 1) % self._interval == 0 and bool(self.topology.targets(island, epoch))

    def post(self, island: int, epoch: int, emigrants: list[Migrant]) -> None:
        for target in self.topology.targets(island, epoch) if emigrants else ():
            self.mailboxes[target][island] = emigrants

    def collect(self, island: int) -> list[Migrant]:
        """Empties the island's mailbox, best first."""
        mailbox, self.mailboxes[island] = self.mailboxes[island], {}
        return sorted((migrant for batch in mailbox.values() for migrant in batch), key=lambda m: (m.score, m.source))
