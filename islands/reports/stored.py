"""Writes the report of a stored run or comparison, which may still be going on. It runs no user's code."""

import dataclasses
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from islands.comparison.arms import list_pairs
from islands.comparison.folder import ComparisonFolder, check_tables
from islands.comparison.judging import judge
from islands.comparison.replicates import schedule
from islands.config.planning import Location
from islands.errors import RunError
from islands.reports.comparison import comparison_page, write_tables
from islands.reports.page import Page
from islands.reports.printing import check_figures, write_figures
from islands.reports.run import run_page
from islands.reports.status import StoredRun, stored_solution
from islands.result import IslandResult, Result
from islands.store.files import read_table
from islands.store.folder import RunFolder
from islands.store.records import IN_CODE, revive_problem
from problems.core.errors import InputError


def report_folder(folder: Location, tables: str | Iterable[str], figures: str | Iterable[str], pairs: Any) -> Path:
    formats, printed, comparison = check_tables(tables, folder), check_figures(figures), ComparisonFolder(folder)
    if (formats or pairs) and not comparison.is_begun():
        raise InputError(f"{'--tables' if formats else '--pairs'}: {folder} holds no comparison")
    stored = comparison if comparison.is_begun() else RunFolder(folder)
    try:
        was_finished = bool(stored.read_record()["result"])
        page = _run_page(stored) if isinstance(stored, RunFolder) else _comparison_page(stored, formats, pairs)
        page.save(comparison.path)
        if printed:
            write_figures(page, comparison.path / "figures", printed)
    except OSError as error:
        raise RunError(f"cannot write to {folder}: {error.strerror or error}") from None
    if not was_finished and stored.read_record()["result"]:  # this page may have replaced the final one
        return report_folder(folder, formats, printed, pairs)
    return comparison.path / "report.html"


def _comparison_page(folder: ComparisonFolder, formats: list[str], pairs: Any) -> Page:
    record = folder.read_record()
    finished, record["pairs"] = folder.read_replicates(record), list_pairs(record, pairs)
    if len(finished) < (total := len(schedule(record))):
        record["warnings"].append(f"only {len(finished):,} of {total:,} runs are done, so all verdicts are provisional")
    comparison = judge(record, finished)
    write_tables(folder.path, comparison, formats)
    return comparison_page(record, comparison)


def _run_page(folder: RunFolder) -> Page:
    record = folder.read_record()
    if not (stored := record["result"]):
        return StoredRun(folder).page(folder.path)
    described, solution = record["problem"], stored_solution(stored["solution"])
    stored |= {name: read_table(folder.path / f"{name}.parquet") for name in ("history", "migrations")}
    stored |= {"solution": solution, "islands": [IslandResult(**island) for island in stored["islands"]]}
    stored["trials"] = read_table(path) if (path := folder.path / "trials.parquet").exists() else None
    if stored["front"]:
        stored["front"] = np.array(stored["front"])
    else:
        stored |= {key: np.inf for key in ("best", "violation") if stored[key] is None}
    picture, stored["_terms"] = None, stored["terms"]
    if described["type"] not in IN_CODE and not stored["objectives"]:  # a report never runs the user's code
        problem = revive_problem(described | {"source": None, "options": {}}, folder.instance)
        picture, stored["_timetable"] = problem.picture(solution), problem.timetable(solution)
    result = Result(**{field.name: stored.get(field.name) for field in dataclasses.fields(Result)})
    return run_page(result, described, picture)
