"""Compiling on several CPUs. A process compiles one kernel at a time, so helpers fill the cache beside it."""

import contextlib
import dataclasses
import functools
import os
import pickle
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from typing import Any

import psutil
from numba.core import event

from islands.config.run_config import RunConfig
from islands.island.warmup import Rehearsal, rehearsals_of, warm_up
from problems.core.jit.cache import CachedKernel, cache_folder
from problems.core.problem import BaseProblem
from problems.core.traits import Structure

Job = tuple[BaseProblem, Rehearsal]
_MOST_HELPERS = 7
_HELPER = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import help_out; help_out()"


def jobs_of(config: RunConfig) -> list[Job]:
    return [(config.problem, rehearsal) for rehearsal in rehearsals_of(config, range(config.count))]


def compile_all(jobs: list[Job], cpus: int, say: Callable[[str], None]) -> None:
    """Returns when this process has every kernel that the jobs need. If all are in the cache, it starts no helper."""
    shares = len(jobs) + any(problem.traits.structure is Structure.ROUTES for problem, _ in jobs)  # a fleet takes long
    with contextlib.ExitStack() as helpers:
        misses = _Misses(lambda: _start_helpers(helpers, jobs, min(cpus - 1, shares - 1, _MOST_HELPERS)), say)
        with event.install_listener("numba:compile", misses):
            for number, (problem, rehearsal) in enumerate(jobs, 1):
                name = rehearsal.spec.label.partition(":")[0]
                misses.news = f"Compiling {name} for {problem.type} ({number} of {len(jobs)}); later runs reuse it"
                warm_up(problem, rehearsal)


class _Misses(event.Listener):
    """Hears of each kernel that is not in the cache."""

    def __init__(self, on_first: Callable[[], None], say: Callable[[str], None]) -> None:
        self._on_first = functools.cache(on_first)  # so only the first call has an effect
        self._say, self.news = say, ""

    def on_start(self, started: Any) -> None:
        if isinstance(started.data["dispatcher"], CachedKernel) and self.news:
            self._say(self.news)
            self.news = ""
            self._on_first()

    def on_end(self, ended: Any) -> None:
        pass


def _start_helpers(stack: contextlib.ExitStack, jobs: list[Job], count: int) -> None:
    """Each begins at another job, and goes backwards. They only save time, so it does not matter if one fails."""
    with contextlib.suppress(OSError, pickle.PickleError, AttributeError, TypeError):
        tasks = [*_without_search(jobs[0]), *reversed(jobs)] if count > 0 else []
        small = [(problem.miniature(), rehearsal) for problem, rehearsal in tasks]
        for number in range(count if cache_folder() else 0):
            first = number * len(jobs) // count
            with tempfile.TemporaryFile() as orders:
                pickle.dump(os.getpid(), orders)
                pickle.dump(small[first:] + small[:first], orders)
                orders.seek(0)
                command, quiet = [sys.executable, "-c", _HELPER, *sys.path], subprocess.DEVNULL
                helper = stack.enter_context(subprocess.Popen(command, stdin=orders, stdout=quiet, stderr=quiet))
            stack.callback(helper.kill)


def _without_search(job: Job) -> list[Job]:
    """It reaches the crossover while this process is still compiling the local search."""
    problem, (spec, in_parts) = job
    if spec.parameters.get("search", "none") == "none":
        return []  # the helper would only repeat what this process is compiling
    return [(problem, Rehearsal(dataclasses.replace(spec, parameters=spec.parameters | {"search": "none"}), in_parts))]


def help_out() -> None:
    threading.Thread(target=_end_with, args=(pickle.load(sys.stdin.buffer),), daemon=True).start()
    CachedKernel.is_helping = True
    for job in pickle.load(sys.stdin.buffer):
        warm_up(*job)


def _end_with(parent: int) -> None:
    with contextlib.suppress(psutil.Error):
        while psutil.Process(parent).status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.1)
    os._exit(0)
