"""What passes before the search begins."""

import sys
import tempfile
import time
from statistics import median

from scripts.benchmarks.bench import ISLANDS, PEER, Bench, Rows, run, timed, warm

_REPEATS = 7
_FIRST_EPOCH = """
import json, os, time
from islands.cli import main
from islands.driver.loop import Run

def search(run):
    print(json.dumps({"ready_at": time.time()}), file=OUTPUT, flush=True)
    raise SystemExit

OUTPUT, Run.search = os.fdopen(os.dup(1), "w"), search
main.main()
"""


def _until_ready(command: list[object]) -> float:
    started = time.time()
    return timed(command)["ready_at"] - started


def measure(bench: Bench) -> Rows:
    yield ["What", "Seconds", "Against"]
    sources = [bench.instance("pcb442")[0], bench.instance("tai50a")[0], "taillard:51", "rastrigin:30"]
    for source in sources:
        name = getattr(source, "stem", source)
        with tempfile.TemporaryDirectory() as empty:
            cold = run(source, "--time", 0.01, NUMBA_CACHE_DIR=empty)
        yield [
            f"{name}: start-up with an empty cache",
            f"{cold['startup_seconds']:.1f}",
            f"{cold['wall']:.1f} s of wall time",
        ]
        warm(source)
        ours, bare = [], []
        for _ in range(_REPEATS):
            with tempfile.TemporaryDirectory() as folder:
                ours.append(
                    _until_ready([sys.executable, "-c", _FIRST_EPOCH, "run", source, "--cpus", 2, "--out", folder])
                )
            bare.append(_until_ready([*PEER, "bare_ray", 0, 2]))
        against = f"{median(ours) / median(bare):.2f} times bare Ray's {median(bare):.2f} s"
        yield [f"{name}: process start to first epoch", f"{median(ours):.2f}", against]
    yield ["`islands --help`", f"{median(timed([*ISLANDS, '--help'])['wall'] for _ in range(_REPEATS)):.2f}", ""]
