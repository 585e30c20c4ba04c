"""Nothing in a routing file is dropped in silence: a column, key or section is used or refused, unless it is a note."""

import itertools
import math
import random
import re

import numpy as np
import pytest

import islands
from tests.problems.test_files import TSP
from tests.problems.test_logistics_files import CVRP, GTSP, LOADED, MATRIX, PRIZES, SOLOMON, VRPTW

PLACES = {"name": ["Depot", "a", "b", "c"], "x": [0, 30, 30, 0], "y": [0, 0, 40, 40]}
LOADS = {"demand": [0, 2, 1, 2], "capacity": [4, "", "", ""]}
OPENS, CLOSES = ["8:00", "9:00", "9:30", "10:00"], ["17:00", "11:00", "12:00", "13:00"]
TIMES = {"ready": OPENS, "due": CLOSES, "service": [0, 30, 15, 90]}
NUMBERS, WORDS = [0, 3, 1, 2], ["", "red", "green", "blue"]


def table(columns):
    return "".join(",".join(map(str, row)) + "\n" for row in [columns, *zip(*columns.values())])


def renamed(columns, **titles):
    return {titles.get(title, title): cells for title, cells in columns.items()}


def content(problem):
    arrays = problem.arrays() | {"type": problem.type, "name": "", "units": None}
    return {key: value.tolist() if isinstance(value, np.ndarray) else value for key, value in arrays.items()}


@pytest.fixture
def load(file):
    return lambda text, **options: islands.load(
        file(text if isinstance(text, str) else table(text), "a.csv"), **options
    )


@pytest.mark.parametrize(
    "titles",
    [
        {"ready": "Deliver after", "due": "Deliver before", "demand": "Load (kg)", "service": "Unloading time"},
        {"ready": "tw_early", "due": "tw_late", "demand": "delivery", "service": "service_duration"},
        {"ready": "earliestArrival", "due": "latestArrival", "demand": "weight_kg", "service": "serviceInMinutes"},
        {"ready": "Time (from)", "due": "Time (to)", "demand": "Pallets", "x": "X_COORD", "y": "pos y"},
        {"ready": "Opens (hh:mm)", "due": "Deadline", "demand": "QTY", "capacity": "Truck capacity"},
    ],
)
def test_the_usual_spellings(titles, load):
    problem = load(renamed(PLACES | LOADS | TIMES, **titles))
    assert (content(problem), problem.warnings) == (content(load(PLACES | LOADS | TIMES)), ())
    assert problem.instance.stops[1].tolist() == [2, 540, 660, 30]


@pytest.mark.parametrize(
    ("columns", "options", "stop"),
    [
        ({"ready": OPENS, "service (hours)": [0, 0.5, 1, 1]}, {"speed": 60}, [540, math.inf, 30]),
        ({"ready": OPENS, "service_s": [0, 90, 1, 1]}, {"speed": 60}, [540, math.inf, 1.5]),
        ({"ready (h)": [8, "9:30", 9, 9], "due (h)": [17, 10, 12, 12]}, {"speed": 60}, [570, 600, 0]),
        ({"ready": ["12 am", "12:30 PM", "", ""], "due": ["", "1pm", "", ""]}, {}, [750, 780, 0]),
        ({"due (s)": [900, 80, 90, 90], "service (s)": NUMBERS}, {}, [0, 80, 3]),
        ({"due": CLOSES, "service": ["", "1.5 h", "20 min", ""]}, {"speed": 60}, [0, 660, 90]),
    ],
)
def test_units_of_time(columns, options, stop, load):
    problem = load(PLACES | columns, **options)
    assert (problem.instance.stops[1, 1:].tolist(), problem.warnings) == (pytest.approx(stop), ())


@pytest.mark.parametrize(
    "columns",
    [{"name": ["Depot North", "a", "Depot South", "c"]}, {"type": ["depot", "client"] * 2}, {"is_depot": [1, 0, 1, 0]}],
)
def test_several_depots(columns, load):
    problem = load(PLACES | {"due": CLOSES} | columns)
    assert (problem.instance.depots, problem.instance.values[:2].tolist()) == (2, [[0, 0], [30, 40]])


