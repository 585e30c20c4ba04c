"""Reports from folders."""

import dataclasses
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from islands.analysis.folder import ComparisonFolder, check_tables
from islands.analysis.judging import judge
from islands.errors import RunError
from islands.planning import Location
from islands.reports.run import run_page
from islands.result import IslandResult, Result
from islands.store.files import read_table, write_text
from islands.store.folder import Folder
from islands.store.records import revive_problem
from problems.core.errors import InputError


def report(folder: Location, *, tables: str | Iterable[str] = ()) -> Path:
    """Writes `report.html` for a stored run or comparison, and returns its path.

    For a comparison, `tables` names more formats to write: csv, markdown, latex.
    """
    formats, comparison = check_tables(tables, folder), ComparisonFolder(folder)
    try:
        if comparison.is_begun():
            _report_comparison(comparison, formats)
        elif formats:
            raise InputError(f"--tables: {folder} holds no comparison")
        else:
            _report_run(Folder(folder))
    except OSError as error:
        raise RunError(f"cannot write to {folder}: {error.strerror or error}") from None
    return comparison.path / "report.html"


def _unfinished(path: Path) -> InputError:
    return InputError(f"{path} has no result yet; finish it with `islands resume {path}`")


def _report_comparison(folder: ComparisonFolder, formats: list[str]) -> None:
    record = folder.read_record()
    trials = folder.read_trials(record)
    if len(trials) < record["runs"] * sum(len(entry["arms"]) for entry in record["problems"]):
        raise _unfinished(folder.path)
    folder.write_report(record, judge(record, trials), formats)


def _report_run(folder: Folder) -> None:
    record = folder.read_record()
    if not (stored := record.get("result")):
        raise _unfinished(folder.path)
    described, solution = record["problem"], stored["solution"]
    solution = np.array(solution) if solution and all(isinstance(part, int | float) for part in solution) else solution
    stored |= {name: read_table(folder.path / f"{name}.parquet") for name in ("history", "migrations")}
    stored |= {"solution": solution, "islands": [IslandResult(**island) for island in stored["islands"]]}
    stored.setdefault("warnings", [])
    if stored.get("front"):
        stored["front"] = np.array(stored["front"])
    else:
        stored |= {key: np.inf for key in ("best", "violation") if stored[key] is None}
    result = Result(**{field.name: stored.get(field.name) for field in dataclasses.fields(Result)})
    # A report never runs the user's code.
    drawn = described["type"] != "custom" and not result.objectives
    picture = revive_problem(described | {"source": None}, folder.instance).picture(solution) if drawn else None
    write_text(folder.path / "report.html", run_page(result, described, picture))
