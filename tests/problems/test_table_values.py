"""Values must fit their column. What can be read in two ways stops the run, and the suggested answer settles it."""

import datetime
import math

import pytest

import islands
from tests.problems.test_table_rule import JOBS, ORDERS, PLACES, VANS, as_csv, book, settled  # noqa: F401

OPENS, CLOSES = ["8:00", "8:00", "14:00"], ["18:00", "9:00", "16:00"]
LOAVES = {"job": ["Loaves", "Rolls"], "machine": ["Oven"] * 2, "time (min)": [60, 60]}


@pytest.fixture(params=["csv", "xlsx"])
def saved(request, file, book):  # noqa: F811
    return lambda columns: file(as_csv(columns), "a.csv") if request.param == "csv" else book({"S": columns})


@pytest.fixture
def fleet(book):  # noqa: F811
    return lambda orders=ORDERS, vans=VANS, edit=None: book({"Orders": orders, "Vehicles": vans}, edit)


def window(problem):
    return problem.instance.stops[2, 1:].tolist()


@pytest.mark.parametrize(
    ("columns", "stop"),
    [
        ({"ready": ["0600", "0850", "0850"], "due": [1800, 1700, 1010]}, [530, 610, 0]),
        ({"ready (hhmm)": [600, 850, 850]}, [530, math.inf, 0]),
        ({"ready": [480, 480, 540], "due": [1080, 600, 720]}, [540, 720, 0]),
        ({"ready": OPENS, "due": [datetime.datetime(2027, 1, 4, 16)] * 3}, [840, 960, 0]),
        ({"due": CLOSES, "service (min)": [0, 0, datetime.timedelta(seconds=150)]}, [0, 960, 2.5]),
    ],
)
def test_times_that_leave_no_doubt(columns, stop, saved):
    assert window(islands.load(saved(PLACES | columns), speed=60)) == stop


@pytest.mark.parametrize(
    ("columns", "message", "stop"),
    [
        ({"ready": ["8:00", "8:00", 14], "due": CLOSES}, "a plain number among clock times", [840, 960, 0]),
        ({"ready": ["8:00", "8:00", 0.625], "due": CLOSES}, "a plain number among clock times", [900, 960, 0]),
        ({"ready": [8, 8, 14], "due": CLOSES}, "a plain number among clock times", [840, 960, 0]),
        ({"ready": [8, 8, 14], "due": [18, 9, 16]}, "seems to be a time of day", [840, 960, 0]),
        ({"ready": [600, 850, 850], "due": [1800, 1700, 1010]}, "without its colon", [530, 610, 0]),
        ({"due": [900, 800, 90], "service (h)": [0, 1, 2]}, "'due' has no unit", [0, 90, 120]),
        ({"due": CLOSES, "service (min)": [0, 0, "2:30"]}, "may be minutes and seconds", [0, 960, 2.5]),
        ({"ready": ["20:00", "22:00", "1:00"], "due": ["7:00", "2:00", "3:00"]}, "on the next day", [1500, 1620, 0]),
        ({"ready": OPENS, "due": [datetime.date(2027, 1, 4)] * 3}, "without a time of day", [840, math.inf, 0]),
    ],
)
def test_times_in_doubt(columns, message, stop, saved):
    said, problem = settled(saved(PLACES | columns), speed=60)
    assert (message in said, window(problem)) == (True, stop), said


@pytest.mark.parametrize("date", [20270104, 46391, "04/01/2027", 1798761600])
def test_a_date_is_never_taken_for_minutes(date, saved):
    for columns in (PLACES | {"due date": [date] * 3}, LOAVES | {"due": [date] * 2}):
        with pytest.raises(islands.InputError, match=r"date.*; write it as 2027-01-31"):
            islands.load(saved(columns))


def test_kilometres_and_clock_times_need_a_speed_that_fits_them(saved):
    stops = {"x (m)": [0, 3000], "y (m)": [0, 0], "due": ["18:00", "9:00"]}
    assert settled(saved(stops))[1].instance.speed == 40_000
    with pytest.raises(islands.InputError, match="for 40 km/h, give --set speed=40000"):
        islands.load(saved(stops), speed=40)


def as_money(sheet, _):
    for cell in sheet["E"]:
        cell.number_format = '"£"#,##0.00'


@pytest.mark.parametrize(
    ("columns", "edit"),
    [
        ({"Delivery (£)": [None, 5, 5, 5]}, None),
        ({"Volume EUR": [None, 5, 5, 5]}, None),
        ({"Delivery": [None, "$5", "$5", "$7.50"]}, None),
        ({"Delivery": [None, 5, 5, 5]}, as_money),
        ({"Profit": [None, 5, 5, 5]}, None),
    ],
)
def test_money_is_no_load_and_makes_no_order_optional(columns, edit, fleet):
    message, problem = settled(fleet(ORDERS | columns, edit=edit))
    assert repr(*columns) in message
    assert (problem.instance.amounts[:, 0].ravel().tolist(), problem.instance.prizes) == ([0, 120, 250, 80], None)


def test_money_is_a_cost(fleet):
    problem = islands.load(
        fleet(ORDERS | {"Profit": [0, 5, 6, 7]}, VANS | {"Fixed cost": ["£90", "£1,200.50"]}), columns="profit:Profit"
    )
    assert ([kind.fixed_cost for kind in problem.instance.kinds], problem.instance.prizes[3]) == ([90, 1200.5], 7)


