"""QUBO and Ising files."""

import itertools
import json

import numpy as np
import pytest

import islands
from tests.cases import solve

TERMS = [(i, j, (7 * i + 3 * j * j) % 11 - 5.5) for i in range(6) for j in range(6) if (i * j + i) % 3 != 2]
LINES = "".join(f"{i} {j} {q}\n" for i, j, q in TERMS)
FROM_ONE = f"6 {len(TERMS)}\n" + "".join(f"{i + 1} {j + 1} {q}\n" for i, j, q in TERMS)


@pytest.mark.parametrize(
    ("text", "options", "labels", "best", "pairs"),
    [
        (f"c a comment\np qubo 0 6 6 {len(TERMS) - 6}\n{LINES}", {}, (0, 1), min, 1),
        (f"# vartype=BINARY\n{LINES}", {"goal": "max"}, (0, 1), max, 1),
        (f"# vartype=SPIN\n{LINES}", {}, (-1, 1), min, 1),
        (FROM_ONE, {"type": "qubo", "goal": "max", "pairs": "twice"}, (0, 1), max, 2),
        (FROM_ONE, {"type": "ising", "goal": "max", "pairs": "once"}, (-1, 1), max, 1),
    ],
)
def test_the_best_is_that_of_the_sum_as_written(text, options, labels, best, pairs, file, tmp_path):
    def value(x):
        return sum(q * x[i] * (1 if i == j else pairs * x[j]) for i, j, q in TERMS)

    problem = islands.load(file(text), **options)
    for x in (every := list(itertools.product(labels, repeat=6))):
        assert problem.evaluate(x) == (value(x), 0)
        assert problem.value_of(problem.score(1 - problem.vector(x))[1]) == value(x)
    result = solve(problem, evaluations=40_000, out=tmp_path / "run")
    assert (result.best, result.warnings) == (best(map(value, every)), [])
    assert value(json.loads((tmp_path / "run" / "best.json").read_text())) == result.best
    assert np.array_equal(islands.replay(tmp_path / "run", engine="inline").solution, result.solution)


def test_a_file_that_does_not_say_how_it_is_meant_is_refused(file):
    with pytest.raises(islands.InputError, match=r"--set goal=min or max.*--set pairs=once or twice"):
        islands.load(file("1 1 -1\n1 2 3\n", "a.qubo"))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("p qubo 0 2 2 1\n0 0 1\n1 1 2\n", {}, "3 terms are promised, and 2 follow"),
        ("p qubo 0 2 1 1\n0 0 1\n1 2 2\n", {}, "line 3: variable 2 is not one of 0 to 1"),
        ("# vartype=SPIN\n0 1\n", {}, "line 2: a term has 3 numbers"),
        ("# vartype=SPIN\n0 1 1\n", {"type": "qubo"}, "its variables are SPIN"),
    ],
)
def test_a_faulty_file_is_refused_with_the_cause(text, options, message, file):
    with pytest.raises(islands.InputError, match=message):
        islands.load(file(text), **options)


def test_a_spin_is_never_zero(file):
    with pytest.raises(islands.InputError, match="variable 1 is 0"):
        islands.load(file("# vartype=SPIN\n0 1 1\n")).evaluate([1, 0])
