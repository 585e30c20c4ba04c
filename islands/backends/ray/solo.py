"""One actor that does whole pieces of work, such as the runs of a comparison."""

from collections.abc import Callable
from typing import TypeVar

import ray

from islands.backends.ray.launch import Assignment, Launcher
from islands.backends.ray.worker import Worker
from islands.config.run_config import RunConfig

Answer = TypeVar("Answer")


class SoloActor(Launcher):
    """Its process is kept from one piece of work to the next, and replaced if it dies."""

    def perform(self, work: Callable[[RunConfig], Answer], config: RunConfig, payload: bytes) -> Answer:
        task = Assignment(Worker, config.problem.name, [ray.put(payload)], config.settings.seed)
        if not self.hosts:
            self.launch([task])
        return self.call([(0, ("perform", work, task))])[0]
