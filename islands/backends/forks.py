"""The backend that runs islands in forks of this process, which have its problem and kernels from the first moment.

Threads would start as soon, but an algorithm whose steps are short then spends most of its time waiting for the GIL.
"""

import contextlib
import ctypes
import multiprocessing
import os
import queue
import signal
import sys
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable
from multiprocessing import connection
from typing import Any

from numba.core.compiler_lock import global_compiler_lock
from threadpoolctl import threadpool_limits

from islands.backends.compiling import compile_all, jobs_of
from islands.config.placement import local_cpus
from islands.config.run_config import RunConfig
from islands.driver.backend import Backend, Listener
from islands.errors import IslandLost, RunError
from islands.island.kinds import new_island
from islands.island.messages import Found, Job, Report
from problems.core.trials import Trial

_POLL_SECONDS, _HALT_SECONDS = 0.1, 2.0
_PR_SET_PDEATHSIG = 1


class Fork:
    """A process that hosts some islands. It ends as soon as its pipe is closed."""

    def __init__(self, config: RunConfig, islands: range) -> None:
        self.pipe, far_end = connection.Pipe()
        self.unanswered: deque[int] = deque()  # the islands that have an order
        self.known: set[int] = set()  # those that have had one
        context = multiprocessing.get_context("fork")
        self._process = context.Process(target=_serve, args=(config, islands, far_end), daemon=True)
        # A worker of the user's pool is a daemon, which may have no children lest they outlive it. These never do.
        caller = multiprocessing.current_process()
        was_daemon, caller.daemon = caller.daemon, False
        try:
            # If another thread were compiling, the fork would wait for that lock for ever. Python warns of such risks.
            with far_end, global_compiler_lock, warnings.catch_warnings(action="ignore", category=DeprecationWarning):
                self._process.start()
        except OSError as error:
            raise RunError(f"cannot start a process for the islands ({error}); try --engine inline") from None
        finally:
            caller.daemon = was_daemon

    def send(self, message: object) -> None:
        with contextlib.suppress(OSError):  # the loss shows when the pipe is read
            self.pipe.send(message)

    def end(self) -> None:
        self.pipe.close()
        self._process.kill()
        self._process.join()


class ForkBackend(Backend):
    def __init__(self, cpus: int | None, say: Callable[[str], None]) -> None:
        self.cpus = self.width = min(cpus or local_cpus(), local_cpus())
        self.nodes: list[str] = []
        self._say = say
        self._forks: list[Fork] = []
        self._answers: deque[Report | Exception] = deque()

    def start(self, config: RunConfig, payload: bytes, listener: Listener) -> None:
        self._listener = listener
        compile_all(jobs_of(config), self.cpus, self._say)
        self._config, self.width, self.nodes = config, min(self.cpus, config.count), ["local"] * config.count
        # A fork inherits this limit. If it set one itself, OpenBLAS would first start a thread for each core in it.
        with threadpool_limits(1):
            self._forks += map(self._new_fork, range(self.width))

    def _new_fork(self, number: int) -> Fork:
        return Fork(self._config, range(number, len(self.nodes), self.width))

    def relocate(self, island: int) -> bool:
        self.replace(island)
        return island not in self._forks[island % self.width].known

    def submit(self, island: int, job: Job) -> None:
        fork = self._forks[island % self.width]
        fork.known.add(island)
        fork.unanswered.append(island)
        fork.send((island, job))

    def receive(self) -> Report | None:
        if not self._answers:
            self._read(self._forks, _POLL_SECONDS)
        answer = self._answers.popleft() if self._answers else None
        if isinstance(answer, Exception):
            raise answer
        return answer

    def _read(self, forks: list[Fork], seconds: float) -> dict[Fork, list[Found]]:
        """Takes a message from each fork that has one. Returns the replies to a request to halt."""
        by_pipe, replies = {fork.pipe: fork for fork in forks if not fork.pipe.closed}, {}
        ready = connection.wait(list(by_pipe), seconds)
        for fork in (fork for pipe, fork in by_pipe.items() if pipe in ready):
            try:
                message = fork.pipe.recv()
            except (EOFError, OSError):
                fork.end()
                self._answers += [IslandLost(island, "its process has ended") for island in fork.unanswered]
                fork.unanswered.clear()
                message = []
            if isinstance(message, list):
                replies[fork] = message
            elif isinstance(message, Trial):
                self._listener(message)
            else:
                fork.unanswered.popleft()
                self._answers.append(message)
        return replies

    def replace(self, island: int) -> None:
        if self._forks[number := island % self.width].pipe.closed:
            with threadpool_limits(1):
                self._forks[number] = self._new_fork(number)

    def halt(self) -> list[Found]:
        found, given_up = list[Found](), time.monotonic() + _HALT_SECONDS
        for fork in (asked := [fork for fork in self._forks if not fork.pipe.closed]):
            fork.send(None)
        while asked and time.monotonic() < given_up:
            for fork, reply in self._read(asked, _POLL_SECONDS).items():
                asked.remove(fork)
                found += reply
        return found

    def close(self) -> None:
        while self._forks:
            self._forks.pop().end()


def _serve(config: RunConfig, indices: range, pipe: connection.Connection) -> None:
    """The life of a fork. A second thread reads the pipe, so that it hears of a halt in the middle of an epoch."""
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)  # the driver decides what they mean
    signal.set_wakeup_fd(-1)
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))  # also if compiled code never frees the GIL
    _drop_files(keep=pipe.fileno())
    os.environ["OMP_NUM_THREADS"] = "1"  # for the libraries that are yet to be loaded
    islands, orders = {index: new_island(config, index) for index in indices}, queue.SimpleQueue[Any]()
    sending = threading.Lock()

    def send(message: object) -> None:
        with sending, contextlib.suppress(OSError):  # the other thread ends the process if the driver has gone
            pipe.send(message)

    def listen() -> None:
        with contextlib.suppress(EOFError, OSError):
            while True:
                if message := pipe.recv():
                    orders.put(message)
                else:
                    send([found for island in islands.values() for found in island.halt()])
        os._exit(0)

    for island in islands.values():
        island.send_trials_to(send)
    threading.Thread(target=listen, daemon=True).start()
    for index, order in iter(orders.get, None):
        try:
            answer: Report | RunError = islands[index].advance(order)
        except RunError as error:
            answer = RunError(str(error))
        _flush()
        send(answer)


def _drop_files(keep: int) -> None:
    """Or a fork would hold open the other forks' pipes, and the caller's locks and connections.

    Their numbers stay taken, since the objects that own them might close them later.
    """
    nothing = os.open(os.devnull, os.O_RDWR)
    for number in map(int, os.listdir("/proc/self/fd")):
        if number > 2 and number not in (keep, nothing):
            os.dup2(nothing, number)


def _flush() -> None:
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(AttributeError, OSError, ValueError):
            stream.flush()
