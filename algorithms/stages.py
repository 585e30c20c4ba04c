"""Stages: what islands do together, and in which order, under the strategies that work in rounds."""

from typing import NamedTuple

from problems.core.problem import BaseProblem
from problems.core.traits import Structure

ALONE, MIGRATE, POOL, REDUCE, MERGE, DIVIDE = "none", "migrate", "pool", "reduce", "merge", "divide"
IN_PARTS = (REDUCE, MERGE, DIVIDE)

FEWEST_IN_REGION = 10  # members of edge assembly
HAND = 32  # those that an island has of a shared population; with fewer it cannot tell which edges are rare
_MOST_SHARED = 600  # members of it
_FEWEST_FOR_HANDS = 1000  # nodes; with fewer, one island converges within a few epochs

_USUAL_SECONDS = 10  # the length that is assumed for a run with an evaluation budget
_TOUR_REGION, _FLEET_REGION = 2000, 1200  # nodes; the borders of smaller ones hold too much of a solution in place
_SMALL_TOUR_REGION, _LEAST_TOUR_REGION = 1600, 600  # to give each island one; and if time is short
_FEWEST_CONVERGING = 30  # members of an island, in all sweeps together
_FEWEST_REGIONS = 4  # of a fleet, whose moves are quicker among fewer routes
_SECONDS_A_MEMBER = 1.8e-5  # for each node, until edge assembly has converged in a region
_FEWEST_MEMBERS = 15  # with time for fewer, iterated local search does better


class Stage(NamedTuple):
    until: float  # the share of the run, or of a cycle, at which it ends
    mechanism: str
    algorithm: str | None = None  # None is each island's own
    # About how many, when dividing; 0 is one for each island. Fewer islands cover them in several rounds, and more
    # islands search each several times.
    regions: int = 0
    cools: bool = False  # when dividing, whether iterated local search accepts worse solutions at first
    # When dividing, about how often its algorithm is to sweep over the regions, and its population in the first sweeps.
    # Later ones get as many members as there is time for. 0 leaves the population to the algorithm.
    sweeps: int = 0
    members: int = 0
    dealt: int = 0  # in a pool, the most members that are dealt out in hands; with 0, every island gets all

    @property
    def deals(self) -> bool:
        return self.dealt > 0


class Case(NamedTuple):
    """All that the team, the stages and the migration of a run depend on."""

    problem: BaseProblem
    islands: int  # those that cooperate
    time: float | None  # the CPU seconds of each, if time alone limits the run
    strategy: str | None = None  # None if the choice is open
    calls: float = 0  # the evaluations of each, if they are limited and the fitness runs as Python
    opened: bool = False  # whether searchers have gone before, and so have spent the first calls on a local search
    open_ended: bool = False  # whether the user has given no budget
    own_team: bool = False  # whether the user has named the algorithms, so that no others may run

    @property
    def size(self) -> int:
        return self.problem.traits.size

    @property
    def seconds(self) -> float:
        return self.time or _USUAL_SECONDS


def stages_for(strategy: str, case: Case) -> list[Stage]:
    traits = case.problem.traits
    if strategy == MERGE:
        # With one island, merging has less to add. The parts of a cut are soon solved.
        until = 0.8 if case.islands == 1 or traits.structure is Structure.CUT else 0.4
        return [Stage(until, REDUCE if traits.reducible else ALONE), Stage(1, MERGE)]
    if strategy == DIVIDE and traits.structure is Structure.TOUR:
        return _tour_stages(case)
    if strategy == DIVIDE and traits.structure is Structure.ROUTES:
        regions = min(max(case.size // _FLEET_REGION, _FEWEST_REGIONS), 4 * case.islands)
        return [Stage(1, DIVIDE, regions=regions if regions > case.islands else 0, cools=True)]
    if strategy == DIVIDE and traits.structure is Structure.MODEL_LISTS:  # it first finds how many lists it needs
        return [Stage(0.25, ALONE), Stage(1, DIVIDE)]
    if strategy == POOL and can_deal(case):
        return [Stage(1, POOL, dealt=_MOST_SHARED)]
    return [] if strategy == MIGRATE else [Stage(1, strategy)]


def can_deal(case: Case) -> bool:
    """Whether islands can share one population of edge assembly, which is sized by the clock."""
    is_tour = case.problem.traits.structure is Structure.TOUR
    return is_tour and case.size >= _FEWEST_FOR_HANDS and bool(case.time) and not case.own_team


def assembles_regions(case: Case) -> bool:
    """Whether edge assembly has time to converge in the regions of a tour."""
    return _members(case) >= _FEWEST_MEMBERS


def _tour_regions(case: Case) -> int:
    """Borders hold a tour in place. So spare islands search larger regions side by side, as far as time allows."""
    regions = max(case.size // _TOUR_REGION, min(case.islands, case.size // _SMALL_TOUR_REGION))
    in_time = round(_FEWEST_CONVERGING * _SECONDS_A_MEMBER * case.size / case.seconds)
    fewest = min(in_time, case.islands, case.size // _LEAST_TOUR_REGION)
    return max(regions // 2 if case.islands >= 4 * regions else regions, fewest, 1)


def _members(case: Case) -> float:
    """How many members edge assembly has time for in a region of a tour, in all sweeps together."""
    return case.seconds * min(case.islands, _tour_regions(case)) / (_SECONDS_A_MEMBER * case.size)


def _tour_stages(case: Case) -> list[Stage]:
    """Edge assembly takes several sweeps over the regions. Iterated local search goes before it, and mends after it."""
    if case.own_team or not assembles_regions(case):
        return [Stage(1, DIVIDE, cools=True)]
    regions = _tour_regions(case)
    sweeps = max(8, regions // 2)
    if case.time:
        members = min(max(round(_members(case) / sweeps / 3), FEWEST_IN_REGION), 100)
        assembly = Stage(0.98, DIVIDE, "memetic:patience=2", regions, sweeps=sweeps, members=members)
        return [Stage(0.03, DIVIDE), assembly, Stage(1, DIVIDE)]
    members = min(max(round(_members(case) / sweeps), FEWEST_IN_REGION), 16)
    return [Stage(0.07, DIVIDE), Stage(0.96, DIVIDE, f"memetic:size={members}:patience=2", regions), Stage(1, DIVIDE)]
