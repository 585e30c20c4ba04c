"""Trials from before a run, which it learns from without paying for them again."""

import contextlib
import json
import math
import os
import re
from pathlib import Path
from typing import Any

from islands.config.drift import still_true
from islands.config.starts import read_starts
from islands.config.trial_rows import column_names, from_line, read_lines, text_of, values_of
from problems.core.errors import InputError, real_number
from problems.core.io.reading import accounted
from problems.core.io.sheets import Inputs, Sheet
from problems.core.io.tables import Layout, Table
from problems.core.io.text import read_text
from problems.core.problem import BaseProblem
from problems.core.spaces.mixed import Mixed
from problems.core.trials import EARLIER, OK, RAISED, TIMEOUT, Trial
from problems.core.warning import warn
from problems.custom.problem import Problem

JOURNAL = "trials.jsonl"
Columns = dict[str, list[Any]]
_UNFINISHED = ("running", "waiting", "pruned")  # states in Optuna's tables
_NO_NUMBER = ("", "-", "nan", "na", "n/a", "#n/a", "null", "none")


def split_start(start: Any, problem: BaseProblem) -> tuple[Any, list[Trial]]:
    """Takes the tables and folders of trials out of the option `start`. Returns the rest of it, and their trials."""
    if not isinstance(problem, Problem) or start is None:
        return start, []
    items = list(start) if isinstance(start, list | tuple) else [start]
    found = [_trials_in(item, problem) for item in items]
    if all(each is None for each in found):
        return start, []
    trials = [trial._replace(island=EARLIER, ended=0.0) for each in found for trial in each or ()]
    rest = [item for item, each in zip(items, found) if each is None]
    rest += [solution for item, each in zip(items, found) if each is not None for solution in _answer_of(item, problem)]
    return rest or None, trials if problem.noisy else _one_for_each_point(trials, problem)


def _one_for_each_point(trials: list[Trial], problem: Problem) -> list[Trial]:
    """The last call that gave a value counts, so a retry hides a failure and a failure hides nothing."""
    kept: dict[bytes, Trial] = {}
    for trial in trials:
        if (key := problem.space.identity(trial.solution)) not in kept or trial.status == OK:
            kept[key] = trial
    return list(kept.values())


def _answer_of(item: Any, problem: Problem) -> list[Any]:
    """A run of epochs need not have recorded the call that gave its answer."""
    if isinstance(item, str | os.PathLike) and (Path(item).expanduser() / "checkpoint").is_dir():
        with contextlib.suppress(InputError):  # it may have no answer yet, or one outside the space
            return read_starts(item, problem)
    return []


def _trials_in(item: Any, problem: Problem) -> list[Trial] | None:
    if hasattr(item, "to_pydict"):
        return _of_columns(item.to_pydict(), problem, "start")
    if not isinstance(item, str | os.PathLike):
        return None
    path = Path(item).expanduser()
    if path.name == JOURNAL or ((path / JOURNAL).is_file() and _is_the_same_fitness(path, problem)):
        return _of_journal(path if path.name == JOURNAL else path / JOURNAL, problem)
    if path.suffix.lower() == ".parquet":
        import pyarrow.parquet

        try:
            return _of_columns(pyarrow.parquet.ParquetFile(path).read().to_pydict(), problem, path)
        except (OSError, pyarrow.ArrowException) as error:
            raise InputError(f"{path} is missing or damaged ({error})") from None
    if not path.is_file() or path.suffix.lower() == ".json":
        return None
    with accounted(inputs := Inputs(), options=False):
        columns = next(filter(None, (_read_sheet(sheet, problem) for sheet in inputs.open(path))), None)
    return _of_columns(columns, problem, path) if columns else None


def _is_the_same_fitness(folder: Path, problem: Problem) -> bool:
    with contextlib.suppress(ValueError, KeyError, TypeError):
        stored = json.loads(read_text(folder / "run.json"))["problem"]
        senses = stored["maximize"], [each["maximize"] for each in stored["objectives"]], stored["noisy"]
        own = problem.maximize, [each.maximize for each in problem.objectives], problem.noisy
        if senses == own and stored["fingerprint"] in (None, problem.fingerprint):
            return True
    warn(
        f"the trials of {folder} were made with another fitness or other data, so only its answer is used, and"
        f" evaluated again. If their values still hold, start from {folder / JOURNAL}"
    )
    return False


def _of_journal(path: Path, problem: Problem) -> list[Trial]:
    trials, refusals = [], list[str]()
    for line in read_lines(read_text(path).encode())[0]:
        try:
            trials.append(from_line(problem, line))
        except InputError as error:
            refusals.append(str(error))
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"{path} is damaged: {error!r}") from None
        if trials and len(trials[-1].outcome) != 1 + max(len(problem.objectives), 1):
            raise InputError(f"{path}: its trials have {len(trials[-1].outcome) - 1} objectives, unlike {problem.name}")
    return still_true(problem, _fitting(trials, refusals, path))


def _fitting(trials: list[Trial], refusals: list[str], source: Any) -> list[Trial]:
    if refusals and not trials:
        raise InputError(f"{source}: no trial fits the space; {refusals[0]}")
    if refusals:
        warn(f"{source}: {len(refusals):,} trials lie outside the space and are not used; {refusals[0]}")
    return trials


