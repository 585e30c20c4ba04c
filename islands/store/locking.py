"""A folder that one process at a time may write to."""

import contextlib
import os
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Self, TypeVarTuple

from problems.core.errors import InputError, quoted
from problems.core.warning import warn

Arguments = TypeVarTuple("Arguments")
RUN_RECORD, COMPARISON_RECORD = "run.json", "comparison.json"
_LOCK, _TURN_SECONDS = ".lock", 60
_GLANCE_SECONDS = 0.1  # `is_in_use` may hold the lock for a moment
# All that is written before the record, which comes last. None of it holds a result.
_BEFORE_RECORD = re.compile(
    r"checkpoint/\.?(instance(-\d+)?|state-0+)\.npz(\.partial)?|\.(run|comparison|landscape)\.json\.partial"
)


def can_resume(path: Path) -> bool:
    return (path / RUN_RECORD).exists() or (path / COMPARISON_RECORD).exists()


class LockedFolder:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).expanduser()
        self.checkpoints = self.path / "checkpoint"

    @contextlib.contextmanager
    def created(self) -> Iterator[Self]:
        """Creates and locks the folder, which must be new or empty. A new one that stays empty is removed again."""
        self._leftovers()
        existed = self.path.exists()
        self._create()
        try:
            with self.locked():
                self._clear()
                yield self
        finally:
            if not existed:
                with contextlib.suppress(OSError):
                    self.path.rmdir()

    @contextlib.contextmanager
    def shared(self) -> Iterator[Self]:
        """Waits for its turn at a folder that several processes use for a moment each. The first creates it."""
        self._create()
        with self.locked(_TURN_SECONDS):
            if not can_resume(self.path):
                self._clear()
            yield self

    def _create(self) -> None:
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            if not os.access(self.path, os.W_OK):
                raise PermissionError(13, "Permission denied")
        except OSError as error:
            raise InputError(f"--out: cannot write to {self.path}: {error.strerror}") from None

    @contextlib.contextmanager
    def locked(self, wait: float = _GLANCE_SECONDS) -> Iterator[Self]:
        """The system drops the lock when its process ends, so the file that a killed run leaves is no obstacle."""
        from filelock import FileLock, Timeout

        if not self.path.is_dir():
            raise InputError(f"{self.path}: no such folder")
        with contextlib.ExitStack() as stack:
            try:
                stack.enter_context(FileLock(self.path / _LOCK).acquire(wait, poll_interval=0.005))
                stack.callback(self._remove_lock)
            except Timeout:
                raise InputError(f"{self.path} is in use by another run") from None
            except OSError:
                pass  # some network file systems have no locks
            yield self

    def is_in_use(self) -> bool:
        """It writes nothing. Where the lock cannot be tried, its file counts as held."""
        from filelock import lock_descriptor

        with contextlib.suppress(OSError), (self.path / _LOCK).open("rb") as file:
            return not lock_descriptor(file.fileno(), blocking=False)
        return (self.path / _LOCK).exists()

    def _remove_lock(self) -> None:
        with contextlib.suppress(OSError):  # Windows refuses, and there the release removes it
            (self.path / _LOCK).unlink()

    def attempt(self, write: Callable[[*Arguments], object], *arguments: *Arguments) -> bool:
        """Calls `write`, and returns whether it worked. A failure only warns, so a full disk does not end a run."""
        try:
            write(*arguments)
        except OSError as error:
            warn(f"cannot write to {self.path}: {error.strerror or error}; earlier files are whole")
            return False
        return True

    def _clear(self) -> None:
        for path in self._leftovers():
            path.unlink()

    def _leftovers(self) -> list[Path]:
        """The files of a run that was killed before it had written its record. Any others raise an InputError."""
        try:
            entries = [path for path in self.path.iterdir() if path.name != _LOCK] if self.path.exists() else []
            if self.checkpoints.is_dir() and not self.checkpoints.is_symlink():
                entries = [path for path in entries if path != self.checkpoints] + list(self.checkpoints.iterdir())
        except OSError as error:
            raise InputError(f"--out: cannot use {self.path}: {error.strerror}") from None
        if not all(_BEFORE_RECORD.fullmatch(path.relative_to(self.path).as_posix()) for path in entries):
            advice = f"; continue it with `islands resume {quoted(self.path)}`" if can_resume(self.path) else ""
            raise InputError(f"--out: {self.path} is not empty, and a run is never overwritten{advice}")
        return entries
