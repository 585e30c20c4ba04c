"""Carrying out one run while keeping its folder up to date."""

import dataclasses
import time
from collections.abc import Callable
from functools import partial

from islands.backends.session import Session
from islands.config.run_config import RunConfig
from islands.driver.loop import Driver
from islands.driver.opening import state_after_opening
from islands.driver.replay import Replay
from islands.driver.state import RunState
from islands.driver.stopping import OPENED
from islands.driver.summary import failures_of, summarise, warnings_about
from islands.errors import Interrupted, RunError
from islands.result import Result
from islands.store.folder import RunFolder
from problems.core.jit.cache import uncollected
from problems.core.warning import warn

Callback = Callable[[Result], object]
_FIRST_SECONDS = 2  # a young run saves sooner, so that `status` has something to show


class Recorder:
    """Saves a run from time to time and at its end. Without a folder it saves nothing."""

    def __init__(
        self, folder: RunFolder | None = None, write_report: Callable[[RunConfig, Result], None] = lambda *_: None
    ) -> None:
        self.folder, self._write_report = folder, write_report
        self._saved_at = 0.0

    def begin(self, state: RunState) -> None:
        if folder := self.folder:
            folder.attempt(folder.write_start, state)
            self._saved_at = time.monotonic()
            state.log.write = lambda trials: folder.attempt(folder.append_trials, state.config.problem, trials)
            if state.log.trials and not folder.trials.exists():
                state.log.write(state.log.trials)

    def checkpoint(self, state: RunState, every: float = 0) -> bool:
        """Writes a checkpoint, unless the last is less than `every` seconds old. Returns False if writing failed."""
        every = min(every, max(state.seconds / 2, _FIRST_SECONDS))
        if not (self.folder and state.config.team) or time.monotonic() - self._saved_at < every:
            return True
        saved = self.folder.attempt(self.folder.write_checkpoint, state)
        self._saved_at = time.monotonic()
        return saved

    def end(self, config: RunConfig, result: Result) -> Result:
        """Saves the result and its report. Returns the result, with `folder` set if that succeeded."""
        if not (folder := self.folder):
            return result
        stored = dataclasses.replace(result, folder=folder.path)
        saved = all(folder.attempt(write, config, stored) for write in (folder.write_result, self._write_report))
        return stored if saved else result


def carry_out(
    session: Session,
    state: RunState,
    recorder: Recorder,
    callback: Callback | None = None,
    stored: RunState | None = None,
) -> Result:
    """Searches from the state to the end of the budget, or replays a `stored` run.

    A failure is raised with the result so far.
    """
    for warning in state.warnings:  # of the run that this one resumes
        warn(warning)
    resumed_at = state.seconds
    while True:
        state.warnings, driver = session.warnings, _start(session, state, recorder, stored)
        startup_seconds = time.monotonic() - session.started - (state.seconds - resumed_at)
        if callback:
            driver.callback = partial(_ask, callback, state, startup_seconds)
        stopped_by, failure = _search(session, driver)
        if stopped_by != OPENED:
            break
        session.pass_signals_to([])
        state = state_after_opening(state, session.cpus(state.config.settings))
    with uncollected():
        result, saved = summarise(state, stopped_by, startup_seconds), recorder.checkpoint(state)
        if result:
            # These warnings come after the checkpoint, since they may no longer hold when the run is resumed.
            for warning in () if failure else warnings_about(state, result):
                warn(warning)
            result = recorder.end(state.config, dataclasses.replace(result, warnings=session.warnings))
            result = result if saved else dataclasses.replace(result, folder=None)
    if failure:
        failure.result = result
        raise failure
    if not result:
        cause = next((f"; the first with {trial.error}" for trial in state.log.trials if trial.error), "")
        raise RunError(f"no solution was found: all {failures_of(state):,} evaluations gave NaN or failed{cause}")
    return result


def _start(session: Session, state: RunState, recorder: Recorder, stored: RunState | None) -> Driver:
    config, (backend, payload) = state.config, session.place(state.config)
    driver = Replay(config, state, backend, stored) if stored else Driver(config, state, backend)
    driver.progress = session.progress
    driver.after_round = partial(recorder.checkpoint, state, config.settings.checkpoint_every)
    session.progress.stage(f"Starting {config.count} islands; kernels that are not in the cache are compiled first")
    driver.start(payload)
    if config.problem.interpreted:
        session.progress.stage(f"Waiting for the first calls of {config.problem.name}")
    recorder.begin(state)
    session.output.path = recorder.folder.output if recorder.folder else None  # a run that cannot start leaves no file
    return driver


def _search(session: Session, driver: Driver) -> tuple[str, RunError | Interrupted | None]:
    session.pass_signals_to([driver.interrupt])
    try:
        return driver.search(), None
    except KeyboardInterrupt:
        return "interrupt", Interrupted()
    except RunError as error:
        return "error", error
    finally:
        session.hear_actors()


def _ask(callback: Callback, state: RunState, startup_seconds: float) -> bool:
    result = summarise(state, "", startup_seconds, tables=False)
    try:
        return bool(result and callback(result))
    except Exception as error:
        raise RunError(f"the callback raised {error!r}") from error
