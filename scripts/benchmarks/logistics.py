"""Vehicle routing and the job shop, with default settings. A section's runs share their two actors."""

import math
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from statistics import mean
from typing import Any, NamedTuple

import click
import numpy as np

import islands
from islands.backends.session import Session
from islands.config.placement import local_cpus
from problems.routing.fleet.network import DEMAND, DUE, READY, SERVICE
from scripts.benchmarks.bench import PEER, Bench, Rows, side_by_side, solve_in, timed
from scripts.benchmarks.logistics_peers import confirm_with_pyvrp

_TITLES = {"pyvrp": "PyVRP", "cp_sat": "CP-SAT"}
VEHICLE_COST = 10_000
_PRINTED = 4e-6  # records of real costs have about six digits


class Entry(NamedTuple):
    name: str
    problem: Any
    known: float
    path: Path

    @property
    def sign(self) -> int:
        return -1 if self.problem.maximize else 1

    def gap(self, solution: Any) -> float:
        """Of a solution from anyone, scored here."""
        value, violation = self.problem.evaluate(solution) if solution is not None else (0, 1)
        gap = self.sign * 100 * (value - self.known) / self.known
        return math.inf if violation else 0.0 if abs(gap) < 100 * _PRINTED else gap


@dataclass
class Suite:
    names: str
    seconds: int
    peer: str = ""
    options: dict[str, Any] = field(default_factory=dict)
    goals: tuple[float, ...] = ()  # in place of the recorded costs
    vehicles: tuple[int, ...] = ()  # of the records, which leave out their fixed cost

    def measure(self, bench: Bench) -> Rows:
        entries = []
        for index, name in enumerate(self.names.split()):
            path, known = bench.instance(name)
            goal = self.goals[index] if self.goals else known
            fixed = VEHICLE_COST * self.vehicles[index] if self.vehicles else 0
            entries.append(Entry(name, islands.load(path, **self.options), goal + fixed, path))
        with Session() as session:
            table = [np.mean([self._solve(session, entry, seed) for seed in bench.seeds], axis=0) for entry in entries]
        solvers = ["islands"]
        if self.peer and bench.peers:
            theirs = [
                np.mean([self._ask_peer(bench, entry, seed) for seed in bench.seeds], axis=0) for entry in entries
            ]
            table = list(np.hstack((table, theirs)))
            solvers.append(_TITLES[self.peer])
        yield [f"Instance, {self.seconds} s", *(title for each in solvers for title in (f"{each} gap %", "Search s"))]
        for name, row in [*zip(self.names.split(), table), ("**mean**", list(map(mean, zip(*table))))]:
            yield [name, *(f"{value:.1f}" if column % 2 else f"{value:z.3f}" for column, value in enumerate(row))]

    def _solve(self, session: Session, entry: Entry, seed: int) -> tuple[float, float]:
        target = entry.known * (1 + entry.sign * _PRINTED)
        result = solve_in(session, entry.problem, time=self.seconds, target=target, seed=seed)
        if (gap := entry.gap(result.solution)) < 0 and not self.goals:
            click.echo(f"{entry.name}: {result.best} beats the recorded {entry.known}: {result.solution}", err=True)
        if entry.problem.type == "rich-vrp" and result.feasible:
            with tempfile.TemporaryDirectory() as folder:
                # The tolerance is a share of the cost, so the vehicles' cost would widen it.
                cost = result.best - len(result.solution) * self.options.get("fixed_cost", 0)
                confirm_with_pyvrp(_rich_file(entry, Path(folder), 0), entry.problem, result.solution, cost)
        return gap, result.search_seconds

    def _ask_peer(self, bench: Bench, entry: Entry, seed: int) -> tuple[float, float]:
        """CP-SAT spreads over the cores itself. It is not charged for the file that is written for it, nor is PyVRP."""
        cores, limits = local_cpus(), [self.seconds, entry.known]
        if self.peer == "cp_sat" and entry.problem.type == "flexible-jobshop":
            shop = entry.problem.shop
            np.save(
                file := bench.scratch / "shop.npy",
                np.column_stack((shop.jobs[shop.options[:, 0].astype(int)], shop.options)),
            )
            found = [timed([*PEER, "flexible_cp_sat", seed, file, *limits])]
        elif self.peer == "cp_sat":
            np.save(file := bench.scratch / "shop.npy", entry.problem.table)
            found = [timed([*PEER, self.peer, seed, file, *limits])]
        else:
            rich = entry.problem.instance.is_rich
            folder = bench.scratch
            file = (
                _rich_file(entry, folder, VEHICLE_COST) if rich else _write_vrplib(entry.problem, folder / "fleet.vrp")
            )
            peer, rounding = ("rich_pyvrp", [entry.problem.instance.rounding]) if rich else (self.peer, [])
            found = side_by_side(
                [[*PEER, peer, seed * cores + core, file, *limits, *rounding] for core in range(cores)]
            )
        return min((entry.gap(each["solution"]), each["search_seconds"]) for each in found)