def test_units_of_length_and_load(load):
    problem = load({"x (km)": [0, 3], "y (m)": [0, 4000], "load (kg)": [0, 1500], "capacity (t)": [2, ""]})
    assert (problem.evaluate([[1]]), problem.instance.capacity) == ((10, 0), 2000)
    assert load({"x_km": [0, 0], "y_miles": [0, 1]}).evaluate([0, 1])[0] == pytest.approx(2 * 1.609344)
    seconds = "seconds,Depot,a,ready,due\nDepot,0,600,8:00,\na,600,0,,8:{}\n"
    assert load(seconds.format("10")).evaluate([[1]]) == (1200, 0)
    with pytest.raises(islands.InputError, match="closes at 8:09, and a vehicle arrives at 8:10"):
        load(seconds.format("09"))


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"Bis": CLOSES, "Von": OPENS}, "--set columns=ignore:Bis,ignore:Von"),
        ({"": OPENS, " ": CLOSES, "Colour": WORDS}, "'columns=ignore:column 4,ignore:column 5,ignore:Colour'"),
        ({"A": ["2026-03-01 08:00"] * 4, "B": ["2026-03-01T09:00:00"] * 4}, "'B' holds dates"),
        ({"ready": OPENS, "Bis": CLOSES}, "ignore:Bis"),
        ({"When": ["", "8:00-12:00", "9am to 1pm", "8 - 9:30"]}, "ignore:When"),
        ({"From": NUMBERS, "To": NUMBERS}, "ignore:From"),
        (LOADS | {"pickup time": NUMBERS}, "ignore:pickup time"),
        (LOADS | {"Priority": WORDS}, "ignore:Priority"),
        (LOADS | {"Vehicle ID": NUMBERS}, "ignore:Vehicle ID"),
        (LOADS | {"job": ["", "delivery", "pickup", "delivery"]}, "ignore:job"),
        (renamed(LOADS, demand="demand (backhaul)"), "'demand (backhaul)' may hold deliveries or pickups"),
        (LOADS | {"volume": NUMBERS}, "appears twice, as 'demand' and 'volume'"),
        ({"Units": NUMBERS}, "ignore:Units"),
        ({"weight": NUMBERS}, "demands but no capacity"),
        ({"dest_x": NUMBERS}, "ignore:dest_x"),
        (renamed(LOADS, demand="load (kg)", capacity="capacity (m3)"), "must have the same unit"),
        (renamed(TIMES, service="service (shifts)"), "the unit of the column 'service (shifts)' is unknown"),
        (LOADS | {"service": WORDS}, "--set columns=ignore:service"),
        (TIMES | {"name": ["Depot", "a", "depot", "c"]}, "line 4) has a service time; a depot has none"),
        ({"due": CLOSES, "name": ["Depot", "a", "Warehouse", "c"]}, "may be a second depot: see the lines 2 and 4"),
        (TIMES | {"depot": ["", "North", "South", "North"]}, "ties stops to depots"),
        ({"service": NUMBERS}, "would be the service, for which this problem has no use"),
        ({"lat": NUMBERS, "lon": NUMBERS}, "ignore:lat,ignore:lon"),
        ({"name": ["Depot 1", "Depot 2", "a", "b"]}, "line 3: a second row is called depot"),
        ({"due": CLOSES, "name": ["Base", "Depot 2", "a", "b"]}, "'Depot 2' seems to be a depot"),
    ],
)
def test_a_column_that_changes_the_problem_is_refused(columns, message, load):
    with pytest.raises(islands.InputError, match=re.escape(message)):
        load(PLACES | columns)


def test_a_column_of_zeros_leaves_a_tour_a_tour(load):
    assert content(load(PLACES | {"pickup": [0] * 4})) == content(load(PLACES))


