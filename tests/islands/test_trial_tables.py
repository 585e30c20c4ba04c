"""Tables of earlier trials, in the forms that Optuna and spreadsheets give them."""

import openpyxl
import pyarrow
import pytest

import islands
from tests.cases import solve

SPACE = islands.Mixed({"x": (0, 1), "state": ["mean", None, True, (64, 32)], "layers": range(1, 6)})
HEAD = ",number,datetime_start,duration,user_attrs_host,params_layers,params_state,params_x,state"
ROWS = [
    "0,0,2030-01-01 08:00:00.5,0 days 00:00:01,n1,2.0,True,0.5,COMPLETE",
    '1,1,2030-01-01 08:00:01.5,0 days 00:00:01,n1,,"(64, 32)",0.75,COMPLETE',
    "2,2,2030-01-01 08:00:02.5,0 days 00:00:01,n2,5.0,,0.125,PRUNED",
    "3,3,2030-01-01 08:00:03.5,0 days 00:00:01,n2,1.0,mean,0.25,COMPLETE",
]


def earlier_rows(result):
    return [tuple(row.values())[:-6] for row in result.trials.to_pylist() if row["island"] is None]


def optuna(titles, cells):
    return "\n".join(f"{row},{more}" for row, more in zip([HEAD, *ROWS], [titles, *cells])) + "\n"


@pytest.mark.parametrize(
    ("objectives", "titles", "order"),
    [
        (2, "values_0,values_1", 1),
        (2, "values_sag,values_mass", 1),
        (["mass", "sag"], "values_1,values_0", -1),
        (["mass", "sag"], "values_sag,values_mass", -1),
    ],
)
def test_optunas_objectives_are_matched_by_name_or_order(objectives, titles, order, file):
    cells = ["{},{}".format(*(x, 1 - x)[::order]) for x in (0.5, 0.75, 0.125, 0.25)]
    problem = islands.Problem(lambda p: (p["x"], 1 - p["x"]), SPACE, objectives=objectives)
    result = solve(problem, evaluations=2, start=file(optuna(titles, cells), "study.csv"))
    assert earlier_rows(result) == [
        (0.5, "true", 2, 0.5, 0.5),
        (0.75, "[64, 32]", 3, 0.75, 0.25),
        (0.25, "mean", 1, 0.25, 0.75),
    ]
    assert (len(result.front), result.warnings) == (3, [])


def test_optunas_named_metric_and_constraints_are_read(file):
    cells = [f'{x},"({0.5 - x}, -1e-05)"' for x in (0.5, 0.75, 0.125, 0.25)]
    problem = islands.Problem(lambda p: p["x"], SPACE, constraints=lambda p: 0.5 - p["x"])
    result = solve(
        problem, evaluations=1, start=file(optuna("value_loss,system_attrs_constraints", cells), "study.csv")
    )
    assert (result.best, result.trials["violation"].to_pylist()) == (0.5, [0, 0, 0.25, 0])


PLAIN = islands.Problem(lambda p: p["x"], islands.Mixed({"x": (0, 1)}))


@pytest.mark.parametrize("form", ["csv", "xlsx", "arrow"])
@pytest.mark.parametrize(
    ("title", "cells", "message"),
    [
        ("Notes", ["ok", "hot"], None),
        ("params_dropout", [0.1, 0.3], "'params_dropout' holds numbers"),
        ("Valid", ["no", "yes"], "'Valid' holds flags"),
        ("status", ["ok", "withdrawn"], "'withdrawn' is unknown"),
    ],
)
def test_another_column_is_a_note_or_stops_the_run(form, title, cells, message, file, tmp_path):
    rows = [("x", "value", title), *zip([0.25, 0.5], [0.25, 0.5], cells)]
    book = openpyxl.Workbook()
    for row in [("My trials",), *rows]:
        book.active.append(row)
    book.save(tmp_path / "trials.xlsx")
    start = {
        "csv": file(
            "sep=;\n" + "".join(";".join(map(str, row)).replace(".", ",") + "\n" for row in rows), "trials.csv"
        ),
        "xlsx": tmp_path / "trials.xlsx",
        "arrow": pyarrow.Table.from_pylist([dict(zip(rows[0], row)) for row in rows[1:]]),
    }[form]
    if message:
        with pytest.raises(islands.InputError, match=message):
            solve(PLAIN, evaluations=1, start=start)
    else:
        assert earlier_rows(solve(PLAIN, evaluations=1, start=start)) == [(0.25, 0.25), (0.5, 0.5)]
