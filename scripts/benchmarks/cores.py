"""The tables of docs/cooperation.md on large instances: what eight cores are worth, and what two are."""

from statistics import geometric_mean, mean
from typing import Any

from scripts.benchmarks.bench import ISLANDS, Bench, Rows, run, side_by_side, warm

_TOUR, _FLEET, _CUT = ["ils"], ["annealing"], ["annealing:heat=0.3:length=300", "memetic:search=annealing:depth=120"]
# With each instance, the algorithms that do best on one island.
_LARGE = {
    **dict.fromkeys(("usa13509", "d18512"), _TOUR),
    **dict.fromkeys(("Leuven1", "Ghent1", "X-n1001-k43", "R1_10_1", "Antwerp2"), _FLEET),
    **dict.fromkeys(("G70", "G81", "G72"), _CUT),
}
_EIGHT = ["--islands", 8, "--time", 32]


def _gap(result: dict[str, Any], known: float) -> float:
    return 100 * abs(result["best"] / known - 1) if result["feasible"] else float("inf")


def measure_eight(bench: Bench) -> Rows:
    """Eight islands take turns on one core, and two such runs go on at once."""
    yield ["Instance", "Default", "`migrate`", "Ratio", "One island, 24 s"]
    ratios = []
    for name, singles in _LARGE.items():
        path, known = bench.instance(name)
        arms = [_EIGHT, [*_EIGHT, "--cooperation", "migrate"]]
        arms += [["--algorithms", single, "--time", 24] for single in singles]
        command = [*ISLANDS, "run", path, "--engine", "inline", "--no-save", "--json", "--quiet"]
        results = side_by_side([[*command, *arm, "--seed", seed] for arm in arms for seed in bench.seeds], at_once=2)
        gaps, seeds = [_gap(result, known) for result in results], len(bench.seeds)
        default, migrating, *alone = (mean(gaps[first : first + seeds]) for first in range(0, len(gaps), seeds))
        ratios.append(default / migrating)
        yield [name, f"{default:.3f}", f"{migrating:.3f}", f"{ratios[-1]:.2f}", f"{min(alone):.3f}"]
    yield ["**geometric mean**", "", "", f"{geometric_mean(ratios):.2f}", ""]


def measure_two(bench: Bench) -> Rows:
    """On Ray, with all defaults."""
    yield ["Instance, 10 s", "Default", "`migrate`"]
    for name in ("Leuven1", "Antwerp2", "G72"):
        path, known = bench.instance(name)
        arms = [["--cooperation", strategy] for strategy in ("auto", "migrate")]
        for arm in arms:
            warm(path, *arm)
        gaps = [[_gap(run(path, *arm, "--cpus", 2, "--seed", seed), known) for arm in arms] for seed in bench.seeds]
        yield [name, *(f"{mean(column):.3f}" for column in zip(*gaps))]
