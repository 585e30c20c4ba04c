"""The files of graphs, packing and design."""

import csv

import pytest

import islands
from tests.cases import solve

GSET = "5 4\n1 2 1\n2 3 -2\n3 4 4\n1 5 8\n"
DIMACS = "c a path\np edge 4 3\ne 1 2\ne 2 3\ne 3 4\n"
BINS = "2\n one\n 10.0 3 2\n5.5\n4.5\n6\n two\n 10 2 1\n3\n3\n"
SACKS = "2\n3 2 0\n5 6 7\n1 2 3\n3 2 1\n4 4\n2 1 9\n9 8\n1 1\n1\n"
COVER = "3 4\n1 2 3 4\n2\n1 2\n1\n3\n2\n2 4\n"
BIDS = "% made up\ngoods 2\nbids 3\ndummy 1\n\n0 5.5 0 2 #\n1 4 1 2 #\n2 3 1 #\n"
POST = "3\n0 0\n3000 4000\n6000 8000\n0 1 0\n0 0 2\n0 0 0\n1\n3\n0.75\n2\n"
CAB = "Some prose.\nparam: W C :=\n1 1 0 0\n1 2 1. 10\n2 1 3. 10\n2 2 0 0;\n"
PAIRS = "0 1: (0 0) (1 1)\n 1 2: (0 1) (0 1)\n0 1: (0 0)\n"
MARKET = "name;Colour=red;size=S;Colour=<blue>;size=L;current\na;0,1;0,2;0,5;0;0,3\nb;1;0;0;2;1,5\n"