@pytest.mark.parametrize(
    ("columns", "option", "same", "options"),
    [
        (renamed(PLACES | TIMES, ready="From", due="To"), "ready:From,due:To", PLACES | TIMES, {"speed": 50}),
        (renamed(PLACES | TIMES, ready="A", due="B"), {"ready": "a", "due": ["b"]}, PLACES | TIMES, {"type": "vrptw"}),
        (PLACES | {"Menge (kg)": NUMBERS}, "demand:Menge", PLACES | {"demand": NUMBERS}, {"capacity": 5}),
        (renamed(PLACES, x="Ost", y="Nord", name="Ort"), "x:Ost, y:Nord, name:Ort", PLACES, {}),
        (PLACES | {"weight": NUMBERS}, "ignore:weight", PLACES, {}),
        (PLACES | {"weight": NUMBERS}, "ignore:weight", PLACES, {"type": "tsp"}),
        (PLACES | {"weight": NUMBERS}, "profit:weight", PLACES | {"profit": NUMBERS}, {"limit": 99}),
        (PLACES | {"Wert": NUMBERS}, "profit:Wert", PLACES | {"profit": NUMBERS}, {"limit": 99}),
        (PLACES | LOADS | {"profit": NUMBERS}, "ignore:profit", PLACES | LOADS, {}),
        (PLACES | {"profit": NUMBERS}, "ignore:profit", PLACES, {}),
        (LOADED.replace("demand", "Menge"), "demand:Menge", LOADED, {}),
    ],
)
def test_the_columns_option_settles_meanings_and_so_the_type(columns, option, same, options, load):
    problem = load(columns, columns=option, **options)
    assert (content(problem), problem.warnings) == (content(load(same, **options)), ())


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (PLACES, {"columns": "ready:From"}, "'From' is unknown; allowed: name, x, y"),
        (PLACES, {"columns": "redy:x"}, "did you mean 'ready'"),
        (PLACES, {"columns": "ready"}, "allowed: MEANING:TITLE"),
        (PLACES, {"columns": 3}, "allowed: MEANING:TITLE"),
        (PLACES, {"columns": "ready:name,due:name"}, "both ready and due"),
        (PLACES, {"columns": "ignore:x"}, "no header names the columns x and y"),
        (PLACES, {"vehicles": 2}, "a tsp has no 'vehicles'"),
        (TSP, {"columns": "ignore:x"}, "go with a table, and this file is none"),
    ],
)
def test_a_wrong_option_is_named(text, options, message, load):
    with pytest.raises(islands.InputError, match=message):
        load(text, **options)


@pytest.mark.parametrize(
    "marks",
    [
        {"Type": ["stop", "Depot", "stop", "stop"]},
        {"depot": ["no", "yes", "", "no"]},
        {"name": ["Home Depot", "Main warehouse", "b", "c"]},
    ],
)
def test_the_depot_is_found_by_its_mark(marks, load):
    problem = load(PLACES | {"name": list("abcd"), "demand": [1, 0, 1, 1]} | marks, capacity=5)
    assert (problem.instance.values[0].tolist(), problem.warnings) == ([30, 0], ())


def test_the_columns_of_a_matrix_are_found_by_their_names(load):
    problem = load(",c,demand,cafe\u0301,a\na,2,0,1,0\ncafé,4,1,0,3\nc,0,1,6,5\n", capacity=2)
    assert problem.instance.values.tolist() == [[0, 1, 2], [3, 0, 4], [5, 6, 0]]
    assert (problem.instance.stops[:, 0].tolist(), problem.warnings) == ([0, 1, 1], ())


def with_key(text, line):
    return text.replace("DIMENSION", f"{line}\nDIMENSION")


