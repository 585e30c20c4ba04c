"""The state of a run or a comparison, read from its folder while it may still be going on. It runs no user's code."""

import contextlib
import datetime
import statistics
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from islands.comparison.folder import ComparisonFolder
from islands.comparison.replicates import schedule
from islands.config.planning import Location
from islands.config.trial_rows import read_lines
from islands.reports.page import Page, axis, colour, cost_axis, dots, label
from islands.reports.run import draw_lines
from islands.reports.solution import draw_solution
from islands.result import finite_only
from islands.store.files import read_values
from islands.store.folder import RunFolder
from islands.store.locking import can_resume
from islands.store.records import IN_CODE, revive_problem
from islands.store.upgrading import Json, upgrade_checkpoint
from problems.core.errors import quoted
from problems.core.io.grid import Grid
from problems.core.scores import FAILED
from problems.core.spaces.mixed import as_json
from problems.core.trials import EARLIER, OK


@dataclass
class Status:
    """`facts` is what `--json` prints, and `rows` has a row for each island or arm."""

    facts: Json
    lines: list[str]
    rows: list[Json] = field(default_factory=list)
    folder = None  # nothing is saved

    def grid(self) -> Grid:
        return Grid(list(self.rows[0]), [list(row.values()) for row in self.rows])

    def to_json(self) -> Json:
        return finite_only(self.facts)

    def __repr__(self) -> str:
        return "\n".join(self.lines + (["", self.grid().text()] if self.rows else []))


def folder_status(path: Location) -> Status:
    folder = ComparisonFolder(path)
    in_use = folder.is_in_use()  # before reading, so that a run which ends meanwhile is not taken for a killed one
    if in_use and not can_resume(folder.path):
        return Status({"state": "running"}, [f"{folder.path}: running, and still starting up"])
    status, is_over = _of_comparison(folder) if folder.is_begun() else StoredRun(RunFolder(path)).status()
    is_open = RunFolder(path).outstanding.exists()
    state = "open" if is_open else "running" if in_use else "finished" if is_over else "stopped"
    age = 0.0
    with contextlib.suppress(OSError):  # a run may remove a file meanwhile
        age = time.time() - max(
            each.stat().st_mtime for each in (*folder.path.iterdir(), *folder.checkpoints.glob("*"))
        )
    advice = f"; it was killed, was interrupted or failed. To continue: islands resume {quoted(folder.path)}"
    heading = f"{folder.path}: {state}, last saved {datetime.timedelta(seconds=round(max(age, 0)))} ago"
    status.lines.insert(0, heading + (advice if state == "stopped" else ""))
    status.facts = {"state": state, "seconds_since_saved": age} | status.facts
    return status


def _of_comparison(folder: ComparisonFolder) -> tuple[Status, bool]:
    record = folder.read_record()
    finished, total, rows = folder.read_replicates(record), len(schedule(record)), []
    for problem, entry in enumerate(record["problems"]):
        sign = -1 if entry["problem"]["maximize"] else 1
        for arm, name in enumerate(entry["arms"]):
            own = [replicate for key, replicate in finished.items() if key[:2] == (problem, arm)]
            values = [sign * each.cost + 0.0 for each in own if each.violation == 0 and each.stages is None]
            median = statistics.median(values) if values else None
            rows.append({"problem": entry["name"], "arm": name, "runs": len(own), "median": median})
    facts = {"kind": "comparison", "runs": len(finished), "total_runs": total, "arms": rows}
    lines = [f"{len(finished):,} of {total:,} runs are done"]
    return Status(facts, lines, rows), len(finished) == total and bool(record["result"])


