"""Default teams, most valuable first, for problems of which only the space and the kind are known."""

from problems.core.spaces import PERMUTATION, REAL, Space

_MOST_FOR_COVARIANCE = 300  # variables; with more, CMA-ES learns too slowly for a default
_FEW = 12  # variables; up to here, restarts gain from reaching large populations sooner
# For searches that converge within the run: each finds a valley of its own, and then all work on the best.
LATE_SHARING = {"topology": "two-way-ring", "interval": 1, "migrants": 4, "apart": 0.6}
FOR_LABELS = ["cellular", "annealing", "tabu", "shade", "memetic", "aco"]  # the team where nothing more is known


def plain_team(space: Space) -> list[str]:
    if space.kind == REAL and space.size <= _MOST_FOR_COVARIANCE:
        first, second = ("cma-es:growth=3.5", "cma-es") if space.size <= _FEW else ("cma-es", "cma-es:growth=3.5")
        return ["shade", first, second, "cma-es", "jde", "aco", "memetic", "cellular"]
    if space.kind == REAL:
        return ["shade", "jde", "cellular", "annealing", "memetic", "aco"]
    if space.kind == PERMUTATION:
        return ["annealing", "memetic", "ils", "tabu", "cellular", "aco"]
    return FOR_LABELS


def front_team(space: Space) -> list[str]:
    if space.kind == REAL:
        return ["nsga2", "mo-de", "mo-cellular", "shade", "mo-eda", "gsemo"]
    if space.kind == PERMUTATION:
        return ["annealing", "gsemo", "nsga2", "ils", "mo-cellular", "memetic"]
    return ["nsga2", "annealing", "mo-eda", "gsemo", "mo-cellular", "tabu"]


def noisy_team(space: Space) -> list[str]:
    if space.kind == REAL:
        return ["cma-es" if space.size <= _MOST_FOR_COVARIANCE else "es", "shade", "es", "cellular"]
    return ["cellular", "genetic", "aco", "annealing"]