@pytest.mark.parametrize(
    ("text", "options", "warning"),
    [
        (table(PLACES | {"capacity": [5] * 4}), {}, "a capacity but no demands"),
        (SOLOMON, {"type": "toptw"}, "capacity and fleet are not used"),
        (with_key(TSP, "SERVICE_TIME : 5"), {}, "line 3: SERVICE_TIME is not used"),
        *((text.replace(" 30", " .3").replace(" 40", " .4"), {}, "are not rounded") for text in (TSP, CVRP, GTSP)),
        (TSP.replace("30", ".3").replace(" 40", " .4").replace("EUC", "CEIL"), {}, "are not rounded"),
        ("x,y\n0,0\n.1,0\n900,0\n900.1,0\n", {"rounding": "tsplib"}, "--set rounding=none"),
    ],
)
def test_what_else_plays_no_part_is_named(text, options, warning, file):
    assert [warning in each for each in islands.load(file(text), **options).warnings] == [True]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (with_key(TSP, "SALESMEN : 2"), "line 3: SALESMEN is not supported"),
        (with_key(TSP, "Number of vehicles: 2"), "NUMBER OF VEHICLES is not supported"),
        (with_key(GTSP, "DISTANCE = 99"), "DISTANCE is not supported"),
        (with_key(CVRP, "RISK_THRESHOLD : 9"), "RISK_THRESHOLD is not supported"),
        (with_key(CVRP, "CAPACITY : 9"), "CAPACITY appears twice"),
        (with_key(VRPTW, "SALESMEN : 3"), "VEHICLES and SALESMEN differ"),
        (TSP.replace("EOF", "EDGE_WEIGHT_SECTION\n1 2 3 4 5 6"), "EDGE_WEIGHT_SECTION contradicts"),
        (TSP.replace("EOF", "DISPLAY_DATA_SECTION\n1 0 0\nSALESMEN 2"), "found 'SALESMEN'"),
        (
            CVRP.replace(": CVRP", ": PDPTW"),
            "TYPE is 'PDPTW'; allowed: TSP, ATSP, GTSP, AGTSP, CVRP, DCVRP, ACVRP, VRP, ",
        ),
        (SOLOMON.replace("DEMAND", "PICKUP"), "the column 'PICKUP' is not supported"),
    ],
)
def test_a_key_that_changes_the_problem_is_refused(text, message, file):
    with pytest.raises(islands.InputError, match=message):
        islands.load(file(text))


def test_the_keys_of_other_solvers_are_used(file):
    assert islands.load(file(with_key(CVRP, "SALESMEN = 2"))).options["vehicles"] == 2
    assert islands.load(file(with_key(TSP, "SALESMEN : 1"))).warnings == ()
    assert islands.load(file(CVRP.replace("DISTANCE", "VEHICLES_MAX_DURATION"))).options["limit"] == 130
    scaled = islands.load(file(with_key(VRPTW, "SCALE : 10").replace("3 30 40", "3 30 40.26")))
    assert scaled.evaluate([[1, 2], [3]]) == (300 + 403 + 502 + 800, 5)
    assert (scaled.instance.stops[1, 2:].tolist(), scaled.options["limit"]) == ([400, 50], 1300)


@pytest.mark.parametrize("axes", [2, 3])
@pytest.mark.parametrize(("kind", "rounded"), [("EXACT", float), ("FLOOR", math.floor), ("CEIL", math.ceil)])
def test_the_distances_of_lkh(kind, rounded, axes, file):
    nodes = f"EDGE_WEIGHT_TYPE: {kind}_{axes}D\nDIMENSION: 2\nNODE_COORD_SECTION\n1{' 0' * axes}\n2{' 9' * axes}\n"
    for rest, solution in (
        ("", [0, 1]),
        ("GTSP_SETS: 2\nGTSP_SET_SECTION\n1 1 -1\n2 2 -1\n", [0, 1]),
        ("CAPACITY: 1\nDEMAND_SECTION\n1 0\n2 1\n", [[1]]),
    ):
        for options, leg in (({}, rounded(9 * axes**0.5)), ({"rounding": "none"}, 9 * axes**0.5)):
            problem = islands.load(file(nodes + rest), **options)
            costs = problem.evaluate(solution)[0], problem.score(problem.vector(solution))[1]
            assert costs == pytest.approx((2 * leg, 2 * leg))


# Each file is taken apart into named pieces, which a function puts together again.
def keyed(text):
    pieces = re.split(r"\n(?=[A-Z])", text.replace("EOF\n", "").strip())
    return {re.match(r"\w+", piece)[0]: re.sub(r"^\w+", "", piece) for piece in pieces}, _join_keys, KEYS


def _join_keys(pieces):
    return "".join(f"{key}{rest}\n" for key, rest in pieces.items())