def _rich_file(entry: Entry, folder: Path, vehicle_cost: float) -> Path:
    """PyVRP reads Li and Lim's instances in LKH-3's format."""
    if (instance := entry.problem.instance).deliver_to is None:
        return entry.path
    rows = np.loadtxt(entry.path, skiprows=1)
    rows[:, 7:] += rows[:, 7:] > 0
    keys = {"VEHICLES": instance.vehicles, "CAPACITY": f"{instance.capacity:g}", "VEHICLES_FIXED_COST": vehicle_cost}
    return _write(folder / "pairs.vrp", keys, {"NODE_COORD": rows[:, 1:3], "PICKUP_AND_DELIVERY": rows[:, 3:]})


def _write_vrplib(problem: Any, path: Path) -> Path:
    instance, timed = problem.instance, problem.instance.has_windows
    keys: dict[str, Any] = {"CAPACITY": f"{instance.capacity:.0f}"}
    sections = {"NODE_COORD": instance.values, "DEMAND": instance.stops[:, [DEMAND]]}
    if timed:
        keys["VEHICLES"] = instance.vehicles
        sections |= {"TIME_WINDOW": instance.stops[:, [READY, DUE]], "SERVICE_TIME": instance.stops[:, [SERVICE]]}
    return _write(path, keys, sections)


def _write(path: Path, keys: dict[str, Any], sections: dict[str, Any]) -> Path:
    keys = {"DIMENSION": len(sections["NODE_COORD"]), "EDGE_WEIGHT_TYPE": "EUC_2D"} | keys
    lines = [f"{key} : {value}" for key, value in keys.items()]
    for name, rows in sections.items():
        lines += [
            f"{name}_SECTION",
            *(" ".join(f"{value:g}" for value in (node, *row)) for node, row in enumerate(rows, 1)),
        ]
    path.write_text("\n".join([*lines, "DEPOT_SECTION", "1", "-1", "EOF", ""]))
    return path


def _series(prefix: str, numbers: str, suffix: str = "") -> str:
    return " ".join(f"{prefix}{number}{suffix}" for number in numbers.split()) + " "


_X = "101-k25 110-k13 125-k30 157-k13 200-k36 251-k28 303-k21 401-k29 502-k39 627-k43 801-k40 1001-k43"
_GENERALISED = (
    "10att48 10hk48 11berlin52 11eil51 14st70 16eil76 20kroA100 20kroC100 20kroE100 20rat99 21eil101 21lin105 24gr120"
    " 25pr124 26bier127 28pr136 30kroA150 31pr152 35ftv170 39rat195 40d198 40kroa200 45ts225 53gil262 60pr299"
    " 64lin318 84fl417 89pcb442"
)
SUITES = {
    "cvrp": Suite(_series("X-n", _X), 20, "pyvrp"),
    "cvrp-large": Suite("Ghent1", 60, "pyvrp"),
    "cvrp-cmt": Suite(_series("CMT", "1 3 5 6 7 9 11 12 14"), 20, options={"rounding": "none"}),
    "vrptw": Suite(
        _series("C", "101 102 104 105 107 108 201 202 204 205 207")
        + _series("R", "101 102 104 105 107 108 110 111 201 202 204 205 207 208 210 211")
        + _series("RC", "101 102 104 105 107 201 202 204 205 207"),
        10,
        "pyvrp",
    ),
    "gtsp": Suite(_GENERALISED, 10),
    "orienteering": Suite(
        _series("c", "101 102 104 105 107 108 201", "-m1")
        + _series("r", "101 102 104 105 107 108 201", "-m1")
        + _series("rc", "101 102 104 105 107 201", "-m1"),
        10,
    ),
    "team-orienteering": Suite("rc202-m3 r202-m3", 10, options={"vehicles": 3}, goals=(1724, 1458)),
    "multi-trip": Suite(
        "CMT1", 20, options={"objective": "arrivals", "vehicles": 3, "rounding": "none"}, goals=(3856.39,)
    ),
    "jobshop-la": Suite(
        "ft10 " + _series("la", "01 02 04 06 08 10 11 12 14 15 16 18 20 21 23 24 26 28 30 31 32 34 35 36 38 40"),
        20,
        "cp_sat",
    ),
    "mdvrptw": Suite("PR11A PR12B PR17A PR21B", 30, "pyvrp"),
    "hfvrp": Suite("X115-HVRP X153-FSMFD X219-HD X308-FSMF X513-HVRP", 30, "pyvrp"),
    "vrpb": Suite("X-n524-50-k125 X-n536-66-k64", 30, "pyvrp"),
    "pcvrptw": Suite("pcvrptw/C1_10_1 pcvrptw/R2_10_1", 30, "pyvrp"),
    "sdvrptw": Suite(_series("sdvrptw/PR", "04 10 13A 17B"), 30, "pyvrp"),
    "mtvrptwr": Suite("R201R0.5 RC204R0.25 C2_2_03R0.5 R2_2_05R0.75", 30, "pyvrp"),
    "pdptw": Suite(
        _series("pdptw/l", "r101 rc204 r1_2_5 rc1_4_3 c2_4_2 r1_10_1"),
        30,
        "pyvrp",
        {"fixed_cost": VEHICLE_COST},
        vehicles=(19, 3, 16, 24, 12, 100),
    ),
    "flexible-mk": Suite(_series("mk", "01 02 03 04 05 06 07 08 09 10"), 20, "cp_sat"),
    "flexible-dpp": Suite(_series("dpp", "01 07 13", "a"), 20, "cp_sat"),
    "jobshop-ta": Suite(_series("ta", "01 02 04 05 07 08 10"), 20, "cp_sat"),
}
