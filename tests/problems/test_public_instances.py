"""The public benchmark files load, and their published solutions have their published costs."""

import csv

import numpy as np
import pytest

import islands


@pytest.fixture(scope="module")
def records(instances):
    with (instances / "best-known-routing.csv").open() as file:
        return [row for row in csv.DictReader(file) if row["family"] in ("tsp", "atsp", "qap", "flowshop")]


def test_every_instance_loads(instances, records):
    for row in records:
        options = {"instance": row["instance"]} if row["file"].endswith("flowshop1.txt") else {}
        assert islands.load(instances / row["file"], **options).type == row["family"].replace("atsp", "tsp")


def test_every_published_tour_has_its_published_length(instances, records):
    lengths = {row["instance"]: row["best_known"] for row in records}
    tours = sorted(instances.glob("tsp/*.opt.tour"))
    assert tours
    for path in tours:
        name = path.name.removesuffix(".opt.tour")
        problem = islands.load(path.with_name(f"{name}.tsp"))
        assert problem.evaluate(problem.read_solution(path)[0])[0] == int(lengths[name]), name


@pytest.mark.parametrize(("name", "length"), [("pcb442", 221440), ("gr666", 423710), ("att532", 309636)])
def test_the_verification_lengths_of_tsplib(instances, name, length):
    problem = islands.load(instances / "tsp" / f"{name}.tsp")
    assert problem.evaluate(np.arange(problem.space.size))[0] == length


def test_every_published_assignment_has_its_stated_cost(instances):
    solutions = sorted(instances.glob("qap/*.sln"))
    assert solutions
    for path in solutions:
        problem = islands.load(path.with_suffix(".dat"))
        stated = int(path.read_text().replace(",", " ").split()[-problem.space.size - 1])
        assert problem.evaluate(problem.read_solution(path)[0])[0] == stated, path.name


def test_the_generator_rebuilds_all_of_taillards_files(instances, records):
    rows = [row for row in records if row["file"].endswith(".fsp")]
    assert len(rows) == 120
    for row in rows:
        number = int(row["instance"][2:])
        rebuilt, path = islands.load(f"taillard:{number}"), instances / row["file"]
        collection = islands.load(path.with_name(path.stem[:-2] + ".txt"), instance=(number - 1) % 10 + 1)
        assert rebuilt.times.tolist() == islands.load(path).times.tolist() == collection.times.tolist()
        assert rebuilt.best_known == int(row["best_known"])
