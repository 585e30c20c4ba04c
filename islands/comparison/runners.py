"""Where the runs of a comparison happen. A runner does one run at a time, and keeps its processes for the next."""

import queue
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from functools import partial

from islands.backends.inline import InlineBackend
from islands.backends.session import Session, payload_of
from islands.comparison.replicates import Key, Replicate
from islands.config.run_config import RunConfig
from islands.driver.backend import Backend
from islands.driver.loop import Driver
from islands.driver.opening import state_after_opening
from islands.driver.replay import Replay, beginning_of
from islands.driver.state import RunState
from islands.driver.stopping import OPENED
from islands.errors import Interrupted
from problems.core.warning import collect_warnings

_PACKING = threading.Lock()  # packing changes cloudpickle's registry for a moment


class TeamRunner:
    """Runs as `solve` does, with a process for each island or with all in this one."""

    def __init__(self, backend: Backend, cpus: int) -> None:
        self._backend, self._cpus, self._interrupted = backend, cpus, False
        self._driver: Driver | None = None

    def run(self, config: RunConfig, payload: bytes, earlier: Replicate | None) -> Replicate:
        """Makes a new run, or replays an `earlier` one."""
        stored = earlier.logged_state(config) if earlier else None
        state = beginning_of(stored) if stored else RunState(config)
        with collect_warnings() as warnings:
            while self._search(state, payload, stored) == OPENED:
                state = state_after_opening(state, self._cpus)
        state.warnings = warnings
        return Replicate.of(state, self._cpus)

    def _search(self, state: RunState, payload: bytes, stored: RunState | None) -> str:
        config, backend = state.config, self._backend
        driver = self._driver = Replay(config, state, backend, stored) if stored else Driver(config, state, backend)
        if self._interrupted:
            raise Interrupted
        if payload and config.settings.opening:
            with _PACKING:  # workers get the seed apart, and compile once for equal payloads
                payload = payload_of(config.but(seed=0))
        driver.start(payload)
        return driver.search()

    def interrupt(self) -> None:
        self._interrupted = True
        if self._driver:
            self._driver.interrupt()


def _run_inline(cpus: int, earlier: Replicate | None, config: RunConfig) -> Replicate:
    return TeamRunner(InlineBackend(), cpus).run(config, b"", earlier)


class SoloRunner:
    """Runs all islands in turn inside one actor.

    Under an evaluation budget that gives the same result as a process for each island, and no CPU is idle while islands
    wait for each other.
    """

    def __init__(self, session: Session, wait: float, cpus: int) -> None:
        from islands.backends.ray.solo import SoloActor

        self._actor = SoloActor(session.inbox.relay, 1, wait, session.runtime_env)
        session.callback(self._actor.close)
        self._cpus = cpus

    def run(self, config: RunConfig, payload: bytes, earlier: Replicate | None) -> Replicate:
        return self._actor.perform(partial(_run_inline, self._cpus, earlier), config, payload)

    def interrupt(self) -> None:
        self._actor.interrupted = True


Runner = TeamRunner | SoloRunner


def open_runners(session: Session, configs: list[RunConfig], runs: int) -> list[Runner]:
    """Returns as many runners as can work at once without sharing a CPU."""
    settings, backend = configs[0].settings, session.backend(configs[0].settings)
    planned, cpus = session.cpus(settings), max(backend.cpus, 1)
    if not settings.uses_ray:
        return [TeamRunner(backend, planned)]
    needs_more = settings.uses_evaluators or settings.call_cpus > 1 or settings.call_gpus
    if runs >= cpus and not (needs_more or any(config.settings.time for config in configs)):
        return [SoloRunner(session, settings.wait, planned) for _ in range(cpus)]
    width = max(each.count * (settings.workers if each.team else 1) * settings.call_cpus for each in configs)
    width = cpus if settings.call_gpus else min(width, cpus)
    settings = settings.but(cpus=width, engine="ray")  # all runs must have the same CPUs from their start
    return [TeamRunner(session.another_backend(settings), planned) for _ in range(min(cpus // width, runs))]


def spread(
    runners: list[Runner], keys: list[Key], run: Callable[[Runner, Key], Replicate]
) -> Iterator[tuple[Key, Replicate]]:
    """Begins the runs in order, and yields them as they end."""
    if len(runners) == 1:
        yield from ((key, run(runners[0], key)) for key in keys)
        return
    free: queue.SimpleQueue[Runner] = queue.SimpleQueue()
    for runner in runners:
        free.put(runner)

    def on_a_free_runner(key: Key) -> tuple[Key, Replicate]:
        runner = free.get()
        try:
            return key, run(runner, key)
        finally:
            free.put(runner)

    with ThreadPoolExecutor(len(runners)) as pool:
        try:
            yield from (future.result() for future in as_completed(pool.submit(on_a_free_runner, key) for key in keys))
        except BaseException:
            pool.shutdown(wait=False, cancel_futures=True)
            for runner in runners:
                runner.interrupt()
            raise
