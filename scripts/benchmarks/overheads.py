"""What cooperation, survival and distribution cost."""

import json
import os
import signal
import subprocess
import tempfile
import time
from pathlib import Path
from statistics import mean

import numpy as np
import pyarrow.parquet

from algorithms.catalogue import read_spec
from islands.api import solve
from islands.config.run_config import UNSTAGED, RunConfig
from islands.config.settings import check_settings
from islands.config.sources import load
from islands.cooperation.strategy import Migrant
from islands.driver.loop import Driver
from islands.driver.state import RunState
from islands.island.lineage import NATIVE
from islands.island.messages import Effort, Found, Order, Report
from islands.island.snapshot import Snapshot
from problems.core.problem import BaseProblem
from scripts.benchmarks.bench import ISLANDS, WORKLOADS, Bench, Rows, run, timed, timing, warm
from scripts.tools.cluster import session_of

_EPOCHS = 30


def _share_not_searching(source: Path, seed: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        result = timed([*ISLANDS, "run", source, "--seed", seed, "--checkpoint-every", 5, "--out", folder, "--json"])
        busy = pyarrow.parquet.read_table(Path(folder, "history.parquet"))["busy"].to_numpy().sum()
    return 1 - busy / len(result["islands"]) / result["search_seconds"]


def _seconds_to_stop(source: Path, number: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        command = [*ISLANDS, "run", source, "--time", 600, "--out", folder, "--json", "--quiet"]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        with subprocess.Popen(list(map(str, command)), start_new_session=True, **pipes) as process:  # type: ignore[call-overload]
            while not Path(folder, "run.json").exists() and process.poll() is None:
                time.sleep(0.1)
            time.sleep(3)
            started = time.perf_counter()
            (os.killpg if number == signal.SIGINT else os.kill)(process.pid, number)
            assert json.loads(process.communicate()[0])["stopped_by"] == "interrupt"
            while session_of(process.pid):
                time.sleep(0.02)
    return time.perf_counter() - started


def measure(bench: Bench) -> Rows:
    yield ["What", "Measured"]
    for name in ("pr1002", "tai100a"):
        warm(source := bench.instance(name)[0])
        share = mean(_share_not_searching(source, seed) for seed in bench.seeds)
        yield [f"{name}: search time outside the algorithms' steps", f"{share:.1%}"]
    for title, layout in (("16 islands", []), ("2 islands of 8 workers", ["--workers", 8])):
        result = run(f"{WORKLOADS}:sleeping", "--cpus", 16, "--time", 20, *layout)
        seconds, rate = result["search_seconds"], result["evaluations"] / result["search_seconds"]
        yield [f"A fitness of 1 s, {title}, `--time 20`", f"{rate:.1f} evaluations/s; ended after {seconds:.1f} s"]
    result = run("taillard:51", "--algorithms", "ils", "--islands", 32, "--time", 10)
    working = sum(island["evaluations"] > 0 for island in result["islands"])
    yield ["32 islands in forks, `--time 10`", f"{working} searched; {result['wall']:.0f} s of wall time"]
    for number in (signal.SIGINT, signal.SIGTERM):
        seconds = _seconds_to_stop(bench.instance("usa13509")[0], number)
        yield [f"usa13509: from {number.name} until the last process is gone", f"{seconds:.1f} s"]


class _Simulated:
    """A backend whose islands answer at once, so that all time is the coordinator's."""

    cpus, latency = 1, 0.0

    def __init__(self, count: int, problem: BaseProblem) -> None:
        self.width, self.nodes, self._solution = count, ["simulated"] * count, np.arange(100)
        self._cost = problem.evaluate(self._solution)[0]
        self._reports: list[Report] = []

    def relocate(self, island: int) -> bool:
        return False

    def submit(self, island: int, order: Order) -> None:
        done = order.epoch + 1
        score = 0.0, self._cost + island + _EPOCHS - done  # it gains in each epoch, and the last best is true
        report = Report(island, UNSTAGED, Effort(done, done), (score, self._solution), NATIVE, 0.0, Snapshot())
        report.accepted = [True] * len(order.delivery.migrants)
        if order.emigrate:
            report.emigrants = [Migrant(island, self._solution, score)]
        self._reports.append(report)

    def halt(self) -> list[Found]:
        return []

    def receive(self) -> Report:
        return self._reports.pop()


def milliseconds_an_epoch(topology: str, count: int) -> float:
    problem = load("taillard:61")
    settings = check_settings(
        {"topology": topology, "interval": 1, "migration": "sync", "evaluations": _EPOCHS * count}, problem
    )
    config = RunConfig(problem, [read_spec("ils", problem.space)] * count, settings)
    simulation = Driver(config, RunState(config), _Simulated(count, problem))  # type: ignore[arg-type]
    started = time.perf_counter()
    reason = simulation.search()
    assert len(simulation.state.history) == _EPOCHS * count, f"stopped early by {reason}"
    return 1000 * (time.perf_counter() - started) / _EPOCHS


def driver_milliseconds_a_report(count: int) -> float:
    """With real actors, so that Ray's own work for each order and report counts."""
    with timing(Driver, "search", time.process_time) as spent:
        result = solve("taillard:61", algorithms="ils", islands=count, time=2, interval=1)
    return 1000 * spent[0] / result.history.num_rows


def measure_coordinator(bench: Bench) -> Rows:
    counts = (32, 128, 512, 2048)
    yield ["Topology: ms an epoch (µs an island)", *(f"{count:,} islands" for count in counts)]
    for topology in ("ring", "torus", "random", "hypercube"):
        times = [min(milliseconds_an_epoch(topology, count) for _ in range(3)) for count in counts]
        yield [topology, *(f"{each:.2f} ({1000 * each / count:.1f})" for each, count in zip(times, counts))]
    real = driver_milliseconds_a_report(counts[0])
    yield ["ring of real actors: the driver's CPU", f"{real * counts[0]:.2f} ({1000 * real:.0f})", "", "", ""]
