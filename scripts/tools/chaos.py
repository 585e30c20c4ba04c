"""Seeded faults against runs on a local cluster. A fault is lost if its run ends with another answer."""

import contextlib
import json
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from typing import Any

import click
import psutil
import pyarrow.parquet

from scripts.tools.cluster import LocalCluster, can_isolate, kill_session

_ODDS = {"actor": 70, "driver": 20, "node": 10}
_PER_RUN = 10
_SEARCH = ["taillard:81", "--algorithms", "ils,memetic,tabu,aco", "--interval", "1", "--evaluations", "12e6"]


class Victim:
    """A run on a cluster, with the ways to harm it."""

    def __init__(self, cluster: LocalCluster, folder: Path, search: list[str]) -> None:
        self.cluster, self.folder = cluster, folder
        self.killed_drivers = 0  # not counting one that had ended by itself
        self._start("run", *search, "--out", str(folder))

    def _start(self, *arguments: str) -> None:
        self._log = self.folder.with_suffix(".log")
        command = [sys.executable, "-m", "islands", *arguments, "--checkpoint-every", "0", "--json", "--quiet"]
        with self._log.open("w") as errors, self.folder.with_suffix(".json").open("w") as output:
            self.driver = subprocess.Popen(
                self.cluster.on(0) + command,
                env=os.environ | self.cluster.environment,
                cwd=self.folder.parent,
                stdout=output,
                stderr=errors,
                text=True,
                start_new_session=True,
            )

    def _checkpoints(self) -> int:
        return max((int(path.stem[6:]) for path in self.folder.glob("checkpoint/state-*.npz")), default=0)

    def let_run(self, epochs: int) -> bool:
        """Waits for more epochs. False if the run ended first."""
        goal, deadline = self._checkpoints() + epochs, time.monotonic() + 600
        while self._checkpoints() < goal and self.driver.poll() is None and time.monotonic() < deadline:
            time.sleep(0.005)
        return self.driver.poll() is None and not (self.folder / "history.parquet").exists()

    def kill_actor(self, generator: random.Random) -> None:
        """Tries again if the one that it picks has just ended, since that would be no fault."""
        while True:
            with contextlib.suppress(psutil.NoSuchProcess):
                return generator.choice(self.cluster.island_processes()).kill()

    def kill_driver(self, generator: random.Random) -> None:
        kill_session(self.driver)
        self.killed_drivers += self.driver.returncode == -signal.SIGKILL
        self._start("resume", str(self.folder))

    def kill_node(self, generator: random.Random) -> None:
        """A worker that hosts an island. A fresh one takes its place."""
        sessions = {os.getsid(process.pid) for process in self.cluster.island_processes()}
        hosts = [index for index, node in enumerate(self.cluster.nodes) if index and node.pid in sessions]
        living = [index for index, node in enumerate(self.cluster.nodes) if index and node.returncode is None]
        self.cluster.remove_node(generator.choice(hosts or living))
        self.cluster.add_node(2)

    def outcome(self) -> dict[str, Any]:
        try:
            status = self.driver.wait(900)
        finally:
            kill_session(self.driver)
        if status:
            raise RuntimeError(f"the run ended with status {status}: {self._log.read_text()}")
        return json.loads(self.folder.with_suffix(".json").read_text())


def fingerprint(folder: Path) -> Any:
    """All of a run that must not depend on faults: its answer, and its history apart from the clock."""
    tables = [pyarrow.parquet.read_table(folder / f"{name}.parquet") for name in ("history", "migrations")]
    result = json.loads((folder / "run.json").read_text())["result"]
    answer = [result[key] for key in ("solution", "front", "solutions", "interval")]
    return answer, tables[0].drop(["seconds", "busy"]), tables[1]


@click.command()
@click.option("--faults", default=100, type=click.IntRange(1), show_default=True)
@click.option("--seed", default=1, show_default=True)
def main(faults: int, seed: int) -> None:
    """Kills actors, drivers and nodes under runs, and compares each with an undisturbed inline run."""
    generator, lost = random.Random(seed), 0
    thrown: Counter[str] = Counter()
    with tempfile.TemporaryDirectory() as scratch, LocalCluster(can_isolate()) as cluster:
        for _ in range(3):
            cluster.add_node(2)
        while thrown.total() < faults:
            run_seed, kinds = generator.randrange(10**9), list[str]()
            search, folder = [*_SEARCH, "--seed", str(run_seed)], Path(scratch, str(run_seed))
            calm = [sys.executable, "-m", "islands", "run", *search, "--engine", "inline", "--out", f"{folder}-calm"]
            subprocess.run(calm, check=True, capture_output=True)
            victim = Victim(cluster, folder, search)
            while len(kinds) < min(_PER_RUN, faults - thrown.total()) and victim.let_run(generator.randint(2, 5)):
                time.sleep(generator.uniform(0, 0.02))
                kinds += generator.choices(list(_ODDS), list(_ODDS.values()))
                getattr(victim, f"kill_{kinds[-1]}")(generator)
            try:
                victim.outcome()
                verdict = "identical" if fingerprint(folder) == fingerprint(Path(f"{folder}-calm")) else "DIFFERENT"
            except (RuntimeError, subprocess.TimeoutExpired) as error:
                verdict = f"FAILED: {error}"
            thrown.update(kinds)
            lost += max(len(kinds), 1) * (verdict != "identical")
            click.echo(f"seed {run_seed}: {' '.join(kinds)}: {verdict}")
            if not kinds:
                raise click.ClickException("the run ended before any fault")
    click.echo(f"{thrown.total()} faults ({', '.join(f'{n} {kind}' for kind, n in thrown.items())}): {lost} lost")
    sys.exit(bool(lost))


if __name__ == "__main__":
    main(prog_name="scripts/chaos")