@pytest.mark.parametrize(
    ("load", "capacity"),
    [("Pallets", "Capacity (kg)"), ("Weight", "Capacity (pallets)"), ("Boxes", "Pallets"), ("Qty", "Capacity (t)")],
)
def test_a_count_is_no_weight(load, capacity, fleet, file):
    orders = {load if title == "Weight (kg)" else title: cells for title, cells in ORDERS.items()}
    paths = [fleet(orders, {"Vehicle": ["Van"], capacity: [500]})]
    if capacity != "Pallets":
        paths.append(file(as_csv(orders | {capacity: [500] * 4}), "a.csv"))
    for path in paths:
        with pytest.raises(islands.InputError, match="the same unit"):
            islands.load(path)


def test_a_fleet_number_is_no_count(fleet):
    def counts(problem):
        return [kind.number for kind in problem.instance.kinds]

    assert counts(islands.load(fleet(vans=VANS | {"Fleet No": [17, 23]}))) == [1, 1]
    assert counts(islands.load(fleet(vans=VANS | {"Available": ["N", "Y"]}))) == [0, 1]
    assert counts(settled(fleet(vans=VANS | {"Number": [17, 23]}))[1]) == [1, 1]
    assert counts(islands.load(fleet(vans=VANS | {"Number": [17, 23]}), columns="count:Number")) == [17, 23]
    assert counts(islands.load(fleet(vans=VANS | {"Number": [2, 2]}))) == [2, 2]


def test_a_capacity_that_is_missing_is_no_licence(fleet):
    message, problem = settled(fleet(vans=VANS | {"Capacity (kg)": [300, None]}))
    assert ("are empty" in message, problem.instance.kinds[1].capacity) == (True, (math.inf,))
    assert (
        islands.load(fleet(vans=VANS | {"Capacity (kg)": [300, "unlimited"]})).instance.kinds == problem.instance.kinds
    )


def test_a_stop_whose_place_was_not_found(fleet):
    path = fleet(ORDERS | {"Latitude": [52.37, 0, 51.92, 52.16], "Longitude": [4.9, 0, 4.48, 4.49]})
    message, problem = settled(path)
    assert ("row 3: this stop is at latitude and longitude 0" in message, problem.names) == (
        True,
        ["Depot", "Quay", "Farm"],
    )
    assert islands.load(path, columns="use:row 3").names == ORDERS["Customer"]


def dates(problem):
    return problem.shop.dates[:, :2].tolist()


def test_a_night_shift(saved):
    path = saved(LOAVES | {"release": ["22:00", "22:00"], "due": ["6:00", "23:00"]})
    assert dates(settled(path)[1]) == [[1320, 1800], [1320, 1380]]
    assert dates(islands.load(path, columns="due(same-day):due")) == [[1320, 360], [1320, 1380]]


def test_due_times_of_day_and_dates_need_a_start(saved):
    assert dates(settled(saved(LOAVES | {"due": ["9:00", "17:00"]}))[1]) == [[480, 540], [480, 1020]]
    path = saved(LOAVES | {"due": [datetime.date(2027, 1, 4), datetime.datetime(2027, 1, 6, 12)]})
    assert "--set 'start=2027-01-04 8:00'" in settled(path)[0]
    assert dates(islands.load(path, start="2027-01-03 6:00")) == [[360, 2 * 1440], [360, 3.5 * 1440]]


@pytest.mark.parametrize("due", ["2027-01-05T09:30:00", "2027/01/05 9:30", "05.01.2027 09:30", "5 Jan 2027 9:30 am"])
def test_dates_as_text(due, saved):
    assert dates(islands.load(saved(LOAVES | {"due": [due] * 2}), start="2027-01-04"))[0] == [0, 1440 + 570]


def test_a_job_may_be_late_already(saved):
    result = islands.solve(saved(LOAVES | {"due": [200, -30]}), evaluations=2000, engine="inline", islands=1, seed=1)
    assert (result.best, result.solution[1]) == (90, [[0, 0]])


def operations(labels):
    return {"job": ["Gate"] * 3, "operation": labels, "machine": ["A", "B", "C"], "time": [1, 2, 3]}


@pytest.mark.parametrize(
    "labels",
    [
        ["9 Cut", "20 Drill", "100 Paint"],
        ["J1-O1", "J1-O2", "J1-O10"],
        ["10", "10A", "20"],
        ["Op. 1", "Op 2", "Op 3 (oil)"],
    ],
)
def test_operations_follow_their_numbers(labels, saved):
    assert islands.load(saved(operations(labels[::-1]))).shop.names["operation"] == labels


@pytest.mark.parametrize("labels", [["Weld 1", "Grind", "Weld 2"], ["Drill 8mm", "Drill 5mm", "Tap"]])
def test_numbers_that_give_no_order_leave_that_of_the_rows(labels, saved):
    assert islands.load(saved(operations(labels))).shop.names["operation"] == labels


def test_numbers_that_may_give_another_order(saved):
    path = saved(operations(labels := ["Paint 30", "Drill 20", "Cut 10"]))
    assert settled(path)[1].shop.names["operation"] == labels
    assert islands.load(path, columns="operation(numbers):operation").shop.names["operation"] == labels[::-1]


def test_the_parts_of_an_order_are_all_made(saved):
    order = {"Order": ["WO-1"] * 3, "Part No": ["Frame", "Frame", "Door"]}
    problem = settled(saved(order | {title: cells for title, cells in JOBS.items() if title != "Job"}))[1]
    assert (problem.shop.names["job"], len(problem.shop.jobs)) == (["WO-1 Frame", "WO-1 Door"], 3)


def test_second_labels_are_notes_and_a_slip_is_no_machine(saved):
    assert islands.load(saved(JOBS | {"Operation name": ["b", "a", "a"], "Machine ID": [4, 7, 7]})).space.size == 3
    message, problem = settled(saved(JOBS | {"Machine": ["Saw", "Mill", "Mill."]}))
    assert ("'Mill' and 'Mill.' may be one machine" in message, len(problem.shop.names["machine"])) == (True, 3)
