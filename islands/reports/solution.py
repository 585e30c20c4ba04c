"""The best solution: its figure, and the tables of a plan."""

from typing import Any

import numpy as np

from islands.reports.page import COLOURS, Page, Trace, axis, colour, label
from problems.core.io.grid import Grid, clock_text
from problems.core.pictures import Picture, Routes, Schedule
from problems.core.problem import Solution
from problems.core.spaces.mixed import as_json
from problems.core.timetable import Timetable, moment, titled

_MOST_BARS, _MOST_ROWS = 10_000, 1500
_MOST_NAMED = 60  # stops or jobs, whose names are drawn


def draw_solution(page: Page, solution: Solution, picture: Picture) -> None:
    if isinstance(picture, Routes):
        _draw_routes(page, picture)
    elif isinstance(picture, Schedule):
        _draw_schedule(page, picture)
    elif isinstance(solution, dict):
        page.table(Grid(["variable", "value"], [[name, str(as_json(value))] for name, value in solution.items()]))
    elif isinstance(solution, list):
        for number, route in enumerate(solution, 1):
            page.paragraph(f"Route {number}: {' '.join(map(str, route))}")
    else:
        points = {"y": solution, "mode": "markers", "marker": {"color": colour(0)}}
        page.figure([points], xaxis=axis("index"), yaxis=axis("value"))


def draw_plan(page: Page, picture: Picture, timetable: Timetable) -> None:
    if picture:
        draw_solution(page, None, picture)
    for title, grid in (
        ("Totals", timetable.totals),
        ("Plan", timetable.brief_plan),
        ("Not visited", timetable.unserved),
    ):
        if grid and grid.rows:
            page.heading(title)
            if len(grid.rows) > _MOST_ROWS:
                page.paragraph(f"Some of {len(grid.rows):,} rows. All are in plan.xlsx.")
            page.table(grid.shortened(_MOST_ROWS))


def _draw_routes(page: Page, picture: Routes) -> None:
    size = len(picture.points)
    names = np.array([label(name) for name in picture.names or map(str, range(size))])

    def trace(nodes: Any, name: str, **more: Any) -> Trace:
        places = {"x": picture.points[nodes, 0], "y": picture.points[nodes, 1]}
        return places | {"hovertext": names[nodes].tolist(), "hoverinfo": "text+name", "name": label(name)} | more

    mode, labels = "lines+markers" if size <= 2000 else "lines", picture.labels or ["tour"] * len(picture.routes)
    traces = [
        trace(
            nodes, name, mode=mode, line={"color": colour(index), "width": 1.5}, marker={"size": 4 + 3 * (size < 100)}
        )
        for index, (nodes, name) in enumerate(zip(picture.routes, labels))
    ]
    if len(passed := np.setdiff1d(np.arange(size), np.concatenate([picture.depots, *picture.routes]))):
        traces.append(trace(passed, "not visited", mode="markers", marker={"size": 6, "color": "#aaaaaa"}))
    if depots := list(picture.depots):
        traces.append(
            trace(depots, "depot", mode="markers", marker={"size": 12, "color": "#222222", "symbol": "square"})
        )
    if picture.names and (named := list(range(size)) if size <= _MOST_NAMED else depots):
        texts = {"text": names[named].tolist(), "textposition": "top center", "cliponaxis": False}
        traces.append(trace(named, "names", mode="markers+text", marker={"size": 12, "opacity": 0}, **texts))
    # A degree of longitude is shorter than one of latitude.
    ratio = 1 / max(np.cos(np.radians(picture.points[:, 1].mean())), 0.1) if picture.on_earth else 1
    across, up = ("longitude", "latitude") if picture.on_earth else ("", "")
    axes = {"xaxis": axis(across), "yaxis": axis(up, scaleanchor="x", scaleratio=ratio)}
    page.figure(traces, height=650, showlegend=len(traces) > 1, **axes)


def _draw_schedule(page: Page, picture: Schedule) -> None:
    if len(picture.jobs) > _MOST_BARS:
        page.paragraph(f"The first {_MOST_BARS:,} of {len(picture.jobs):,} operations.")
    jobs, machines, starts, lengths = (part[np.argsort(picture.starts)[:_MOST_BARS]] for part in picture[:4])
    names, few = np.array([label(name) for name in picture.job_names]), len(picture.job_names) <= _MOST_NAMED
    groups = jobs if few else jobs % len(COLOURS)
    traces = [
        {"type": "bar", "orientation": "h", "x": lengths[own], "base": starts[own], "y": machines[own], "width": 0.8}
        | {"name": names[group], "hovertext": names[jobs[own]].tolist(), "hoverinfo": "text"}
        | {"marker": {"color": colour(group), "line": {"color": "white", "width": int(few)}}}
        | ({"text": names[jobs[own]].tolist(), "textposition": "inside", "insidetextanchor": "middle"} if few else {})
        for group in np.unique(groups).tolist()
        for own in [groups == group]
    ]
    rows = len(picture.machine_names)
    ticks = {"tickvals": list(range(rows)), "ticktext": list(map(label, picture.machine_names))}
    time = (
        axis("", **_clock_ticks(starts.min(), (starts + lengths).max()))
        if picture.clock
        else axis(titled("time", picture.time_unit))
    )
    axes = {
        "xaxis": time,
        "yaxis": axis("", autorange="reversed", **ticks),
        "uniformtext": {"minsize": 9, "mode": "hide"},
    }
    page.figure(traces, height=min(max(34 * rows + 120, 300), 1200), showlegend=few, barmode="overlay", **axes)


def _clock_ticks(first: float, last: float) -> dict[str, Any]:
    step = next((each for each in (5, 15, 30, 60, 120, 360) if last - first <= 12 * each), 60 * ((last - first) // 600))
    ticks = np.arange(first // step * step, last + step, step).tolist()
    return {"tickvals": ticks, "ticktext": [clock_text(moment(tick, True)) for tick in ticks]}
