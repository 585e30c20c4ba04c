"""The one table from which a run gets its strategy, its team and its migration. docs/teams.md shows it in words.

A run takes the first row that fits. A team lists the most valuable algorithm first, since a machine with few cores runs
only the first ones. `_sizes` gives the numbers in braces.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from algorithms.stages import DIVIDE, HAND, MERGE, MIGRATE, POOL, Case, Stage, assembles_regions, can_deal, stages_for
from problems.core.constraints import has_equalities, has_slopes
from problems.core.spaces.basic import PERMUTATION, REAL
from problems.core.traits import Structure

Condition = Callable[[Case], object]

_EASY = 30  # the size up to which islands mostly find the same best within seconds, if they only migrate
_VECTORS_A_SECOND = 300_000  # a tenth of what is enumerated in one
_MOST_FOR_COVARIANCE = 300  # variables; with more, CMA-ES learns too slowly for a default
_MOST_FOR_GRADIENTS = 1000  # variables; with more, one gradient would keep the other islands waiting
_FEW_VARIABLES = 12  # up to this many, CMA-ES does better if its population grows faster at restarts
_MOST_FOR_THRIFT, _THRIFTY_CALLS = 40, 2500  # variables, and an island's calls for each
_FEWEST_REALS = 1 / 3  # as a share of all variables
_MOST_FOR_TABU = 5000  # nodes of a colouring, or variables of a CSP; each iteration of tabu search looks at all of them
_MOST_FOR_MIXING = 2000  # labels, summed over all variables; GOMEA compares every pair of them
_MOST_FOR_KICKS = 100  # nodes of a tour; up to here, edge assembly is not worth compiling
_FEWEST_MEMBERS = 20  # of edge assembly; with time for fewer, iterated local search does as well
_FEWEST_FOR_POOL = 3  # islands; two do as well with a team of two different algorithms

# Options of migration, where they differ from the general defaults.
_BOUNDS = {"topology": "two-way-ring", "interval": 1}  # a beam gains from the others' best at once
_OFTEN = _BOUNDS | {"migrants": 4}
_LATE = _OFTEN | {"apart": 0.6}  # each island first converges in a basin of its own, and all then work on the best one
_FRONTS = _BOUNDS | {"migrants": 20}


class Row(NamedTuple):
    """It fits a problem of this structure, or of any if that is None, for which `when` holds."""

    strategy: str
    structure: Structure | None
    team: str
    # What {P} stands for in the team. A row that works in rounds uses that of the row under which the problem would
    # migrate, and sizes it for the time of all islands together.
    population: str = "memetic"
    migration: Mapping[str, Any] = {}
    when: Condition = lambda case: True
    pays: Condition = lambda case: False  # whether `auto` takes a row that works in rounds; the user can always name it
    descents: bool = False  # whether constraints on real variables bring in descents; see `_with_descents`


def _is_tiny(case: Case) -> bool:
    """Whether one island has time to try every solution."""
    enumeration, seconds = case.strategy is None and case.problem.enumeration(), case.time or 0
    return bool(enumeration and seconds >= 1 and enumeration.count <= _VECTORS_A_SECOND * seconds)


def _largest_tour(seconds: float) -> float:
    """The most nodes for which a population of whole tours does better in these CPU seconds than those of regions."""
    return 4500 * seconds**0.455


def _pools_tours(case: Case) -> bool:
    """Whether the islands together have time for a good population, and one alone has none to spare."""
    in_time = case.size <= _largest_tour(case.seconds * min(case.islands, 32))  # no two can work on one member
    return in_time and _tour_members(case) < min(case.size / 15, 300)


def _is_large_tour(case: Case) -> bool:
    """Parts pay where the instance is too large for an island to converge in its time."""
    fewest = max(0.8 * _largest_tour(case.seconds), 8000)
    return case.size >= fewest and (case.islands > 1 or assembles_regions(case))


def _is_large_fleet(case: Case) -> bool:
    """With times an insertion looks at every route, so it is far quicker in a part. A mixed fleet gains later."""
    traits, root = case.problem.traits, case.seconds**0.5
    fewest = max((100 if traits.plain and traits.timed else 400) * root, 800)
    if traits.plain and case.islands >= 4:
        fewest = min(fewest, max(200 * root, 500))
    return case.size >= fewest and case.problem.decomposition() is not None


def _has_many_lists(case: Case) -> bool:
    fewest = max((200 if case.islands >= 4 else 600) * case.seconds**0.5, 500)
    return case.problem.traits.local and case.islands > 1 and case.size >= fewest


def _is_sparse_cut(case: Case) -> bool:
    return case.size > 1000 and (case.problem.traits.local or case.problem.traits.reducible)


def _fills_a_pool(case: Case) -> bool:
    return case.islands >= _FEWEST_FOR_POOL


def _is_continuous(case: Case) -> bool:
    """Whether enough variables are real for the algorithms that search reals, which round the others."""
    return bool((case.problem.space.kinds == REAL).mean() >= _FEWEST_REALS)


def _is_order(case: Case) -> bool:
    return case.problem.space.kind == PERMUTATION


def _suits_cma(case: Case) -> bool:
    return _is_continuous(case) and case.problem.space.size <= _MOST_FOR_COVARIANCE


def _has_free_reals_only(case: Case) -> bool:
    return bool((case.problem.space.kinds == REAL).all()) and not case.problem.constrained


def _suits_thrifty_cma(case: Case) -> bool:
    """Whether calls are counted, and it is time for the large populations of CMA-ES."""
    is_due = case.opened or case.calls >= _THRIFTY_CALLS * case.size
    return is_due and case.size <= _MOST_FOR_THRIFT and _has_free_reals_only(case)


def _waits_for_calls(case: Case) -> bool:
    """Whether a given time goes mostly into the calls of a Python fitness, so that those are worth saving."""
    is_timed = bool(case.time) and not case.open_ended
    return is_timed and case.problem.interpreted and case.size <= _MOST_FOR_THRIFT and _has_free_reals_only(case)


def _tour_members(case: Case) -> int:
    """How many members edge assembly has time to converge on the whole tour."""
    return min(round(case.seconds * 3.4e5 / case.size**1.25), 300)


_SMALL_ASSEMBLY, _LARGE_ASSEMBLY = "memetic:size={few_tours}:depth=8", "memetic:size={many_tours}:depth=8"
_ROUTES = "memetic:search=annealing:size=10:depth=20:room=0.5"
_SEQUENCES = "memetic:search=ils:depth=1:size=8:room=0.6"
_SCHEDULES = "memetic:search=annealing:depth=100:size=12:room=0.5"
_COLOURINGS, _HEAD = "memetic:search=tabu:size=8:depth=10:spacing=0.1", "head:depth=16"
_OTHER_COLOURERS = f"cellular:search=tabu:size=9:depth=10 {_HEAD} o-bee-col annealing"
_CUTS = "memetic:search=annealing:size=16:depth={long_sweeps}"  # independent members merge best, so they get most time
_SHOP_POOL = "memetic:search=tabu:depth=50:size={shop_members}:room=0.5"
_MODELS = "annealing annealing:heat=0.04 annealing:heat=0.1 annealing:heat=0.4"
_MODEL_POPULATION = "memetic:search=annealing:size=12:depth=400:room=0.5"
_KNAPSACKS = "genetic:operators=recombine:size=200:children=200"
_GROWING, _THRIFTY = "cma-es:growth=3.5", "thrifty-cma:small=0:lines=0"

# fmt: off
TABLE = [
    Row(MIGRATE, None, "exhaustive", when=_is_tiny),

    # Strategies that work in rounds. Algorithms that search parts must gain within a short round.
    Row(POOL, Structure.TOUR, f"memetic:size={HAND}:depth=8", when=can_deal, pays=_pools_tours),
    Row(DIVIDE, Structure.TOUR, "ils", pays=_is_large_tour),
    Row(DIVIDE, Structure.ROUTES, "annealing", pays=_is_large_fleet),
    Row(DIVIDE, Structure.MODEL_LISTS, "annealing", pays=_has_many_lists),
    Row(MERGE, Structure.CUT, _CUTS, pays=_is_sparse_cut),
    Row(POOL, Structure.MACHINE_ORDERS, _SHOP_POOL, pays=_fills_a_pool),
    Row(POOL, Structure.ASSIGNMENT, "{P}", when=lambda case: not case.problem.traits.dominated, pays=_fills_a_pool),
    Row(POOL, Structure.UNKNOWN, f"thrifty-cma {_GROWING} {_THRIFTY} shade",  # small populations too, for any budget
        when=lambda case: case.opened and _suits_thrifty_cma(case), pays=_suits_thrifty_cma),
    Row(POOL, Structure.UNKNOWN, f"thrifty-cma {_THRIFTY}", when=_suits_thrifty_cma, pays=_suits_thrifty_cma),
    Row(POOL, Structure.UNKNOWN, f"shade cma-es {_GROWING} {{gradients}} cma-es cma-es cma-es cma-es",
        when=_suits_cma, pays=_fills_a_pool, descents=True),

    # Migration, for the built-in kinds of problem.
    Row(MIGRATE, Structure.TOUR, "ils annealing {P} ils aco cellular", _SMALL_ASSEMBLY,
        when=lambda case: case.size <= _MOST_FOR_KICKS),
    Row(MIGRATE, Structure.TOUR, f"ils {{P}} {_LARGE_ASSEMBLY} ils aco cellular", _SMALL_ASSEMBLY,
        when=lambda case: _tour_members(case) < _FEWEST_MEMBERS),
    Row(MIGRATE, Structure.TOUR, f"{{P}} {_SMALL_ASSEMBLY} ils {{P}} aco cellular", _LARGE_ASSEMBLY),
    Row(MIGRATE, Structure.GROUP_TOUR, "{P} ils dde:size=100 {P} cellular annealing", "memetic:size=40"),
    Row(MIGRATE, Structure.ROUTES, "annealing annealing annealing {P} ils aco", _ROUTES, _LATE,
        when=lambda case: case.size > 60 * case.seconds**0.5),  # a population would not converge
    Row(MIGRATE, Structure.ROUTES, "annealing {P} annealing {P} ils aco", _ROUTES, _LATE),
    Row(MIGRATE, Structure.SEQUENCE, "beam ils beam beam {P} beam ils beam", _SEQUENCES, _BOUNDS,
        when=lambda case: case.problem.has_steps),
    Row(MIGRATE, Structure.SEQUENCE, "ils {P} ils {P} dde annealing", _SEQUENCES, _LATE),
    Row(MIGRATE, Structure.MACHINE_ORDERS, "{P} tabu:stall=100 {P} {P} annealing cellular:search=tabu:size=16",
        "memetic:search=tabu:depth=50:size=16:room=0.5", _LATE),
    Row(MIGRATE, Structure.DUE_DATES, "annealing {P} annealing {P}", _SCHEDULES, _LATE,
        when=lambda case: case.size <= 25 * case.seconds**0.5),
    Row(MIGRATE, Structure.DUE_DATES, "annealing annealing:heat=0.1 annealing:heat=0.5 annealing", _SCHEDULES, _LATE),
    # A few large terms make basins that tabu search cannot leave, so many short searches do better.
    Row(MIGRATE, Structure.ASSIGNMENT, "{P} cellular:search=tabu:depth={short_tabu}:size=36 {P} {P} ils aco",
        "memetic:search=tabu:depth={short_tabu}:size={assignments}:room=0.7", _LATE,
        when=lambda case: case.problem.traits.dominated),
    Row(MIGRATE, Structure.ASSIGNMENT, "{P} tabu {P} {P} annealing ils",
        "memetic:search=tabu:depth={long_tabu}:size=12:room=0.7", _LATE),
    Row(MIGRATE, Structure.HUBS, "{P} ils relinking annealing tabu cellular", "memetic:size=10", _LATE),
    Row(MIGRATE, Structure.CUT, "{P} annealing:length=300 {P} memetic:search=tabu:size=12:depth=10 tabu cellular",
        "memetic:search=annealing:size=16:depth={sweeps}:room=0.5", _LATE),
    Row(MIGRATE, Structure.COLOURING, "annealing:heat=0.15:length=10:growth=1.2:patience=50 {P} ils cellular:size=9",
        "memetic:size=4", _LATE, when=lambda case: case.size > _MOST_FOR_TABU),
    Row(MIGRATE, Structure.COLOURING, f"{_HEAD} {_HEAD} {{P}} {_OTHER_COLOURERS}", _COLOURINGS, _LATE,
        when=lambda case: case.problem.traits.dense),
    Row(MIGRATE, Structure.COLOURING, f"{{P}} {_HEAD} tabu {_OTHER_COLOURERS}", _COLOURINGS, _LATE),
    Row(MIGRATE, Structure.COLOURING_ORDER, "merge-ea annealing {P} ils tabu cellular aco", migration=_LATE),
    Row(MIGRATE, Structure.PARTIAL_COLOURING, "ils {P} tabu annealing:length=1000 cellular aco",
        "memetic:search=tabu:size=10:depth=20", _LATE),
    Row(MIGRATE, Structure.CONFLICTS, "annealing:length=10 tabu annealing ils {P} cellular:size=9", "memetic:size=4",
        when=lambda case: case.size > _MOST_FOR_TABU),
    Row(MIGRATE, Structure.CONFLICTS, "tabu {P} tabu:tenure=8 annealing ils cellular", "memetic:search=tabu:size=10"),
    Row(MIGRATE, Structure.BINS, "annealing:heat=0.01:length=100 {P} ant-packing:search=descent ils cellular",
        "memetic:size=8"),
    Row(MIGRATE, Structure.SUBSET, "{P} annealing tabu cellular:size=256 ils aco", migration=_LATE),
    Row(MIGRATE, Structure.KNAPSACK, f"{_KNAPSACKS} annealing {_KNAPSACKS} cellular:size=400 tabu {{P}}",
        migration=_LATE),
    Row(MIGRATE, Structure.KNAPSACKS, "gsemo:cr=0.9 nsga2:size=200 mo-eda mo-cellular", migration=_FRONTS),
    Row(MIGRATE, Structure.CODE, "{P} scatter:search=tabu:depth=1 tabu ils cellular annealing",
        "memetic:search=tabu:depth=1", _LATE),
    Row(MIGRATE, Structure.ATTRIBUTES, "{P} tabu memetic:search=tabu:size=10:depth=3 ils cellular nested",
        "memetic:size=40", _LATE),
    Row(MIGRATE, Structure.SUM_OF_TERMS, "gomea:search=descent {P} annealing tabu ils cellular",
        "memetic:search=tabu:depth=5", when=lambda case: case.size <= _MOST_FOR_MIXING),
    Row(MIGRATE, Structure.SUM_OF_TERMS, "{P} annealing tabu ils cellular", "memetic:search=tabu:depth=5"),
    # Which heat suits a user's model is not known, so annealing runs at several.
    Row(MIGRATE, Structure.MODEL_LISTS, "annealing {P} {P} annealing:heat=0.04", _MODEL_POPULATION, _LATE,
        when=lambda case: case.size <= 25 * case.seconds**0.5),  # one long cooling would stay in one basin
    Row(MIGRATE, Structure.MODEL_LISTS, _MODELS, _MODEL_POPULATION, _LATE),
    Row(MIGRATE, Structure.MODEL_VARIABLES, _MODELS, _MODEL_POPULATION, _LATE),
    Row(MIGRATE, Structure.CONSTRAINED_REALS, f"shade cma-es jde l-shade {_GROWING} aco", migration=_OFTEN,
        descents=True),

    # Migration, where nothing is known beyond the space.
    Row(MIGRATE, None, "nsga2 mo-de mo-cellular shade mo-eda gsemo", migration=_FRONTS,
        when=lambda case: case.problem.objectives and _is_continuous(case)),
    Row(MIGRATE, None, "annealing gsemo nsga2 ils mo-cellular memetic", migration=_FRONTS,
        when=lambda case: case.problem.objectives and _is_order(case)),
    Row(MIGRATE, None, "nsga2 annealing mo-eda gsemo mo-cellular tabu", migration=_FRONTS,
        when=lambda case: case.problem.objectives),
    Row(MIGRATE, None, "cma-es shade es cellular", when=lambda case: case.problem.noisy and _suits_cma(case)),
    Row(MIGRATE, None, "es shade es cellular", when=lambda case: case.problem.noisy and _is_continuous(case)),
    Row(MIGRATE, None, "cellular genetic aco annealing", when=lambda case: case.problem.noisy),
    Row(MIGRATE, None, f"thrifty-cma shade {_GROWING} l-bfgs {_THRIFTY} jde aco cellular", migration=_OFTEN,
        when=_waits_for_calls),
    Row(MIGRATE, None, f"shade {_GROWING} cma-es {{gradients}} jde aco {{P}} cellular", migration=_OFTEN,
        when=lambda case: _is_continuous(case) and case.size <= _FEW_VARIABLES, descents=True),
    Row(MIGRATE, None, f"shade cma-es {_GROWING} {{gradients}} jde aco {{P}} cellular", migration=_OFTEN,
        when=_suits_cma, descents=True),
    Row(MIGRATE, None, "shade jde l-bfgs cellular annealing {P} aco", migration=_OFTEN,
        when=lambda case: _has_free_reals_only(case) and case.size <= _MOST_FOR_GRADIENTS),
    Row(MIGRATE, None, "shade jde cellular annealing {P} aco", migration=_OFTEN, when=_is_continuous, descents=True),
    Row(MIGRATE, None, "annealing {P} ils tabu cellular aco", when=_is_order),
    Row(MIGRATE, None, "cellular annealing tabu shade {P} aco", descents=True),

    # Only if the user names the strategy. To merge, islands need populations.
    Row(DIVIDE, Structure.CUT, _CUTS),
    Row(DIVIDE, Structure.MACHINE_ORDERS, "tabu"),
    Row(DIVIDE, Structure.ASSIGNMENT, "tabu"),
    Row(DIVIDE, Structure.COLOURING, "tabu"),
    Row(DIVIDE, Structure.UNKNOWN, "cma-es", when=_suits_cma),
    Row(DIVIDE, None, "shade", when=_is_continuous),
    Row(DIVIDE, None, "annealing"),
    Row(MERGE, Structure.TOUR, "ils"),
    Row(MERGE, Structure.MACHINE_ORDERS, _SHOP_POOL),
    Row(MERGE, Structure.UNKNOWN, "cma-es", when=_suits_cma),
    Row(MERGE, None, "{P}"),
    Row(POOL, None, "{P}"),
]
# fmt: on


class Choice(NamedTuple):
    team: list[str]
    stages: list[Stage]  # none under migration
    migration: Mapping[str, Any]


def choose(case: Case) -> Choice:
    row, migrating = row_for(case), row_for(case._replace(strategy=MIGRATE))
    whole = case if row.strategy == MIGRATE else case._replace(time=case.seconds * case.islands)
    population = row_for(whole._replace(strategy=MIGRATE)).population.format_map(_sizes(whole))
    team, migration = row.team.format(P=population, **_sizes(case)).split(), migrating.migration
    if case.problem.has_steps and migrating.structure is None:  # a user's own steps
        team, migration = ["beam", *team] if row is migrating else team, _BOUNDS
    return Choice(_with_descents(team, case) if row.descents else team, stages_for(row.strategy, case), migration)


def row_for(case: Case) -> Row:
    structure, is_easy = case.problem.traits.structure, case.open_ended and case.size <= _EASY

    def has_the_strategy(row: Row) -> object:
        if case.strategy:
            return row.strategy == case.strategy
        return row.strategy == MIGRATE or (not is_easy and row.pays(case))

    return next(row for row in TABLE if row.structure in (structure, None) and has_the_strategy(row) and row.when(case))


def _sizes(case: Case) -> dict[str, object]:
    """Populations and depths with which a search converges in about the time that it has."""
    size, seconds, total = case.size, case.seconds, case.seconds * case.islands
    effort = min(max(seconds * (100 / size) ** 3 / 1.5, 0.1), 30)  # on a QAP
    return {
        # A small population of edge assembly ends soon, and starts again. A large one ends better, if it has the time.
        "few_tours": max(min(_tour_members(case), max(size // 25, 50)), 10),
        "many_tours": max(min(_tour_members(case), max(size // 8, 100)), 10),
        "assignments": round(18 * effort**0.25),
        "short_tabu": max(round(2.5 * effort**0.3), 1),
        "long_tabu": round(12 * effort**0.4),
        "sweeps": min(max(round(600_000 * seconds / size), 30), 5000),
        "long_sweeps": min(max(round(3e6 * seconds / size), 30), 50_000),
        "shop_members": min(max(round(16 * (total / 32 * (600 / case.problem.space.size) ** 2) ** 0.4), 8), 48),
        "gradients": "l-bfgs" if _has_free_reals_only(case) else "cma-es",
    }


def _with_descents(team: list[str], case: Case) -> list[str]:
    """Under constraints on real variables SHADE gets descents, and under equalities it runs on every other island."""
    if not (case.problem.constrained and has_slopes(case.problem.space)) or case.problem.noisy:
        return team
    if has_equalities(case.problem):
        return [each for other in team if other != "shade" for each in ("shade-sqp", other)]
    return ["shade-sqp" if each == "shade" else each for each in team]
