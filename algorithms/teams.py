"""The default team of algorithms for a problem, and the options of migration that suit it.

A team lists the most valuable algorithm first, since a machine with few cores runs only the first ones.
"""

from collections.abc import Callable
from typing import Any

from problems.core.constraints import has_equalities, has_slopes
from problems.core.problem import BaseProblem
from problems.core.spaces.basic import PERMUTATION, REAL, Space
from problems.core.traits import Structure, Traits

USUAL_SECONDS = 10  # the length that is assumed for a run with an evaluation budget
_MOST_FOR_COVARIANCE = 300  # variables; with more, CMA-ES learns too slowly for a default
_FEW_VARIABLES = 12  # up to this many, CMA-ES does better if its population grows faster at restarts
_FEWEST_REALS = 1 / 3  # as a share of all variables
_MOST_FOR_TABU = 5000  # nodes of a colouring, or variables of a CSP; each iteration of tabu search looks at all of them
_MOST_FOR_MIXING = 2000  # labels, summed over all variables; GOMEA compares every pair of them
_MOST_FOR_KICKS = 100  # nodes of a tour; up to here, edge assembly is not worth compiling
_FEWEST_MEMBERS = 20  # of edge assembly; with time for fewer, iterated local search does as well
_DISCRETE_TEAM = "cellular annealing tabu shade memetic aco"


def default_team(problem: BaseProblem, seconds: float | None) -> list[str]:
    """Returns the team as algorithm specifications. `seconds` is one island's CPU time, or None if unknown."""
    traits, space = problem.traits, problem.space
    if problem.has_steps and traits.structure is Structure.SEQUENCE:
        team = f"beam ils {_SEQUENCE_MEMETIC} ils beam {_SEQUENCE_MEMETIC} ils dde"
    elif traits.structure in _SIZED_TEAMS:
        team = _SIZED_TEAMS[traits.structure](traits, seconds or USUAL_SECONDS)
    elif traits.structure in _TEAMS:
        team = _TEAMS[traits.structure]
    else:
        team = (_front_team if problem.objectives else _noisy_team if problem.noisy else _plain_team)(space)
        team = "beam " * problem.has_steps + team
    return with_descents(team.split(), problem)


def with_descents(team: list[str], problem: BaseProblem) -> list[str]:
    """Under a user's constraints on real variables, SHADE gets descents, and under equalities every other island."""
    if not (problem.constrained and has_slopes(problem.space)) or problem.objectives or problem.noisy:
        return team
    if has_equalities(problem):
        return [each for other in team if other != "shade" for each in ("shade-sqp", other)]
    return ["shade-sqp" if each == "shade" else each for each in team]


def default_migration(problem: BaseProblem) -> dict[str, Any]:
    """Returns the migration options that suit the problem better than the general defaults.

    They are used in timed runs, and with several objectives in every run.
    """
    if problem.objectives:
        return {"topology": "two-way-ring", "interval": 1, "migrants": 20}
    if problem.has_steps:  # a beam gains from the others' bound at once, and they from its solutions
        return {"topology": "two-way-ring", "interval": 1}
    if problem.traits.structure in _CONVERGING:
        return {"topology": "two-way-ring", "interval": 1, "migrants": 4, "apart": 0.6}
    if is_continuous(problem.space) and not problem.noisy:
        return {"topology": "two-way-ring", "interval": 1, "migrants": 4}
    return {}


def is_continuous(space: Space) -> bool:
    """Whether enough variables are real for the algorithms that search reals, which round the others."""
    return bool((space.kinds == REAL).mean() >= _FEWEST_REALS)


def _plain_team(space: Space) -> str:
    if space.kind == PERMUTATION:
        return "annealing memetic ils tabu cellular aco"
    if not is_continuous(space):
        return _DISCRETE_TEAM
    if space.size > _MOST_FOR_COVARIANCE:
        return "shade jde cellular annealing memetic aco"
    pair = "cma-es:growth=3.5 cma-es" if space.size <= _FEW_VARIABLES else "cma-es cma-es:growth=3.5"
    return f"shade {pair} cma-es jde aco memetic cellular"