class StoredRun:
    """What the latest checkpoint and the trials show of a run that may have no result."""

    def __init__(self, folder: RunFolder) -> None:
        self._folder, self._record = folder, folder.read_record()
        self._described, self._checkpoint = self._record["problem"], dict[str, Any]()
        self._sign = -1 if self._described["maximize"] else 1
        for path in sorted(folder.checkpoints.glob("state-*.npz"), reverse=True):
            with contextlib.suppress(Exception):  # it may be damaged, or the run may just have removed it
                self._checkpoint = upgrade_checkpoint(read_values(path), self._record)
                break
        lines = read_lines(folder.trials.read_bytes() if folder.trials.exists() else b"")[0]
        self._trials = [line for line in lines if line["island"] != EARLIER]
        self._problem = None
        if self._described["type"] not in IN_CODE:
            self._problem = revive_problem(self._described | {"source": None, "options": {}}, folder.instance)

    def status(self) -> tuple[Status, bool]:
        config, result = self._record["configuration"], self._record["result"]
        result = result if result and result["stopped_by"] else self._so_far()
        rows = [
            {"island": index} | {key: each[key] for key in ("algorithm", "best", "evaluations", "accepted")}
            for index, each in enumerate(result["islands"])
        ]
        keys = "best", "feasible", "solution", "evaluations", "search_seconds", "stopped_by"
        facts = {"kind": "run", "problem": self._described["name"]} | {key: result[key] for key in keys}
        facts |= {"islands": rows, "budget": {key: config[key] for key in ("time", "evaluations")}}
        found = "no best value yet" if result["best"] is None else f"best {result['best']:.12g}"
        found = "several objectives" if self._described["objectives"] else found
        found += ", INFEASIBLE" if result["feasible"] is False else ""
        calls = f"{result['evaluations']:,}" + (f" of {config['evaluations']:,}" if config["evaluations"] else "")
        seconds = f"{result['search_seconds']:.1f}" + (f" of {config['time']:g}" if config["time"] else "")
        end = f"; stopped by {result['stopped_by']}" if result["stopped_by"] else ""
        lines = [f"{facts['problem']}: {found}", f"{calls} evaluations in {seconds} s of search{end}"]
        return Status(facts, lines, rows), result["stopped_by"] not in ("", "interrupt", "error")

    def _value(self, cost: float) -> float | None:
        if self._described["objectives"] or cost == np.inf:
            return None
        return self._problem.value_of(cost) if self._problem else self._sign * cost + 0.0

    def _so_far(self) -> Json:
        """The same keys as in a result. Under noise, a single call is too lucky to count as the best."""
        config, saved = self._record["configuration"], self._checkpoint
        islands = saved.get("islands", [])
        found = [(tuple(each["best"]), None) for each in islands]
        if not self._described["noisy"]:
            called = [(tuple(each["outcome"]), each["solution"]) for each in self._trials if each["status"] == OK]
            found = called + found
        score, solution = min(found, key=lambda each: each[0], default=(FAILED, None))
        is_plain = self._described["space"]["kind"] not in ("Mixed", "Lists", "Grid") and not self._described["noisy"]
        if solution is None and (vector := saved.get("best.solution")) is not None and (self._problem or is_plain):
            solution = as_json(self._problem.present(vector) if self._problem else vector)
        counted = config["opening"] + round(sum(each["evaluations"] for each in islands))
        return {
            "best": self._value(score[1]),
            "feasible": None if score == FAILED else score[0] == 0,
            "solution": None if self._described["objectives"] else solution,
            "evaluations": max(counted, len(self._trials)),
            "search_seconds": max([saved.get("seconds", 0.0), *(each["ended"] for each in self._trials)]),
            "stopped_by": "",
            "islands": [
                each
                | {"algorithm": spec["label"], "best": self._value(each["best"][1])}
                | {"evaluations": round(each["evaluations"])}
                for each, spec in zip(islands, config["algorithms"] or ())
            ],
        }

    def page(self, path: Path) -> Page:
        page, status, described = Page(self._described["name"]), folder_status(path), self._described
        for line in status.lines:
            page.paragraph(line)
        if status.rows:
            page.table(status.grid())
        history = {key.removeprefix("history."): column for key, column in self._checkpoint.items()}
        if len(history.get("island", ())) and not described["objectives"]:
            history |= {"cost": history["best"], "best": np.array(list(map(self._value, history["best"])), float)}
            page.heading("Convergence")
            names = [f"{row['island']} {row['algorithm']}" for row in status.rows]
            draw_lines(page, history, names, "best", cost_axis(history["best"]))
        if calls := [(row, each) for row, each in enumerate(self._trials) if each["status"] == OK]:
            page.heading("Trials")
            for index, goal in enumerate(described["objectives"] or [described | {"name": "value"}], 1):
                values = np.array([each["outcome"][index] for _, each in calls]) * (-1 if goal["maximize"] else 1)
                trace = dots([row for row, _ in calls], values, color=colour(0), size=5)
                page.figure([trace], "trials", xaxis=axis("call"), yaxis=cost_axis(values, label(goal["name"])))
        if (solution := stored_solution(status.facts["solution"])) is not None:
            page.heading("Best solution so far")
            draw_solution(page, solution, self._problem.picture(solution) if self._problem else None)
        return page


def stored_solution(plain: Any) -> Any:
    """JSON holds a vector as a list."""
    return np.array(plain) if plain and all(isinstance(part, int | float) for part in plain) else plain
