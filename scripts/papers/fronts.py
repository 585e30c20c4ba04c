"""The papers on several objectives."""

import itertools
import math
from statistics import mean
from typing import Any

import moocore
import numpy as np

import islands
from algorithms.building import build, new_toolkit
from algorithms.catalogue import read_spec
from islands.driver.fronts import distinguishable, hypervolume
from problems.core.jit.compile import Array
from problems.core.jit.random import stream
from problems.core.problem import BaseProblem
from problems.core.scores import SPENT
from scripts.papers.lab import Lab, Row, Rows
from scripts.tools.instances import find_front

_BITS = 18
_CORRELATIONS = (-0.9, -0.7, -0.4, -0.2, 0, 0.2, 0.4, 0.7, 0.9)


def _front(problem: BaseProblem, recipe: str, evaluations: float, seed: int, size: int) -> Array:
    toolkit: Any = new_toolkit(problem, stream(seed), front_size=size)
    search = build(read_spec(recipe, problem.space), toolkit)
    while toolkit.meter[SPENT] < evaluations:
        search.step()
    toolkit.archive.thin()
    return toolkit.archive.rows().scores[:, 1:]


def _exact_front(problem: BaseProblem) -> Array:
    toolkit: Any = new_toolkit(problem, stream(0), front_size=1)
    strings = toolkit.blank(2**_BITS)
    strings.solutions[:] = np.arange(2**_BITS)[:, None] >> np.arange(_BITS) & 1
    toolkit.evaluate_objectives(strings)
    return moocore.filter_dominated(strings.scores[:, 1:])


def landscapes(lab: Lab) -> Rows:
    """Liefooghe, Verel, Aguirre and Tanaka, 2013, with one instance of each kind where they have 30."""
    kinds = itertools.product((2, 3, 5), _CORRELATIONS, (2, 4, 6, 8, 10))
    features, sizes = [], []
    covered: dict[int, list[bool]] = {2: [], 10: []}
    for seed, (count, rho, k) in enumerate(kind for kind in kinds if kind[1] > -1 / (kind[0] - 1)):
        problem = islands.load(f"mnk:{_BITS}", objectives=count, rho=rho, k=k, seed=seed)
        exact = _exact_front(problem)
        features.append((count, rho, 1))
        sizes.append(math.log(len(exact)))
        if k in covered:
            found = _front(problem, "gsemo:size=1", 2**_BITS / 10, seed, 10_000)
            covered[k].append(moocore.epsilon_mult(-found, ref=-exact, maximise=True) <= 1.1)
    fitted = np.linalg.lstsq(np.array(features), np.array(sizes))[0]
    for name, paper, ours in zip(("objectives", "correlation"), (1.30567, -2.87688), fitted):
        measure = f"{len(sizes)} instances: log size of the exact front, slope on {name} (paper: {paper:.2f})"
        yield Row(f"mnk:{_BITS}", measure, None, ours)
    for k, own in covered.items():
        measure = f"{len(own)} instances of k = {k}: % covered within a factor of 1.1 (paper: falls with k)"
        yield Row("gsemo:size=1", measure, None, 100 * mean(map(bool, own)), 0)


def knapsacks(lab: Lab) -> Rows:
    """Li, Zhang, Tsang and Ford, 2004. Their figures are relative to fronts of MOGLS, which we do not have."""
    path, exact = find_front(lab.instances, "knapsack.250.2")
    for recipe in ("mo-eda", "nsga2:size=150"):
        fronts = [_front(islands.load(path), recipe, 75_000, seed, 500) for seed in range(1, 6)]
        share = mean(hypervolume(front, np.zeros(2)) for front in fronts) / hypervolume(exact, np.zeros(2))
        yield Row(recipe, "250.2, 75,000 evaluations: mean of 5, % of the exact hypervolume", None, 100 * share)


def indifference(lab: Lab) -> Rows:
    """Gomes, Antunes and Martins, 2004. Their case is private, so only the filter's two properties can be checked."""
    costs, thresholds = _front(islands.load("dtlz2:12", objectives=7), "nsga2", 20_000, 1, 1000), np.full(7, 0.2)
    kept = distinguishable(costs, thresholds)
    near = (np.abs(costs[:, None] - costs[kept]) <= thresholds).all(axis=2).sum(axis=1)
    measure = f"7 objectives, {len(kept)} of {len(costs):,} points kept"
    yield Row("--indifference", f"{measure}: kept ones near another", 0, (near[kept] > 1).sum(), 0)
    yield Row("--indifference", "the same: dropped ones near no kept one", 0, (near == 0).sum(), 0)
