"""The backend that begins in this process, while a private Ray starts, and then moves the islands to its actors."""

import contextvars
import math
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager

from algorithms.catalogue import ALGORITHMS
from islands.backends.compiling import compile_all, jobs_of
from islands.backends.ray.shipping import pack
from islands.backends.threads import ThreadBackend, twin_of
from islands.config.placement import local_cpus
from islands.config.plan import Plan
from islands.config.user_code import UserCode
from islands.driver.backend import Backend
from islands.errors import Interrupted
from islands.island.messages import Call, Found, Order, Report
from problems.core.trials import Trial
from problems.core.warning import warn

_DELAY_SECONDS = 1.0  # many runs are over by then
_SHORT_SECONDS = 5.0  # a run of no more would end about when its actors were ready


def may_begin_here(plan: Plan) -> bool:
    """Whether the run needs nothing of Ray, and has no code of the user's that might end or block this process."""
    settings = plan.settings
    if settings.engine != "auto" or settings.joins_cluster or plan.searchers:
        return False
    placed = settings.uses_evaluators or settings.call_cpus > 1 or settings.call_gpus or settings.runtime_env
    own_policy = isinstance(settings.select, UserCode) or isinstance(settings.replace, UserCode)
    own_algorithm = any(spec.algorithm_class not in ALGORITHMS.values() for spec in plan.team)
    return not (placed or own_policy or own_algorithm) and plan.problem.twin() is not None


class MovingBackend:
    def __init__(
        self, cpus: int | None, on_ray: Callable[[], AbstractContextManager[Backend]], say: Callable[[str], None]
    ) -> None:
        self._say = say
        self.cpus = self.width = cpus or local_cpus()
        self._threads, self._on_ray = ThreadBackend(min(self.cpus, local_cpus())), on_ray
        self._starting: Backend | None = None
        self._actors: Backend | None = None  # once all are ready
        self._moved: set[int] = set()
        self._keeper: threading.Thread | None = None
        self._over = threading.Event()
        self._listener: Callable[[Trial], object] = lambda trial: None
        self.nodes: list[str] = []

    def start(self, plan: Plan, payload: bytes) -> None:
        compile_all(jobs_of(plan), self._threads.cpus, self._say)
        self._threads.start(plan, payload)
        self.width, self.nodes = self._threads.width, list(self._threads.nodes)
        if (plan.settings.time or math.inf) > _SHORT_SECONDS:
            arguments = self._keep_ray, twin_of(plan)
            self._keeper = threading.Thread(target=contextvars.copy_context().run, args=arguments, daemon=True)
            self._keeper.start()

    def _keep_ray(self, plan: Plan) -> None:
        """It lasts as long as the run, since Ray's processes end with the thread that started them."""
        try:
            if self._over.wait(_DELAY_SECONDS):
                return
            payload = pack(plan)
            if self._over.is_set():
                return
            with self._on_ray() as self._starting:
                if not self._over.is_set():
                    self._starting.start(plan, payload)
                    self._starting.hear_trials(self._listener)
                    self._actors = self._starting
                    self._over.wait()
        except (Exception, Interrupted) as error:
            if not self._over.is_set():
                warn(f"the islands stay in this process: {error}")

    def hear_trials(self, listener: Callable[[Trial], object]) -> None:
        self._listener = listener
        self._threads.hear_trials(listener)

    def relocate(self, island: int) -> bool:
        if not self._actors or island in self._moved:
            return False
        self._moved.add(island)
        self.nodes[island] = self._actors.nodes[island]
        return True

    def submit(self, island: int, order: Order | Call) -> None:
        (self._actors if self._actors and island in self._moved else self._threads).submit(island, order)

    def receive(self) -> Report | Trial | None:
        if self._threads.busy or not self._actors:
            return self._threads.receive()
        if len(self._moved) == len(self.nodes):
            self.width = self._actors.width
            self._threads.close()
        return self._actors.receive()

    def replace(self, island: int) -> None:
        assert self._actors
        self._actors.replace(island)

    def halt(self) -> list[Found]:
        return self._threads.halt() + (self._actors.halt() if self._actors and self._moved else [])

    def on_signal(self) -> None:
        if self._starting:
            self._starting.on_signal()

    def close(self) -> None:
        self._over.set()
        self.on_signal()  # ends the wait for actors
        self._threads.close()
        if self._keeper:
            self._keeper.join()
