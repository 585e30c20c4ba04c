"""The public benchmark files load, and their published solutions have their published costs."""

import csv

import numpy as np
import pytest

import islands
from algorithms.de.codes import GroupedPosition


@pytest.fixture(scope="module")
def records(instances):
    with (instances / "best-known-routing.csv").open() as file:
        return list(csv.DictReader(file))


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


@pytest.mark.parametrize("family", ["cvrp", "vrptw"])
def test_every_published_plan_is_feasible_and_has_its_stated_cost(family, instances):
    paths = sorted(instances.glob(f"{family}/*.sol"))
    assert paths
    for path in paths:
        rounding = "none" if path.name.startswith(("CMT", "Golden")) else "auto"
        problem = islands.load(
            path.with_suffix(".txt" if path.with_suffix(".txt").exists() else ".vrp"), rounding=rounding
        )
        stated = pytest.approx(float(path.read_text().split()[-1]), rel=5e-6 if rounding == "none" else 0, abs=0)
        assert problem.evaluate(problem.read_solution(path)[0]) == (stated, 0), path.name


def test_every_published_generalised_tour_has_the_length_in_its_name(instances):
    paths = sorted(instances.glob("gtsp/*.tour"))
    assert paths
    for path in paths:
        name, length, _ = path.name.split(".")
        problem = islands.load(path.with_name(f"{name}.gtsp"))
        assert problem.evaluate(problem.read_solution(path)[0]) == (int(length), 0), name


def test_the_handbooks_keys_decode_to_the_optimum_of_11eil51(instances):
    problem, keys, tours = islands.load(instances / "gtsp" / "11eil51.gtsp"), np.zeros((1, 51)), np.zeros((1, 51), int)
    keys[0, :11] = 3.45, -2.66, 1.86, 1.11, -3.99, -6.24, -2.81, 4.52, 6.23, -1.89, 3.02
    keys -= np.sign(keys)  # the book counts a group's nodes from 1
    GroupedPosition(problem.space, problem.fitness.group_of).decode(keys, tours, None)
    assert (problem.present(tours[0]) + 1).tolist() == [27, 1, 22, 20, 50, 10, 33, 44, 41, 25, 24]
    assert problem.evaluate(problem.present(tours[0])) == (174, 0)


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