@pytest.mark.parametrize(
    ("text", "options", "kind", "solution", "expected"),
    [
        (GSET, {}, "maxcut", [0, 1, 0, 0, 1], (7, 0)),
        ("# a note\n" + GSET, {}, "maxcut", [0, 1, 0, 0, 1], (7, 0)),
        ("3 3\n1 2 1\n2 3 1\n1 3 1\n", {}, "maxcut", [0, 1, 1], (2, 0)),
        ("4 3\n1 2\n2 3\n3 4\n", {}, "maxcut", [0, 1, 0, 1], (3, 0)),
        ("source,target,weight\n0,1,2.5\n1,2,1\n", {"type": "maxcut"}, "maxcut", [0, 1, 1], (2.5, 0)),
        ("1 2\n2 1\n2 3\n3 2\n", {"type": "maxcut"}, "maxcut", [0, 1, 0], (2, 0)),
        ("1 2\n2 3\n1 3\n", {"type": "colouring"}, "coloring", [7, 8, 8], (2, 1)),
        (DIMACS, {}, "coloring", [0, 1, 0, 1], (2, 0)),
        (DIMACS, {"type": "maxcut"}, "maxcut", [0, 1, 1, 1], (1, 0)),
        (DIMACS + "n 2 7\n", {"type": "registers", "registers": 1}, "registers", [1, 0, 1, 0], (8, 0)),
        (BINS, {"instance": "ONE"}, "binpacking", [0, 0, 1], (2, 0)),
        (BINS, {"instance": 2}, "binpacking", [0, 0], (1, 0)),
        ("3\n10\n6\n5\n4\n", {}, "binpacking", [0, 0, 1], (2, 1)),
        ("2\n10\n6 1\n4 2\n", {}, "binpacking", [0, 0, 1], (2, 0)),
        (SACKS.replace("2\n", "2\n\n", 1), {"instance": 1}, "knapsack", [1, 0, 1], (12, 0)),
        ("3 2 0\n5 6 7\n1 2 3\n3 2 1\n4 4\n", {}, "knapsack", [1, 1, 0], (11, 1)),
        ("3 10\n50 6\n40 5\n30 4\n1 0 1\n", {}, "knapsack", [1, 0, 1], (80, 0)),
        (COVER, {}, "setcover", [0, 1, 1, 0], (5, 0)),
        (BIDS, {}, "auction", [1, 1, 0], (9.5, 1)),
        (POST, {}, "phub", [1, 1, 1], (35, 0)),
        (CAB, {"hubs": 2, "transfer": 0.2}, "phub", [0, 1], (2, 0)),
        (PAIRS, {}, "csp", [0, 0, 1], (3, 1)),
        (MARKET, {}, "design", [0, 0], (0, 0)),
        (MARKET.replace("name", "notes"), {}, "design", [1, 1], (2, 0)),
    ],
)
def test_the_content_tells_the_type_and_the_cost(file, text, options, kind, solution, expected):
    problem = islands.load(file(text), **options)
    assert (problem.type, problem.evaluate(solution)) == (kind, expected)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (DIMACS.replace("e 2 3", "e 3 3"), {}, "line 4: node 3 has an edge to itself"),
        (DIMACS.replace("e 2 3", "e 2 5"), {}, "line 4: node 5 is not one of 1 to 4"),
        (DIMACS.replace("e 2 3", "e 2 x"), {}, "line 4: expected a finite number"),
        (DIMACS.replace("e 3 4\n", ""), {}, "line 2: .* promises 3 edges, and 2 follow"),
        ("p edge 3 4\ne 1 2\ne 2 3\n", {}, "line 1: .* promises 4 edges, and 2 follow"),
        (DIMACS, {"type": "registers"}, "--set registers"),
        (GSET.replace("3 4 4", "3 6 4"), {}, "line 4: node 6 is not one of 1 to 5"),
        (GSET.replace("3 4 4", "0 4 4"), {}, "line 4: node 0 is not one of 1 to 5"),
        (GSET.replace("1 5 8", "1 5"), {}, "line 5: 2 numbers, where the first edge has 3"),
        ("3 3\n1 2\n2 3\n3 1\n", {}, "a graph or a knapsack"),
        (BINS, {}, "holds 2 instances"),
        (BINS.replace("4.5", "10.5"), {"instance": 1}, "line 5: item 2, of size 10.5, is larger than a bin of 10"),
        ("3\n10\n6\n11\n4\n", {}, "line 4: item 2, of size 11, is larger than a bin of 10"),
        ("4\n10\n6\n5\n4\n", {}, "cut off"),
        (SACKS.replace("3 2 1", "3 -2 1"), {"instance": 1}, "line 5: .* -2 is negative"),
        (COVER.replace("1\n3\n", "0\n"), {}, "line 5: no column covers row 2"),
        (COVER.replace("2 4", "2 5"), {}, "line 8: column 5 of row 3 is not one of 1 to 4"),
        (BIDS.replace("3 1 #", "3 3 #"), {}, "line 8: good 3 is not one of 0 to 2"),
        (BIDS.replace("2 3 1 #\n", ""), {}, "expected 3 bids, found 2"),
        (POST, {"hubs": 4}, "hubs: got 4"),
        (CAB, {}, "--set hubs"),
        (CAB.replace("2 1 3.", "1 2 3."), {"hubs": 1, "transfer": 1}, "nodes 2 and 1"),
        (PAIRS + "1 2: (0 1) (1", {}, "line 4: expected"),
        (PAIRS, {"values": 1}, "line 1: value 1 is not one of 0 to 0"),
        (MARKET.replace("size=L", "size=S"), {}, "line 1: the column size=S appears twice"),
        (MARKET.replace("size=L", "size L"), {}, "line 1: the column 'size L' holds numbers"),
        (MARKET.replace("current", "now"), {}, "line 1: one column must be `current`"),
    ],
)
def test_a_fault_is_named(file, text, options, message):
    with pytest.raises(islands.InputError, match=message):
        islands.load(file(text), **options)


def test_a_design_comes_back_with_its_names(file, tmp_path):
    result = solve(islands.load(file(MARKET)), out=tmp_path / "run", islands=2, evaluations=500)
    assert result.named_solution == {"Colour": "<blue>", "size": "L"}
    assert "<blue>" not in (tmp_path / "run" / "report.html").read_text()
    assert islands.resume(tmp_path / "run", evaluations=600).named_solution == result.named_solution


def test_every_public_file_loads(instances):
    with (instances / "best-known-graphs.csv").open() as file:
        families = {row["file"]: row["family"] for row in csv.DictReader(file)}
    checked = {"maxcut", "coloring", "binpacking", "knapsack", "phub", "setcover", "csp"}
    assert checked <= set(families.values())
    for name, family in families.items():
        if family in checked:
            options = {"instance": 1} if "/binpack" in name or "mknap" in name else {}
            options |= {"hubs": 2, "transfer": 1} if "CAB" in name else {}
            assert islands.load(instances / name, **options).type == ("knapsacks" if "/knapsack." in name else family)
