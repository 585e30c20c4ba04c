"""The interface between the driver and the processes that run its islands."""

from collections.abc import Callable, Sequence
from typing import Protocol

from islands.config.run_config import RunConfig
from islands.island.messages import Answer, Found, Job
from islands.island.snapshot import Snapshot
from problems.core.trials import Trial

Listener = Callable[[Trial], object]
MOST_DEATHS = 5  # how often in a row a process may die and be replaced without making progress


class Processes(Protocol):
    """What a `JobPool` needs."""

    width: int  # how many islands may work at once

    def relocate(self, island: int) -> bool:
        """Chooses where the island's next order goes. If it returns true, that order must carry the snapshot."""

    def submit(self, island: int, job: Job) -> None: ...

    def receive(self) -> Answer | None:
        """The next answer, or None if none came soon. Raises IslandLost for an island that died."""

    def replace(self, island: int) -> None:
        """Starts a new process for a lost or stuck island. Its next order must carry the snapshot to go on from."""


class Backend(Processes, Protocol):
    cpus: int
    nodes: list[str]  # where each island runs
    latency: float = 0.0  # the seconds of a round trip to the farthest

    def start(self, config: RunConfig, payload: bytes, listener: Listener) -> None:
        """Returns when every island is ready to search. `payload` is the config, packed for other processes.

        The listener gets each slow call that an island makes within an epoch, perhaps on another thread.
        """

    def fetch(self, briefs: list[Snapshot], trials: Sequence[Trial]) -> list[int]:
        """Completes the snapshots of its reports. If it must repeat epochs for that, they look up the `trials`.

        Returns the idle islands whose process it found dead, and replaced. `receive` tells of the busy ones.
        """
        return []

    def halt(self) -> list[Found]:
        """Tells all islands to end their epoch, and returns their best solutions so far."""

    def on_signal(self) -> None:
        """Called in a signal handler."""
        return
