"""The run folder."""

import contextlib
import dataclasses
import importlib.metadata
import json
import logging
import os
import platform
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from islands.engine.ledger import Ledger
from islands.engine.messages import Plan
from islands.packages import release
from islands.result import Result
from islands.store.checkpoint import flatten, unflatten
from islands.store.files import read_values, write_text, write_values, write_whole
from islands.team import describe
from problems import catalogue
from problems.core.errors import InputError
from problems.core.problem import BaseProblem
from problems.core.text import read_text

FORMAT = 1
_KEPT = 2  # checkpoints
logger = logging.getLogger("islands")


def check_vacant(path: Path) -> None:
    try:
        if path.exists() and any(path.iterdir()):
            advice = f"; continue it with `islands resume {path}`" if (path / "run.json").exists() else ""
            raise InputError(f"--out: {path} is not empty, and a run is never overwritten{advice}")
    except OSError as error:
        raise InputError(f"--out: cannot use {path}: {error.strerror}") from None


class Folder:
    def __init__(self, path: Path) -> None:
        self.path, self._checkpoints = path, path / "checkpoint"
        self._damaged: list[Path] = []

    @contextlib.contextmanager
    def created(self) -> Iterator["Folder"]:
        """A folder that gets nothing written to it is removed again."""
        check_vacant(self.path)
        existed = self.path.exists()
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            if not os.access(self.path, os.W_OK):
                raise PermissionError(13, "Permission denied")
        except OSError as error:
            raise InputError(f"--out: cannot write to {self.path}: {error.strerror}") from None
        with self.locked():
            check_vacant(self.path)
            try:
                yield self
            finally:
                if not existed:
                    with contextlib.suppress(OSError):
                        self.path.rmdir()

    @contextlib.contextmanager
    def locked(self) -> Iterator["Folder"]:
        """The system drops the lock when its process ends, so a killed run leaves none behind."""
        if not self.path.is_dir():
            raise InputError(f"{self.path}: no such folder")
        with contextlib.ExitStack() as stack:
            if sys.platform != "win32":
                import fcntl

                try:
                    descriptor = os.open(self.path, os.O_RDONLY)
                    stack.callback(os.close, descriptor)
                    fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                except BlockingIOError:
                    raise InputError(f"{self.path} is in use by another run") from None
                except OSError:
                    pass  # some network file systems have no locks
            yield self

    def write_start(self, plan: Plan, ledger: Ledger) -> None:
        self._checkpoints.mkdir(exist_ok=True)
        instance = self._checkpoints / "instance.npz"
        if (arrays := plan.problem.arrays()) and not instance.exists():
            write_values(instance, arrays)
        self.write_checkpoint(ledger)
        self._write_record(plan, None)

    def write_checkpoint(self, ledger: Ledger) -> None:
        earlier = self._states()
        number = int(earlier[0].stem.removeprefix("state-")) + 1 if earlier else 0
        write_values(self._checkpoints / f"state-{number:06}.npz", flatten(ledger))
        for path in [path for path in earlier if path not in self._damaged][_KEPT - 1 :] + self._damaged:
            path.unlink(missing_ok=True)

    def write_result(self, plan: Plan, result: Result) -> None:
        import pyarrow.parquet

        problem = plan.problem
        write_text(
            self.path / f"best{problem.solution_suffix}",
            problem.format_solution(result.solution, result.best),
        )
        write_whole(self.path / "history.parquet", lambda file: pyarrow.parquet.write_table(result.history, file))
        write_whole(
            self.path / "migrations.parquet",
            lambda file: pyarrow.parquet.write_table(result.migrations, file),
        )
        self._write_record(plan, result)

    def _write_record(self, plan: Plan, result: Result | None) -> None:
        problem, space = plan.problem, plan.problem.space
        settings = {field.name: getattr(plan.settings, field.name) for field in dataclasses.fields(plan.settings)}
        versions = {name: importlib.metadata.version(name) for name in ("numba", "numpy", "pyarrow", "ray")}
        record = {
            "format": FORMAT,
            "problem": {
                "type": problem.type,
                "name": problem.name,
                "options": problem.options,
                "space": {"kind": type(space).__name__, "size": space.size},
                "maximize": problem.maximize,
                "source": problem.source,
            },
            "seed": plan.settings.seed,
            "configuration": settings | {"algorithms": [describe(choice) for choice in plan.team]},
            "versions": {"islands": release(), "python": platform.python_version(), **versions},
            "result": result and result.to_json(),
        }
        write_text(self.path / "run.json", json.dumps(record, indent=1, default=repr) + "\n")

    def read_record(self) -> dict[str, Any]:
        path = self.path / "run.json"
        if not path.exists():
            raise InputError(f"{self.path} is not a run folder: it has no run.json")
        text = read_text(path)
        try:
            record = json.loads(text)
            newer = record["format"] > FORMAT
            if not newer and not (record["problem"]["type"] and record["configuration"]["algorithms"]):
                raise ValueError("no problem or no algorithms")
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(f"{path} is damaged: {error!r}") from None
        if newer:
            raise InputError(
                f"{path} has format {record['format']}; this release reads up to {FORMAT}. Upgrade islands"
            )
        return record

    def read_instance(self, type: str) -> BaseProblem:
        path = self._checkpoints / "instance.npz"
        try:
            return catalogue.rebuild(type, read_values(path))
        except Exception as error:  # damage shows as any of many errors
            raise InputError(f"{path} is damaged ({error!r}); name the instance again with --problem") from None

    def read_checkpoint(self, plan: Plan) -> Ledger:
        for path in self._states():
            try:
                return unflatten(read_values(path), plan)
            except Exception as error:
                logger.warning(f"{path} is damaged ({error}); falling back to the checkpoint before it")
                self._damaged.append(path)
        raise InputError(f"{self._checkpoints} holds no readable checkpoint")

    def _states(self) -> list[Path]:
        """Newest first."""
        paths = [path for path in self._checkpoints.glob("state-*.npz") if path.stem.removeprefix("state-").isdigit()]
        return sorted(paths, key=lambda path: -int(path.stem.removeprefix("state-")))
