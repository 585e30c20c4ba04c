"""A run from start to end: its engine, its folder, its signals and what it shows."""

import contextlib
import dataclasses
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Protocol

import numba

from islands.engine.base import Engine
from islands.engine.connection import connected, joins_cluster, ray_is_running
from islands.engine.inbox import Inbox
from islands.engine.inline import InlineEngine
from islands.engine.ledger import Ledger
from islands.engine.messages import Plan
from islands.engine.run import Run
from islands.engine.shipping import pack
from islands.errors import Interrupted, RunError
from islands.result import Result
from islands.settings import Settings
from islands.store.folder import Folder
from islands.store.output import Output
from islands.summary import summarise, warnings_about
from problems.core.errors import InputError
from problems.core.problem import BaseProblem
from problems.core.warning import collect_warnings, warn

Callback = Callable[[Result], object]


class Observer(Protocol):
    def stage(self, text: str) -> None: ...

    def update(self, plan: Plan, ledger: Ledger) -> None: ...

    def count(self, done: int, total: int) -> None: ...


class Interruptible(Protocol):
    def interrupt(self) -> None: ...


class Session(contextlib.ExitStack):
    inbox: Inbox  # once Ray is in use

    def __init__(self, progress: bool, callback: Callback | None = None) -> None:
        super().__init__()
        if callback is not None and not callable(callback):
            raise InputError(f"callback: got {callback!r:.60}; allowed: a function of the result so far")
        self._callback = callback
        self.folder: Folder | None = None
        self._progress, self._started = progress, time.monotonic()
        self._observer: Observer | None = None
        self._engine: Engine | None = None
        self._private, self._output = False, Output()
        self.runtime_env: dict[str, Any] | None = None  # for each actor
        self._listeners: list[Interruptible] = []
        self._saved_at = 0.0
        self.warnings: list[str] = []

    def __enter__(self) -> "Session":
        self.enter_context(_handling_signals(self._on_signal))
        self.warnings = self.enter_context(collect_warnings(show=True))
        if self._progress:
            from islands.cli.display import new_display

            self._observer = self.enter_context(new_display())
        return self

    def stage(self, text: str) -> None:
        if self._observer:
            self._observer.stage(text)

    def count(self, done: int, total: int) -> None:
        if self._observer:
            self._observer.count(done, total)

    def prepare(self, problem: BaseProblem) -> None:
        if problem.type == "custom":
            self.stage(f"Compiling {problem.name}")
            if numba.config.DISABLE_JIT:
                warn("NUMBA_DISABLE_JIT is set, so your functions run as Python; unset it for speed, and for `moves`")
        self.warnings += [warning for warning in problem.warnings if warning not in self.warnings]  # shown by `load`
        problem.prepare()

    def engine(self, settings: Settings) -> Engine:
        """Starts or joins Ray on first use."""
        if self._engine is None and settings.engine == "inline":
            self._engine = InlineEngine()
        elif self._engine is None:
            self._private = not joins_cluster(settings)
            self.runtime_env = settings.runtime_env if ray_is_running() else None  # or else Ray's job has it
            self.stage("Starting Ray" if self._private else "Joining Ray")
            self.enter_context(connected(settings))
            self.callback(self._output.close)
            self.inbox = self.enter_context(Inbox(self._output.write).watched())
            self._engine = self.new_engine(settings)
        return self._engine

    def new_engine(self, settings: Settings) -> Engine:
        """Another on the same Ray."""
        from islands.engine.actors import RayEngine

        engine = RayEngine(settings, self._private, self.inbox.relay, self.runtime_env)
        self.callback(engine.close)
        return engine

    def pass_signals_to(self, listeners: Iterable[Interruptible]) -> None:
        """Until then, a signal raises Interrupted wherever it strikes."""
        self._listeners = list(listeners)

    def conduct(self, plan: Plan, ledger: Ledger, make_run: Callable[..., Run] = Run) -> Result:
        for warning in ledger.warnings:  # of the run that this one resumes
            warn(warning)
        ledger.warnings = self.warnings
        payload = pack(plan) if plan.settings.engine == "ray" else b""  # may refuse, so before Ray starts
        engine = self.engine(plan.settings)
        self.stage(f"Compiling kernels, or loading them from the cache, for {len(plan.team)} islands")
        engine.start(plan, payload)
        self._save(lambda folder: folder.write_start(plan, ledger))
        self._output.path = self.folder.output if self.folder else None  # a run that cannot start leaves no file
        startup_seconds, failure = time.monotonic() - self._started, None
        run = make_run(plan, ledger, engine, lambda: self._after_round(plan, ledger))
        if self._callback:
            run.callback = lambda: self._ask(plan, ledger, startup_seconds)
        self.pass_signals_to([run])
        try:
            stopped_by = run.search()
        except KeyboardInterrupt:
            stopped_by, failure = "interrupt", Interrupted()
        except RunError as error:
            return self._finish(plan, ledger, summarise(plan, ledger, "error", startup_seconds), error)
        return self._finish(plan, ledger, summarise(plan, ledger, stopped_by, startup_seconds), failure)

    def _finish(
        self, plan: Plan, ledger: Ledger, result: Result | None, failure: RunError | Interrupted | None
    ) -> Result:
        if plan.settings.engine == "ray":
            self.inbox.read()
        saved = self._save(lambda folder: folder.write_checkpoint(ledger))
        if result:  # after the checkpoint, since these may no longer hold when the run is resumed
            for warning in () if failure else warnings_about(plan, ledger, result):
                warn(warning)
            result = dataclasses.replace(result, warnings=self.warnings)
        if result and self.folder:
            stored = dataclasses.replace(result, folder=self.folder.path)
            result = stored if self._save(lambda folder: folder.write_result(plan, stored)) and saved else result
        if failure:
            failure.result = result
            raise failure
        if result is None:
            failed = sum(account.failures for account in ledger.accounts)
            raise RunError(f"no solution was found: all {failed:,} evaluations gave NaN or failed")
        return result

    def _ask(self, plan: Plan, ledger: Ledger, startup_seconds: float) -> bool:
        if not self._callback or not (result := summarise(plan, ledger, "", startup_seconds, tables=False)):
            return False
        try:
            return bool(self._callback(result))
        except Exception as error:
            raise RunError(f"the callback raised {error!r}") from error

    def _after_round(self, plan: Plan, ledger: Ledger) -> None:
        if self._observer:
            self._observer.update(plan, ledger)
        if time.monotonic() - self._saved_at >= plan.settings.checkpoint_every:
            self._save(lambda folder: folder.write_checkpoint(ledger))

    def _save(self, write: Callable[[Folder], object]) -> bool:
        saved = not self.folder or self.folder.attempt(write)
        self._saved_at = time.monotonic()
        return saved

    def _on_signal(self, number: int, frame: Any) -> None:
        if not self._listeners:
            raise Interrupted
        for listener in self._listeners:
            listener.interrupt()


@contextlib.contextmanager
def _handling_signals(handler: Callable[[int, Any], None]) -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                if (previous := signal.signal(number, handler)) is not None:
                    stack.callback(signal.signal, number, previous)
        yield
