"""Public instances and their best known costs."""

import csv
from pathlib import Path
from typing import Any

import click
import numpy as np

import islands
from problems.core.jit.compile import Array
from problems.core.problem import BaseProblem

OPTION = click.option(
    "--instances", envvar="ISLANDS_INSTANCES", type=click.Path(exists=True, path_type=Path), show_envvar=True
)


def load_instance(folder: Path | None, name: str, **options: Any) -> tuple[BaseProblem, float]:
    """As `find_instance`, also from a collection. OR-Library's knapsacks have numbers there, and no names."""
    path, known = find_instance(folder, name)
    if path.name.startswith(("binpack", "mknap")):
        number = name.rpartition("-")[2]
        options["instance"] = int(number) + path.name.startswith("mknapcb") if number.isdigit() else name
    return islands.load(path, **options), known


def find_instance(folder: Path | None, name: str) -> tuple[Path, float]:
    """The file, and its best known cost, which is NaN if there is none. A name may begin with its folder."""
    for table in folder.glob("best-known-*.csv") if folder else ():
        for row in csv.DictReader(table.read_text().splitlines()):
            if name in (row["instance"], row["file"].rpartition(".")[0]):
                return table.parent / row["file"], float(row["best_known"] or "nan")
    raise click.ClickException(f"{name} is in no best-known-*.csv of --instances; see docs/benchmarks.md")


def find_front(folder: Path | None, name: str) -> tuple[Path, Array]:
    """A knapsack file, and the costs of its exact front."""
    if not (path := next(folder.rglob(name), None) if folder else None):
        raise click.ClickException(f"{name} is not under --instances; see docs/benchmarks.md")
    return path, -np.loadtxt(f"{path}.pareto")
