"""Where the runs of a comparison happen. A lane does one run at a time, and keeps its processes for the next."""

import queue
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from typing import Any, Protocol

from islands.analysis.trials import Key, Trial
from islands.engine.base import Engine
from islands.engine.inline import InlineEngine
from islands.engine.launch import MOST_DEATHS, Assignment, Launched, Launcher, cause_of, failure_of, losses
from islands.engine.ledger import Ledger
from islands.engine.messages import Plan
from islands.engine.relay import Relay
from islands.engine.run import Run
from islands.errors import Interrupted, RunError
from problems.core.warning import collect_warnings


class Lane(Protocol):
    def run(self, plan: Plan, payload: bytes) -> Trial: ...

    def interrupt(self) -> None: ...


class TeamLane:
    """Runs as `solve` does."""

    def __init__(self, engine: Engine) -> None:
        self._engine, self._interrupted = engine, False
        self._run: Run | None = None

    def run(self, plan: Plan, payload: bytes) -> Trial:
        if self._interrupted:
            raise Interrupted
        self._run = None
        self._engine.start(plan, payload)
        self._run = Run(plan, Ledger(plan), self._engine, lambda: None)
        if self._interrupted:
            raise Interrupted
        with collect_warnings() as self._run.ledger.warnings:
            self._run.search()
        return Trial.of(plan, self._run.ledger)

    def interrupt(self) -> None:
        self._interrupted = True
        self._run.interrupt() if self._run else self._engine.on_signal()


def _run_inline(plan: Plan) -> Trial:
    return TeamLane(InlineEngine()).run(plan, b"")


class SoloLane:
    """Runs inline in one actor. Under an evaluation budget the answer is the same, and no island waits."""

    def __init__(self, relay: Relay, wait: float, runtime_env: dict[str, Any] | None) -> None:
        self._launcher, self._interrupted = Launcher(relay, 1, wait, runtime_env, self._check), False
        self._host: Launched | None = None

    def run(self, plan: Plan, payload: bytes) -> Trial:
        import ray

        for deaths in range(MOST_DEATHS + 1):
            task = Assignment(plan.problem.name, [ray.put(payload)], plan.settings.seed)
            self._host = host = self._host or self._launcher.launch([task], bool(deaths))[0]
            answer = host.actor.perform.remote(_run_inline, task)
            while not ray.wait([answer], timeout=0.1)[0]:
                self._check()
            try:
                return ray.get(answer)
            except ray.exceptions.RayTaskError as error:
                raise failure_of(error) from None
            except losses() as error:
                self._host, cause = None, cause_of(error) + self._launcher.bury(host)
        raise RunError(f"its process died {MOST_DEATHS + 1} times: {cause}")

    def interrupt(self) -> None:
        self._interrupted = True

    def _check(self) -> None:
        if self._interrupted:
            raise Interrupted

    def close(self) -> None:
        import ray

        if self._host:
            ray.kill(self._host.actor)
        self._host = None


def spread(lanes: list[Lane], keys: list[Key], run: Callable[[Lane, Key], Trial]) -> Iterator[tuple[Key, Trial]]:
    """Begins the runs in order, and yields them as they end."""
    if len(lanes) == 1:
        yield from ((key, run(lanes[0], key)) for key in keys)
        return
    free: queue.SimpleQueue[Lane] = queue.SimpleQueue()
    for lane in lanes:
        free.put(lane)

    def on_a_free_lane(key: Key) -> tuple[Key, Trial]:
        lane = free.get()
        try:
            return key, run(lane, key)
        finally:
            free.put(lane)

    with ThreadPoolExecutor(len(lanes)) as pool:
        try:
            yield from (future.result() for future in as_completed(pool.submit(on_a_free_lane, key) for key in keys))
        except BaseException:
            pool.shutdown(wait=False, cancel_futures=True)
            for lane in lanes:
                lane.interrupt()
            raise
