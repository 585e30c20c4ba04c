"""What one call of the API sets up around its runs: signal handlers, a list of warnings, and Ray."""

import contextlib
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Self

from islands.backends.engines import choose_engine
from islands.backends.forks import ForkBackend
from islands.backends.inline import InlineBackend
from islands.backends.ray.connection import calls_for_gpus, connected
from islands.backends.ray.files import advising_on_files
from islands.backends.ray.output import Output
from islands.backends.ray.shipping import pack
from islands.config.placement import ray_is_running
from islands.config.planning import own_cpus
from islands.config.run_config import RunConfig
from islands.config.settings import Settings
from islands.driver.backend import Backend
from islands.driver.progress import Progress
from islands.errors import Interrupted
from problems.core.interrupts import interruptible
from problems.core.problem import BaseProblem
from problems.core.warning import collect_warnings

_SIGNALS = signal.SIGINT, signal.SIGTERM


class Session(contextlib.ExitStack):
    """Holds those resources, and releases them on exit. It knows nothing of the runs or of their results."""

    def __init__(self, display: contextlib.AbstractContextManager[Progress] | None = None) -> None:
        super().__init__()
        self.started = time.monotonic()
        self.progress, self._display = Progress(), display
        self.warnings: list[str] = []
        self.output = Output()
        self.runtime_env: dict[str, Any] | None = None  # for each actor
        self._backend: Backend | None = None
        self._private = self._signalled = False
        self._listeners: list[Callable[[], None]] = []

    def __enter__(self) -> Self:
        self.enter_context(_handling_signals(self._on_signal))
        self.warnings = self.enter_context(collect_warnings(show=True))
        if self._display:
            self.progress = self.enter_context(self._display)
        return self

    def prepare(self, problem: BaseProblem) -> None:
        if problem.type == "custom":
            self.progress.stage(f"Compiling {problem.name}")
        self.warnings += [warning for warning in problem.warnings if warning not in self.warnings]  # shown by `load`
        problem.prepare()

    def cpus(self, settings: Settings) -> int:
        """Returns the number of CPUs to count on. It joins the cluster if the number depends on that."""
        cpus = own_cpus(settings) or self.backend(settings).cpus
        if not settings.call_gpus:
            return cpus
        self.backend(settings)
        return min(cpus, calls_for_gpus(settings, self._private) * settings.call_cpus)

    def backend(self, settings: Settings) -> Backend:
        """Starts or joins Ray on first use."""
        if self._backend is None and not settings.uses_ray:
            self._backend = InlineBackend(self.progress.stage)
        elif self._backend is None:
            self._private = not settings.joins_cluster
            self.runtime_env = settings.runtime_env if ray_is_running() else None  # otherwise ray.init gets it
            self.progress.stage("Starting Ray" if self._private else "Joining Ray")
            self.enter_context(connected(settings))
            if not self._private:
                self.enter_context(advising_on_files())
            self.callback(self.output.close)
            from islands.backends.ray.inbox import Inbox  # it imports Ray, which takes a second

            self.inbox = self.enter_context(Inbox(self.output.write).watched())
            self._backend = self.another_backend(settings)
        return self._backend

    def place(self, config: RunConfig) -> tuple[Backend, bytes]:
        """The backend for one run, and the payload to start it with."""
        engine = choose_engine(config)
        if engine == "inline":
            return InlineBackend(self.progress.stage), b""
        if engine == "ray" or self._backend:  # a team stays on the Ray that its opening has used
            payload = pack(config)  # it may refuse the user's code, so Ray starts afterwards
            return self.backend(config.settings), payload
        forks = ForkBackend(config.settings.cpus, self.progress.stage)
        self.callback(forks.close)
        return forks, b""

    def another_backend(self, settings: Settings) -> Backend:
        """Returns a backend with actors of its own, on the same Ray."""
        from islands.backends.ray.backend import RayBackend

        backend = RayBackend(settings, self._private, self.inbox, self.runtime_env)
        self.callback(backend.close)
        return backend

    def hear_actors(self) -> None:
        """Takes in the warnings and the output that actors have sent so far."""
        if hasattr(self, "inbox"):
            self.inbox.read()

    def pass_signals_to(self, listeners: Iterable[Callable[[], None]]) -> None:
        """Until this is called, a signal raises Interrupted wherever the program happens to be."""
        if self._signalled and not self._listeners:  # some library has caught it, or turned it into another error
            raise Interrupted
        self._listeners = list(listeners)

    def _on_signal(self, number: int, frame: Any) -> None:
        self._signalled = True
        if not self._listeners:
            raise Interrupted
        for listener in self._listeners:
            listener()


def payload_of(config: RunConfig) -> bytes:
    """Packs the configuration for Ray's workers. Packing may refuse a user's code, so call it before Ray starts."""
    return pack(config) if config.settings.uses_ray else b""


@contextlib.contextmanager
def _handling_signals(handler: Callable[[int, Any], None]) -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for number in _SIGNALS:
                if (previous := signal.signal(number, handler)) is not None:
                    stack.callback(signal.signal, number, previous)
            stack.enter_context(interruptible(_SIGNALS))
        yield