def _join_matrix(pieces):
    extras = table(pieces).splitlines()
    return "".join(f"{row},{extra}\n" for row, extra in zip(MATRIX.splitlines(), extras))


def _join_solomon(pieces):
    rows = table({"CUST NO.": range(4)} | pieces).replace(",", "   ")
    return f"name\nVEHICLE\nNUMBER CAPACITY\n2 4\nCUSTOMER\n{rows}"


TITLES = ["Zone", "Weight", "pickup", "From", "Deliver before", "Priority", "service (h)", "prize", "Menge", "due 2"]
COLUMNS = list(itertools.product(TITLES, (NUMBERS, WORDS, CLOSES)))
KEYS = [(key, " : 3") for key in ("SALESMEN", "VEHICLES", "DISTANCE", "SERVICE_TIME", "SCALE", "RISK_THRESHOLD")]
KEYS += [(key, " : 3") for key in ("CAPACITY", "DEMAND_DIMENSION", "GRID_SIZE", "AUTHOR", "EDGE_WEIGHT_FORMAT")]
KEYS += [
    (f"{key}_SECTION", "\n1 0\n2 1\n3 1\n4 1")
    for key in ("FIXED_EDGES", "PICKUP_AND_DELIVERY", "BACKHAUL", "DRAFT_LIMIT", "SERVICE_TIME", "DEMAND", "TOUR")
]
EXPLICIT = "DIMENSION : 3\nEDGE_WEIGHT_TYPE : EXPLICIT\nEDGE_WEIGHT_FORMAT : UPPER_ROW\nEDGE_WEIGHT_SECTION\n1 2 3\n"
CUSTOMERS = {"XCOORD.": PLACES["x"], "YCOORD.": PLACES["y"], "DEMAND": LOADS["demand"], "READY TIME": [0, 5, 6, 7]}
READERS = {
    "tour": (PLACES, table, COLUMNS),
    "stops": (PLACES | LOADS | TIMES, table, COLUMNS),
    "periods": (PLACES | {"profit 1": NUMBERS, "profit 2": [0, 7, 8, 9]}, table, COLUMNS),
    "matrix": (LOADS | TIMES, _join_matrix, COLUMNS),
    "solomon": (CUSTOMERS | {"DUE DATE": [200, 90, 91, 92], "SERVICE TIME": NUMBERS}, _join_solomon, COLUMNS),
    **{name: keyed(text) for name, text in {"tsp": TSP, "cvrp": CVRP, "vrptw": VRPTW, "gtsp": GTSP}.items()},
    "explicit": keyed(EXPLICIT),
}


@pytest.mark.parametrize("reader", READERS)
def test_no_added_renamed_or_reordered_piece_is_dropped_in_silence(reader, file):
    pieces, join, extras = READERS[reader]
    generator, outcomes = random.Random(reader), set()

    def read(own):
        try:
            problem = islands.load(file(join(dict(generator.sample(list(own.items()), len(own))))))
        except islands.InputError:
            return None, ""
        return content(problem), " ".join(problem.warnings)

    original = read(pieces)
    assert original[0]
    assert not original[1]
    for _ in range(10):
        assert read(pieces) == original
    for title, cells in extras * 2:
        if title not in pieces:
            old = generator.choice(list(pieces)) if generator.random() < 0.5 else None
            others = {key: value for key, value in pieces.items() if key != old}
            found, warnings = read(others | {title: pieces[old] if old else cells})
            outcome = "refused" if not found else "named" if title in warnings else "used"
            assert outcome != "used" or found != read(others)[0], (title, old)
            outcomes.add(outcome)
    assert "refused" in outcomes
    assert ("named" in outcomes) == (extras is KEYS)


@pytest.mark.parametrize("line", range(2, 6))
def test_a_column_added_to_an_orienteering_file_is_refused(line, file):
    lines = PRIZES.splitlines()
    lines[line] += " 7"
    with pytest.raises(islands.InputError, match=f"line {line + 1}: a node needs"):
        islands.load(file("\n".join(lines)), type="toptw")