def _front_team(space: Space) -> str:
    if is_continuous(space):
        return "nsga2 mo-de mo-cellular shade mo-eda gsemo"
    if space.kind == PERMUTATION:
        return "annealing gsemo nsga2 ils mo-cellular memetic"
    return "nsga2 annealing mo-eda gsemo mo-cellular tabu"


def _noisy_team(space: Space) -> str:
    if is_continuous(space):
        return f"{'cma-es' if space.size <= _MOST_FOR_COVARIANCE else 'es'} shade es cellular"
    return "cellular genetic aco annealing"


def _tour_team(traits: Traits, seconds: float) -> str:
    """A small population of edge assembly ends soon, and starts again. A large one ends better, if it has the time."""
    size = traits.size
    most = min(round(seconds * 3.4e5 / size**1.25), 300)  # members that converge in time
    wanted = max(size // 8, 100), max(size // 25, 50)
    large, small = (f"memetic:size={max(min(most, each), 10)}:depth=8" for each in wanted)
    if size <= _MOST_FOR_KICKS:
        return f"ils annealing {small} ils aco cellular"
    if most < _FEWEST_MEMBERS:
        return f"ils {small} {large} ils aco cellular"
    return f"{large} {small} ils {large} aco cellular"


def _route_team(traits: Traits, seconds: float) -> str:
    if traits.size > 60 * seconds**0.5:  # a population would not converge
        return f"annealing annealing annealing {_ROUTE_MEMETIC} ils aco"
    return f"annealing {_ROUTE_MEMETIC} annealing {_ROUTE_MEMETIC} ils aco"


def _assignment_team(traits: Traits, seconds: float) -> str:
    effort = min(max(seconds * (100 / traits.size) ** 3 / 1.5, 0.1), 30)
    # A few large terms make basins that tabu search cannot leave, so many short searches do better.
    if traits.dominated:
        search = f"search=tabu:depth={max(round(2.5 * effort**0.3), 1)}"
        memetic = f"memetic:{search}:size={round(18 * effort**0.25)}:room=0.7"
        return f"{memetic} cellular:{search}:size=36 {memetic} {memetic} ils aco"
    memetic = f"memetic:search=tabu:depth={round(12 * effort**0.4)}:size=12:room=0.7"
    return f"{memetic} tabu {memetic} {memetic} annealing ils"


def _cut_team(traits: Traits, seconds: float) -> str:
    sweeps = min(max(round(600_000 * seconds / traits.size), 30), 5000)
    memetic = f"memetic:search=annealing:size=16:depth={sweeps}:room=0.5"
    return f"{memetic} annealing:length=300 {memetic} memetic:search=tabu:size=12:depth=10 tabu cellular"


def _colouring_team(traits: Traits, seconds: float) -> str:
    if traits.size > _MOST_FOR_TABU:
        return "annealing:heat=0.15:length=10:growth=1.2:patience=50 memetic:size=4 ils cellular:size=9"
    memetic = "memetic:search=tabu:size=8:depth=10:spacing=0.1"
    head = "head:depth=16"
    first = f"{head} {head} {memetic}" if traits.dense else f"{memetic} {head} tabu"
    return f"{first} cellular:search=tabu:size=9:depth=10 {head} o-bee-col annealing"


def _conflicts_team(traits: Traits, seconds: float) -> str:
    if traits.size > _MOST_FOR_TABU:
        return "annealing:length=10 tabu annealing ils memetic:size=4 cellular:size=9"
    return "tabu memetic:search=tabu:size=10 tabu:tenure=8 annealing ils cellular"


def _due_dates_team(traits: Traits, seconds: float) -> str:
    if traits.size > 250 * seconds**0.5:  # annealing would melt the greedy schedule, and not cool down in time
        return f"ils {_DUE_MEMETIC} ils annealing:heat=0.001:length=2 tabu {_DUE_MEMETIC}"
    return f"{_DUE_MEMETIC} annealing {_DUE_MEMETIC} {_DUE_MEMETIC} tabu ils"


def _terms_team(traits: Traits, seconds: float) -> str:
    mixing = "gomea:search=descent" if traits.size <= _MOST_FOR_MIXING else ""  # it learns which variables interact
    return f"{mixing} memetic:search=tabu:depth=5 annealing tabu ils cellular"


_ROUTE_MEMETIC = "memetic:search=annealing:size=10:depth=20:room=0.5"
_SEQUENCE_MEMETIC = "memetic:search=ils:depth=1:size=8:room=0.6"
_SHOP_MEMETIC = "memetic:search=tabu:depth=50:size=16:room=0.5"
_DUE_MEMETIC = "memetic:search=annealing:depth=100:size=12:room=0.5"
_KNAPSACK_GENETIC = "genetic:operators=recombine:size=200:children=200"
_TEAMS = {
    Structure.GROUP_TOUR: "memetic:size=40 ils dde:size=100 memetic:size=40 cellular annealing",
    Structure.SEQUENCE: f"ils {_SEQUENCE_MEMETIC} ils {_SEQUENCE_MEMETIC} dde annealing",
    Structure.MACHINE_ORDERS: (
        f"{_SHOP_MEMETIC} tabu:stall=100 {_SHOP_MEMETIC} {_SHOP_MEMETIC} annealing cellular:search=tabu:size=16"
    ),
    Structure.HUBS: "memetic:size=10 ils relinking annealing tabu cellular",
    Structure.COLOURING_ORDER: "merge-ea annealing memetic ils tabu cellular aco",
    Structure.PARTIAL_COLOURING: "ils memetic:search=tabu:size=10:depth=20 tabu annealing:length=1000 cellular aco",
    Structure.BINS: "annealing:heat=0.01:length=100 memetic:size=8 ant-packing:search=descent ils cellular",
    Structure.SUBSET: "memetic annealing tabu cellular:size=256 ils aco",
    Structure.KNAPSACK: f"{_KNAPSACK_GENETIC} annealing {_KNAPSACK_GENETIC} cellular:size=400 tabu memetic",
    Structure.KNAPSACKS: "gsemo:cr=0.9 nsga2:size=200 mo-eda mo-cellular",
    Structure.CODE: "memetic:search=tabu:depth=1 scatter:search=tabu:depth=1 tabu ils cellular annealing",
    Structure.ATTRIBUTES: "memetic:size=40 tabu memetic:search=tabu:size=10:depth=3 ils cellular nested",
    Structure.CONSTRAINED_REALS: "shade cma-es jde l-shade cma-es:growth=3.5 aco",
}
_SIZED_TEAMS: dict[Structure, Callable[[Traits, float], str]] = {
    Structure.TOUR: _tour_team,
    Structure.ROUTES: _route_team,
    Structure.ASSIGNMENT: _assignment_team,
    Structure.CUT: _cut_team,
    Structure.COLOURING: _colouring_team,
    Structure.CONFLICTS: _conflicts_team,
    Structure.DUE_DATES: _due_dates_team,
    Structure.SUM_OF_TERMS: _terms_team,
}
# On these problems a search converges within a run. Islands do best if each first finds a basin of its own, and all
# then work on the best one, so migration starts late.
_CONVERGING = {
    Structure.ROUTES,
    Structure.SEQUENCE,
    Structure.MACHINE_ORDERS,
    Structure.DUE_DATES,
    Structure.ASSIGNMENT,
    Structure.HUBS,
    Structure.CUT,
    Structure.COLOURING,
    Structure.COLOURING_ORDER,
    Structure.PARTIAL_COLOURING,
    Structure.SUBSET,
    Structure.KNAPSACK,
    Structure.CODE,
    Structure.ATTRIBUTES,
}
