"""The figure of the best solution."""

import html

import numpy as np

from islands.reports.page import COLOURS, Page, axis, colour
from problems.core.io.grid import Grid
from problems.core.pictures import Picture, Routes, Schedule
from problems.core.problem import Solution
from problems.core.spaces.mixed import as_json

_MOST_BARS = 10_000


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


def _draw_routes(page: Page, picture: Routes) -> None:
    mode = "lines+markers" if len(picture.points) <= 2000 else "lines"
    traces = [
        {"x": picture.points[nodes, 0], "y": picture.points[nodes, 1], "mode": mode, "name": ""}
        | {"text": [html.escape(picture.names[node], quote=False) for node in nodes] if picture.names else nodes}
        | {"line": {"color": colour(index), "width": 1.2}, "marker": {"size": 4}}
        for index, nodes in enumerate(picture.routes)
    ]
    if len(passed := np.setdiff1d(np.arange(len(picture.points)), np.concatenate([[], *picture.routes]))):
        dots = {"mode": "markers", "name": "not visited", "marker": {"size": 4, "color": "#aaaaaa"}}
        traces.append({"x": picture.points[passed, 0], "y": picture.points[passed, 1]} | dots)
    page.figure(traces, height=650, showlegend=False, xaxis=axis(""), yaxis=axis("", scaleanchor="x"))


def _draw_schedule(page: Page, picture: Schedule) -> None:
    if len(picture.jobs) > _MOST_BARS:
        page.paragraph(f"The first {_MOST_BARS:,} of {len(picture.jobs):,} operations.")
    jobs, machines, starts, lengths = (part[np.argsort(picture.starts)[:_MOST_BARS]] for part in picture)
    traces = [
        {"type": "bar", "orientation": "h", "x": lengths[own], "base": starts[own], "y": machines[own]}
        | {"customdata": jobs[own], "hovertemplate": "job %{customdata} from %{base}<extra></extra>"}
        | {"marker": {"color": shade}, "width": 0.8}
        for index, shade in enumerate(COLOURS)
        for own in [jobs % len(COLOURS) == index]
    ]
    axes = {"xaxis": axis("time"), "yaxis": axis("machine", autorange="reversed", tickformat="d")}
    page.figure(traces, height=480, showlegend=False, barmode="overlay", **axes)
