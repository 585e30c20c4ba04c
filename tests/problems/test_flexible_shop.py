"""The flexible job shop's files, search and parts."""

import itertools

import numpy as np
import pytest

import islands
from problems.core.jit.random import stream
from tests.cases import BUILT_IN, solve
from tests.problems.test_parts import improved

FILE = "2 3 1.25\n3 1 1 2 1 2 3 1 3 1\n1 2 3 2 1 3\n"
OBJECTIVES = pytest.mark.parametrize("objective", ["makespan", "tardiness"])


@pytest.mark.parametrize(
    "text",
    [FILE, FILE.replace(" 1.25", ""), FILE.replace(" 1 2 3 1", "\n1 2 3 1"), "2 3\n3 1 0 2 1 1 3 1 2 1\n1 2 2 2 0 3\n"],
)
def test_a_standard_file(text, file):
    problem = islands.load(file(text))
    assert problem.shop.options.tolist() == [[0, 0, 2], [1, 1, 3], [2, 2, 1], [3, 0, 3], [3, 2, 2]]
    assert problem.evaluate([[[0, 0], [1, 2], [2, 5]], [[2, 0]]]) == (6, 0)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (FILE[:-3], "job 2 is not complete"),
        (FILE + "7\n", "needs 16 numbers, found 17"),
        (FILE.replace("1 3 1\n", "1 4 1\n"), "line 2: 4 is not one of the 3 machines"),
        (FILE.replace("2 1 3\n", "2 3 3\n"), "line 3: 3 is listed twice"),
    ],
)
def test_a_fault_is_named(text, message, file):
    with pytest.raises(islands.InputError, match=message):
        islands.load(file(text))


@OBJECTIVES
def test_the_default_team_finds_the_optimum_that_enumeration_does(objective):
    cases = (BUILT_IN[f"flexible {objective}"](6, seed) for seed in itertools.count())
    case = next(case for case in cases if len(case.problem.shop.jobs) == 6 and 10 < case.problem.space.size < 14)
    shop, encode = case.problem.shop, case.problem._encoding.encode
    choices = [np.flatnonzero(shop.options[:, 0] == operation) for operation in range(6)]
    orders = {tuple(shop.jobs[list(order)]): np.array(order) for order in itertools.permutations(range(6))}
    vectors = (encode(order, np.array(chosen)) for order in orders.values() for chosen in itertools.product(*choices))
    assert solve(case.problem, evaluations=20_000).best == min(
        case.cost(case.problem.present(each)) for each in vectors
    )


@OBJECTIVES
def test_a_part_keeps_the_machines_outside_its_region_or_agreed_on(objective):
    case = BUILT_IN[f"flexible {objective}"](30, 1)
    parts, solutions = case.problem.decomposition(), case.problem.space.sample(stream(1), 2)
    score, regions = case.problem.score(solutions[0]), parts.regions(solutions[0], 2, np.random.default_rng(1))
    first, second = (case.problem._encoding.decode(each)[1] for each in solutions)
    for part, fixed in (
        (parts.part(solutions[:1], regions == 0), regions[first] != 0),
        (parts.part(solutions, regions >= 0), first == second),
    ):
        lifted, gain = improved(case, part, score, 1)
        changed = case.problem._encoding.decode(lifted)[1] != first
        assert (gain > 0, changed.any(), changed[fixed].any()) == (True, True, False)
    joined = parts.join(solutions[0], regions, {0: solutions[0], 1: solutions[1]})
    assert (case.problem._encoding.decode(joined)[1] == np.where(regions[first], second, first)).all()


def test_a_public_instance_is_solved(instances):
    assert solve(instances / "flexible" / "mk01.txt", evaluations=300_000, target=40).best == 40
