"""The worker that hosts an island."""

import ray

from islands.backends.ray.evaluators import Evaluators
from islands.backends.ray.inbox import DRIVER, TRIAL
from islands.backends.ray.launch import Assignment
from islands.backends.ray.worker import DRAIN_SECONDS, Worker
from islands.island.island import Island
from islands.island.kinds import new_island
from islands.island.messages import Call, Order, Report
from islands.island.warmup import warm_up_island
from problems.core.trials import Trial


class IslandWorker(Worker):
    _hosted: tuple[str, Island] | None = None  # the id of the run, and the island that this worker hosts for it

    def load(self, task: Assignment) -> None:
        self._hosted = None
        super().load(task)
        with self._reported():
            island = new_island(self._plan, task.island)
            island.send_trials_to(lambda trial: self._relay.send([DRIVER], (TRIAL, (task.run, trial))))
            if self._plan.uses_evaluators:
                island.guard.evaluators = Evaluators(task, self._plan, self._relay, island.guard)
            warm_up_island(self._plan, task.island)
            self._hosted = task.run, island

    def advance(self, order: Order | Call) -> Report | Trial:
        assert self._hosted
        with self._reported():
            return self._hosted[1].call(order) if isinstance(order, Call) else self._hosted[1].advance(order)

    def _read_mail(self, box: str) -> None:
        """Waits for a request to halt, the only message that an island gets, and forwards output meanwhile."""
        if self._hosted:
            mail = self._relay.filled(box)
            while not ray.wait([mail], timeout=DRAIN_SECONDS)[0]:
                self._capture.drain(whole_lines=True)
            for run, reply_box in self._relay.take(box):
                self._halt(run, reply_box)

    def _halt(self, run: str, reply_box: str) -> None:
        if (hosted := self._hosted) and hosted[0] == run:  # a late request must not halt the next run
            found = hosted[1].halt()
            self._capture.drain()
            self._relay.send([reply_box], found)
