"""Each operator charges the meter for about the work that it does. `tests.counting` says how work is counted."""

import json
import subprocess
import sys

import pytest

from tests import references
from tests.cases import BUILT_IN
from tests.counting import ROOT

pytestmark = [pytest.mark.slow, pytest.mark.early]

# A term takes from two lines, in a bare loop, to about twenty, with a distance and its tests. So a fair charge may
# differ from the counted work by this factor, either way.
BAND = 10
# The larger instance has about four times the variables, so a charge of the wrong order moves by up to four against
# the work, and a right one by about one. The limit lies halfway between, on a logarithmic scale.
DRIFT = 2
# These never run without a move being scored. They may be free if they cost at most this many scorings.
BOOKKEEPING = {"begin": 2, "apply_move": 2}

# A charge counts terms of the cost. These operators spend their work on copying or reordering a solution, which
# computes no term, so their charge is below the band. docs/algorithms.md states that limit.
REARRANGING = {
    "tsp EUC_2D": {"begin"},
    **{family: {"begin", "apply_move"} for family in ("gtsp", "gtsp asymmetric")},
    "atsp": {"begin", "apply_move", "perturb"},
    "colouring": {"mutate"},
    **{family: {"recombine"} for family in ("knapsack", "cover", "auction", "flexible makespan", "flexible tardiness")},
}

# The two sizes for the makers in BUILT_IN. Variants that differ only in their numbers or their metric are left out.
SIZES = {
    "tsp EUC_2D": (30, 120),
    "atsp": (40, 160),
    "qap asymmetric": (16, 64),
    **dict.fromkeys(("fleet capacity", "fleet windows", "fleet profits", "fleet trips"), (12, 48)),
    "gtsp": (10, 40),
    "gtsp asymmetric": (10, 40),
    "job shop": (15, 69),
    **dict.fromkeys(("rich everything", "rich backhauls"), (12, 48)),
    **dict.fromkeys(("flexible makespan", "flexible tardiness"), (15, 69)),
    "makespan": (10, 40),
    "flow time": (8, 32),
    "cut": (8, 32),
    "colouring": (8, 30),
    "colouring by order": (8, 30),
    "registers": (10, 40),
    "constraints": (7, 31),
    "packing": (12, 46),
    "knapsack": (8, 30),
    "cover": (8, 32),
    "auction": (2, 8),
    "hubs": (10, 40),
    "code": (9, 39),
    "product": (4, 16),
    "landscape": (8, 32),
    "beam": (8, 32),
    "rastrigin": (8, 32),
}

# Each scales the charges of `score_move` in a sound family, by one factor for each size.
FAULTS = {
    "landscape:8:32:score_move:0:0": "outside the band",
    "landscape:8:32:score_move:0.03:0.03": "outside the band",
    "landscape:8:32:score_move:30:30": "outside the band",
    "landscape:8:32:score_move:1:4": "drifts",
    "landscape:8:32:score_move:1:0.25": "drifts",
}


def request_for(family):
    return ":".join(map(str, (family, *SIZES[family])))


@pytest.fixture(scope="module")
def surveys():
    command = [sys.executable, "-m", "tests.counting", *map(request_for, SIZES), *FAULTS]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def is_free_bookkeeping(name, survey):
    return (
        not survey[name]["charge"] and survey[name]["work"] <= BOOKKEEPING.get(name, 0) * survey["score_move"]["work"]
    )


def complaints(small, large):
    """What is wrong with each operator whose charge does not follow its work."""
    found = {}
    for name in small:
        if is_free_bookkeeping(name, small) and is_free_bookkeeping(name, large):
            continue
        ratios = [survey[name]["charge"] / survey[name]["work"] for survey in (small, large)]
        sources = ", ".join(large[name]["sources"]) or "no line"
        figures = f"charge / work is {ratios[0]:.3g}, then {ratios[1]:.3g}; charged by {sources}"
        if not all(1 / BAND <= ratio <= BAND for ratio in ratios):
            found[name] = f"outside the band: {figures}"
        elif not 1 / DRIFT <= ratios[1] / ratios[0] <= DRIFT:
            found[name] = f"drifts with size: {figures}"
    return found


@pytest.mark.parametrize("family", SIZES)
def test_charges_follow_the_counted_work(surveys, family):
    small, large = surveys[request_for(family)]
    found = complaints(small, large)
    for name in REARRANGING.get(family, ()):
        assert found.pop(name).startswith("outside the band")
        assert large[name]["charge"] < large[name]["work"]
    assert not found, "\n".join(f"{name} {complaint}" for name, complaint in found.items())


@pytest.mark.parametrize("fault", FAULTS)
def test_a_false_charge_is_noticed(surveys, fault):
    assert complaints(*surveys[fault])["score_move"].startswith(FAULTS[fault])


def test_every_family_is_surveyed():
    """A name's first word is its family. The continuous functions share their operators."""
    families = {name.split()[0] for name in BUILT_IN} - set(references.FUNCTIONS)
    assert families <= {name.split()[0] for name in SIZES}


def test_every_kind_of_operator_is_surveyed(surveys):
    kinds = {name.split()[0] for small, _ in surveys.values() for name in small}
    searches = {"begin", "score_move", "apply_move", "best_move", "descend", "perturb", "anneal"}
    makers = {"construct", "builder", "mutate", "recombine", "merge", "relink", "breed", "repair", "ants"}
    assert kinds == searches | makers
