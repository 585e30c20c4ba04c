"""A short turn of the fuzzer, and the kinds of input with which it has found faults."""

from collections import Counter
from random import Random

import pytest

from scripts.tools.fuzz import outcome_of, write_input
from scripts.tools.samples import SAMPLES

HUGE = "9" * 5000  # Python's `int` refuses so many digits


def test_each_sample_loads_and_its_mutants_end_in_a_problem_or_our_error(tmp_path):
    outcomes = Counter()
    for name, sample in SAMPLES.items():
        generator = Random(name)
        assert outcome_of(*write_input(sample, tmp_path, generator, 0)) == "problem", name
        outcomes.update(outcome_of(*write_input(sample, tmp_path, generator, 1)) for _ in range(8))
    assert set(outcomes) == {"problem", "refused"}


def test_another_exception_is_a_fault(file):
    assert outcome_of(file(SAMPLES["tsp"].text), {"path": "twice"}).startswith("TypeError at ")


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("mknap", "2\n3", f"{HUGE}\n3"),
        ("gset", "3 4 4", f"3 {HUGE} 4"),
        ("gset", "2 3 -2\n3", "2 -23"),
        ("auction", "goods 2", f"goods {HUGE}"),
        ("qbsolv", "3 2 2", f"3 2 {HUGE}"),
        ("knapsacks", "1 items", f"{HUGE} items"),
        ("dimod", "0 1 2", "0 1 1e308"),
        ("solomon", "1 30 0", "1 -1e308 0"),
        ("cvrp", "CAPACITY : 4", "CAPACITY : 1e-320"),
        ("qap", "4 5", "1e308 1e308"),
    ],
    ids=lambda value: value[:12],
)
def test_an_extreme_number_is_refused(name, old, new, file):
    assert old in (text := SAMPLES[name].text)
    assert outcome_of(file(text.replace(old, new, 1)), SAMPLES[name].options) == "refused"


def test_an_arrival_beyond_all_dates_is_refused(file):
    assert outcome_of(file("x,y,due\n0,0,18:00\n1e14,0,9:00\n"), {"speed": 60}) == "refused"
