"""The library, on the inline engine."""

import json
from pathlib import Path

import numpy as np
import pyarrow
import pytest

import islands
from islands.config.sources import read_experiment
from tests.cases import BUILT_IN, SPACES, solve


def test_a_seed_repeats_the_whole_run_and_none_is_fresh_and_reported():
    options = {"algorithms": ["de", "tabu", "cellular"], "evaluations": 30_000}
    first, other = (solve("rastrigin:9", seed=None, **options) for _ in range(2))
    again = solve("rastrigin:9", seed=first.seed, **options)
    assert first.seed != other.seed
    assert first.solution.tolist() == again.solution.tolist() != other.solution.tolist()
    assert first.history.drop(["seconds", "busy"]) == again.history.drop(["seconds", "busy"])


def test_each_island_has_its_own_stream_an_equal_share_and_its_history():
    result = solve("rastrigin:30", algorithms="de", islands=3, cooperation="none", evaluations=30_000)
    assert len({island.best for island in result.islands}) == 3
    assert [island.evaluations for island in result.islands] == [10_048] * 3  # whole generations of 64
    assert isinstance(result.history, pyarrow.Table)
    assert result.history["island"].to_pylist() == [0, 1, 2] * result.epochs


def test_it_is_quiet_and_writes_nothing(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    solve("sphere:3", evaluations=30_000)
    assert capfd.readouterr() == ("", "")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("budget", "reason"),
    [
        ({"time": 0.2, "evaluations": None}, "time"),
        ({"time": 1e-6, "evaluations": None}, "time"),
        ({"time": 0.2, "evaluations": 10**15}, "time"),
        ({"time": 600, "evaluations": 1}, "evaluations"),
        ({"time": 600, "evaluations": None, "target": 1e-9}, "target"),
        ({"evaluations": 10**15, "target": 0}, "target"),
    ],
)
def test_the_first_limit_reached_stops_the_run(budget, reason):
    result = solve("step:5", **budget)
    assert result.stopped_by == reason
    assert result.best <= budget.get("target", np.inf)
    json.dumps(result.to_json(), allow_nan=False)


def test_algorithms_are_dealt_out_in_turn():
    result = solve("sphere:3", algorithms=["de:size=8", ("tabu", {"tenure": 3})], islands=3)
    assert [island.algorithm for island in result.islands] == ["de:size=8", "tabu:tenure=3", "de:size=8"]


@pytest.mark.parametrize(
    "case", [*SPACES.values(), *(BUILT_IN[name](20, 0) for name in ("atsp", "qap asymmetric", "makespan"))]
)
@pytest.mark.parametrize("cpus", [1, 7])
def test_the_default_team_has_two_families_and_fills_the_cpus(case, cpus):
    team = solve(case.problem, cpus=cpus, evaluations=None, time=0.01, cooperation="none").islands
    assert len(team) == max(cpus, 2)
    assert len({island.algorithm.partition(":")[0] for island in team}) >= 2


class Lazy(islands.Algorithm):
    def start(self):
        self.members = self.toolkit.population(1)

    def step(self):
        pass


class Listing(Lazy):
    def step(self):
        self.seen = [self.toolkit.evaluate(self.members)]


@pytest.mark.parametrize(("algorithm", "message"), [(Lazy, "evaluated nothing"), (Listing, "Listing.seen is a list")])
def test_an_algorithm_that_breaks_the_contract_is_told_how(algorithm, message):
    with pytest.raises(islands.RunError, match=message):
        solve("sphere:2", algorithms=[algorithm], evaluations=10)


def test_the_public_names_are_these():
    names = "Algorithm Binary Categorical Comparison Cooperation Grid InputError Integer Interrupted Landscape Lists"
    names += " Log Mixed Model Moves Outcome Parameter Permutation Problem Real Result RunError Search Steps When"
    names += " compare landscape load minimize replay report resume routing solve"
    assert [getattr(islands, name).__name__ for name in islands.__all__] == names.split()


def test_a_misspelt_keyword_is_named():
    with pytest.raises(islands.InputError, match="did you mean 'evaluations'"):
        solve("sphere:2", evaluation=10)


def test_an_experiment_finds_code_beside_itself_and_in_the_home_folder(file, tmp_path):
    text = 'problem = "sphere:2"\nalgorithms = "de, own.py:A, ~/own.py:B"\nselect = "~/own.py:pick"\n'
    options = read_experiment(file(text, "a.toml"))
    assert options["algorithms"] == ["de", str(tmp_path / "own.py:A"), str(Path.home() / "own.py:B")]
    assert options["select"] == str(Path.home() / "own.py:pick")
