"""Runs of a slow fitness that are killed at random moments and resumed. The fitness keeps its own log of calls."""

import contextlib
import json
import os
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil

from scripts.benchmarks.bench import Bench, Rows

_CALLS = 40
_MODEL = """
import json, time, islands

def cost(x):
    with open("calls.txt", "a") as log:
        log.write(json.dumps(x.tolist()) + "\\n")
    time.sleep(0.02)
    return abs(x - 1).sum()

problem = islands.Problem(cost, islands.Real([-5] * 4, [5] * 4), compile=False)
"""


def _lines(path: Path) -> list[str]:
    return path.read_text().split("\n")[:-1] if path.exists() else []


def _kill_after(process: subprocess.Popen[bytes], log: Path, calls: int, delay: float) -> bool:
    while len(_lines(log)) < calls and process.poll() is None:
        time.sleep(0.005)
    time.sleep(delay)
    if process.poll() is not None:
        return False
    for each in [psutil.Process(process.pid), *psutil.Process(process.pid).children(recursive=True)]:
        with contextlib.suppress(psutil.Error):
            each.kill()
    process.wait()
    return True


def killed_run(seed: int, engine: str = "inline") -> Counter[str]:
    """A call is finished once the run has it on disk. Each kill may lose one call for each island.

    The first call of a resumed run checks the stored best, and is not counted.
    """
    chance, width = random.Random(seed), 1 if engine == "inline" else 2
    with tempfile.TemporaryDirectory() as scratch:
        folder, log = Path(scratch), Path(scratch, "calls.txt")
        (folder / "model.py").write_text(_MODEL)
        start = ["run", "model.py:problem", "--evaluations", str(_CALLS), "--islands", str(width), "--out", "run"]
        command, options = [sys.executable, "-m", "islands"], ["--engine", engine, "--quiet", "--json"]
        process = subprocess.Popen([*command, *start, *options], cwd=folder, stdout=subprocess.DEVNULL)
        kills = _kill_after(process, log, chance.randrange(1, _CALLS - 5), chance.uniform(0, 0.05))
        finished = {json.dumps(json.loads(line)["vector"]) for line in _lines(folder / "run" / "trials.jsonl")}
        before = len(_lines(log))
        resumed = subprocess.run([*command, "resume", "run", *options], cwd=folder, capture_output=True, check=True)
        calls = _lines(log)
        if finished:
            del calls[before]
    return Counter(
        kills=kills,
        repeated=len(finished.intersection(calls[before:])),
        over=max(len(calls) - _CALLS - kills * width, 0),
        unfinished=json.loads(resumed.stdout)["evaluations"] != _CALLS,
    )


def tally(runs: int, engine: str = "inline") -> dict[str, int]:
    with ThreadPoolExecutor(os.cpu_count() if engine == "inline" else 1) as pool:
        counts = list(pool.map(killed_run, range(runs), [engine] * runs))
    return {key: sum(each[key] for each in counts) for key in counts[0]}


def measure(bench: Bench) -> Rows:
    yield [
        "Engine",
        "Runs killed",
        "Finished calls repeated",
        "Calls over the budget and those in flight",
        "Unfinished",
    ]
    for engine, runs in (("inline", 46), ("ray", 4)):
        yield [engine, *map(str, tally(runs, engine).values())]


if __name__ == "__main__":
    print(json.dumps(tally(int(sys.argv[1]))))
