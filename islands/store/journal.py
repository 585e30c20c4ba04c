"""A run's `trials.jsonl`, which gets a line as soon as a call has ended."""

import os
from pathlib import Path
from typing import IO

from islands.config.trial_rows import as_line, from_line, read_lines
from problems.core.errors import InputError
from problems.core.logbook import SLOW_SECONDS
from problems.core.problem import BaseProblem
from problems.core.trials import Trial
from problems.core.warning import warn


def append_trials(path: Path, problem: BaseProblem, trials: list[Trial]) -> None:
    """Only a slow call is worth waiting for the disk. The others survive a kill, but not a power cut."""
    with path.open("a+b") as file:
        _drop_torn_line(file)
        file.write("".join(as_line(problem, trial) for trial in trials).encode())
        file.flush()
        if sum(trial.seconds for trial in trials) >= SLOW_SECONDS:
            os.fsync(file.fileno())


def _drop_torn_line(file: IO[bytes]) -> None:
    file.seek(max(file.seek(0, os.SEEK_END) - 1, 0))
    if file.read() not in (b"", b"\n"):
        file.seek(0)
        file.truncate(file.read().rfind(b"\n") + 1)


def read_trials(path: Path, problem: BaseProblem) -> list[Trial]:
    try:
        lines, damaged = read_lines(path.read_bytes() if path.exists() else b"")
        if damaged:
            warn(f"{path} has {damaged} damaged lines, whose calls may be made again")
        trials = [from_line(problem, line, same_run=True) for line in lines]
    except InputError as error:
        raise InputError(f"{problem.name} is not the problem of this run: {error}") from None
    except (OSError, KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path} is damaged: {error!r}") from None
    return trials