def _find(titles: list[str], name: str) -> str | None:
    """The title of a column, whatever its case or unit. Optuna puts a prefix before each variable."""
    plain = {re.sub(r"\s*[(\[].*", "", title).lower(): title for title in titles}
    exact = [each for each in (name, f"params_{name}") if each in titles]
    return exact[0] if exact else plain.get(name.lower())


def _titles_of_variables(titles: list[str], problem: Problem) -> list[str | None]:
    names = column_names(problem)[0]
    if not isinstance(problem.space, Mixed) and not _find(titles, "x0"):
        names = [f"x{index + 1}" for index in range(len(names))]
    return [_find(titles, name) for name in names]


def _read_sheet(sheet: Sheet, problem: Problem) -> Columns | None:
    """None if no row looks like a header, as in a file with one solution."""
    wanted = [*column_names(problem)[1], *column_names(problem)[0], "x1"]
    if not (header := sheet.find_header(lambda titles: sum(bool(_find(titles, name)) for name in wanted))):
        return None
    table, space = Table(sheet, header, Layout(())), problem.space
    columns: Columns = {column.title: table.texts(column.number) for column in table.rest}
    choices = [isinstance(each, list) for each in space.variables.values()] if isinstance(space, Mixed) else []
    titles = [
        title
        for title, choice in zip(_titles_of_variables(header.titles, problem), choices + [False] * space.size)
        if not choice
    ]
    titles += [_find(header.titles, name) for name in (*column_names(problem)[1], "violation", "seconds")]
    for title in {title for title in titles if title and header.titles.count(title) > 1}:
        raise table.error(f"the column {title} appears twice")
    numeric = [column for column in table.rest if column.title in titles]
    table.settle_decimal_mark(numeric)
    table.use_all(range(len(table.titles)), "trials")
    for column in numeric:
        columns[column.title] = [
            math.nan
            if text.lower() in _NO_NUMBER
            else float(text)
            if text.lower().lstrip("+-") == "inf"
            else table.number(column, cell, line)
            for line, cell, text in zip(table.lines, table.cells(column.number), columns[column.title])
        ]
    return columns


def _of_columns(columns: Columns, problem: Problem, source: Any) -> list[Trial]:
    titles, (variables, objectives) = list(columns), column_names(problem)
    needed = [*objectives, *["violation"] * problem.constrained]
    found = dict(
        zip([*variables, *needed], _titles_of_variables(titles, problem) + [_find(titles, each) for each in needed])
    )
    if missing := [name for name, title in found.items() if not title]:
        raise InputError(
            f"{source}: a table of trials needs the columns {', '.join(missing):.200}; it has {', '.join(titles):.200}"
        )
    found |= {name: _find(titles, name) for name in ("status", "state", "error", "seconds") if name not in found}
    trials, refusals = [], list[str]()
    for number in range(len(columns[titles[0]])):
        row = {name: columns[title][number] for name, title in found.items() if title}
        if str(row.get("state")).lower() in _UNFINISHED and "state" not in variables:
            continue
        try:
            solution = problem.vector(_solution([row[name] for name in variables], problem))
        except InputError as error:
            refusals.append(f"in row {number + 1} of the table, {error}")
            continue
        trials.append(_trial(solution, row, objectives, problem, f"{source}, row {number + 1}"))
    return _fitting(trials, refusals, source)


def _solution(cells: list[Any], problem: Problem) -> Any:
    if not isinstance(space := problem.space, Mixed):
        return cells
    pairs = zip(space.variables.items(), cells)
    return {name: _category(values, cell) if isinstance(values, list) else cell for (name, values), cell in pairs}


def _category(categories: list[Any], cell: Any) -> Any:
    """A spreadsheet may have changed the case of a word, or the form of a number."""

    def loose(value: Any) -> Any:
        with contextlib.suppress(ValueError):
            return float(text_of(value).replace(",", "."))
        return "" if (text := text_of(value).lower()) in ("null", "none") else text

    matches = [each for form in (text_of, loose) for each in categories if form(each) == form(cell)]
    return matches[0] if matches else cell


def _trial(solution: Any, row: dict[str, Any], objectives: list[str], problem: Problem, place: str) -> Trial:
    def number(name: str) -> float:
        value = row.get(name, 0)
        return (
            math.nan if value is None else value if isinstance(value, float) else real_number(f"{place}: {name}", value)
        )

    status, violation = str(row.get("status")).lower(), number("violation")
    failed = status in (RAISED, TIMEOUT, "fail", "error") or str(row.get("state")).lower() == "fail"
    costs = values_of(problem, [math.nan if failed else number(name) for name in objectives]).tolist()
    seconds = 0 if math.isnan(seconds := number("seconds")) else seconds
    trial = Trial(solution, (0.0 if violation < 0 else violation, *costs), seconds=seconds).judged()
    return (
        trial._replace(status=TIMEOUT if status == TIMEOUT else RAISED, error=str(row.get("error") or ""))
        if failed
        else trial
    )
