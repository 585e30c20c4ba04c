"""A user's own steps, under the built-in beam search and under `toolkit.beam`."""

import itertools

import numpy as np
import pytest

import islands
from tests.cases import assert_a_snapshot_continues_the_same_search, new_island, solve

GAINS = np.random.default_rng(0).integers(1, 50, (6, 40))


def gain(chosen, gains):
    return gains[np.arange(len(gains)), chosen].sum() - 30 * np.sum(np.diff(chosen) <= 0)


def branch(node, gains):
    """A node is the number of choices made, and those choices."""
    made, children = node[0] + 1, np.tile(node, (gains.shape[1], 1))
    children[:, 0], children[:, made] = made, np.arange(gains.shape[1])
    return children, [gain(child[1 : made + 1], gains[:made]) + gains[made:].max(axis=1).sum() for child in children]


def problem_of(gains, branch=branch):
    steps = islands.Steps([0] * (len(gains) + 1), branch, lambda node, gains: node[1:], len(gains))
    space = islands.Categorical([gains.shape[1]] * len(gains))
    return islands.Problem(gain, space, data=(gains,), maximize=True, steps=steps, compile=False)


def test_the_default_team_finds_the_best_by_beam_search_and_claims_no_proof():
    gains = GAINS[:4, :9]
    result = solve(problem_of(gains), islands=1, evaluations=3000, cooperation="migrate")
    assert result.islands[0].algorithm == "beam"
    assert result.best == max(gain(np.array(each), gains) for each in itertools.product(range(9), repeat=4))
    assert not result.proved


def test_it_goes_on_from_a_snapshot():
    assert_a_snapshot_continues_the_same_search(problem_of(GAINS), "beam", (10, 200, 500))


def test_an_algorithm_chooses_among_all_children():
    offered = []

    def choose(nodes, bounds):
        offered.append(len(nodes))
        chosen.append(bounds[rows := np.argsort(bounds)[:7]])
        return rows

    chosen, toolkit = [], new_island(problem_of(GAINS), "beam").toolkit
    found = toolkit.beam(choose)
    assert offered == [40] + [280] * 5
    assert found.scores[:, 1].tolist() == chosen[-1].tolist() == [-gain(each, GAINS) for each in found.solutions]
    assert toolkit.beam(lambda nodes, bounds: []).size == 0


def test_bad_steps_are_named():
    with pytest.raises(islands.InputError, match="Steps: root"):
        islands.Steps("start", branch, branch, 3)
    with pytest.raises(islands.InputError, match="steps: allowed"):
        islands.Problem(sum, islands.Binary(2), steps=branch)
    with pytest.raises(islands.RunError, match="a row of 7 numbers and a bound for each child"):
        solve(problem_of(GAINS, lambda node, gains: ([node], [1, 2])), algorithms="beam")
    with pytest.raises(ValueError, match="needs a problem with steps"):
        new_island(islands.load("sphere:2"), "de").toolkit.beam(None)
