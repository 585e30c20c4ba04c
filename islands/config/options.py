"""The options of a run: at once the keywords of `solve`, the flags of `run` and the keys of an experiment.

It imports nothing heavy, since `--help` reads it.
"""

from typing import Any, NamedTuple

DEFAULT_SECONDS = 10.0
# An open-ended run stops once it is this many times as old as when its islands first agreed. They stay apart for as
# long as that can happen, so that none agrees by copying.
AGREEMENT = 3
DEFAULT_RUNS = 20
FRONT_SIZE = 1000
MOST_ISLANDS = 4096
MOST_RUNS = 10_000
TABLES = {"csv": ".csv", "markdown": ".md", "latex": ".tex"}
TOPOLOGIES = ("ring", "two-way-ring", "torus", "star", "complete", "hypercube", "random", "none")


class Option(NamedTuple):
    """How an option is shown and checked. `low` and `high` are the inclusive limits of a number."""

    metavar: str
    help: str
    default: Any = None
    kind: type = object  # int, float and str are checked with the settings, and other values where they are used
    low: float = float("-inf")
    high: float = float("inf")
    choices: tuple[str, ...] = ()
    takes_code: bool = False  # whether a user's own function or class may stand in place of a name


def _choice(help: str, *choices: str, default: str | None = None, takes_code: bool = False) -> Option:
    return Option(
        "|".join(choices) + "|FILE.py:NAME" * takes_code, help, default, str, choices=choices, takes_code=takes_code
    )


SEARCH = {
    "algorithms": Option("A,B,...", "Such as de:size=64,tabu; see `islands list`. Default: the problem's own team."),
    "islands": Option("N", "How many. Default: one per listed algorithm, or else per CPU.", None, int, 1, MOST_ISLANDS),
    "cooperation": _choice(
        "What islands share.", "auto", "migrate", "pool", "merge", "divide", "none", default="auto", takes_code=True
    ),
    "topology": Option("NAME", f"{', '.join(TOPOLOGIES)}, or edges such as '0>1,1>2'.", "ring", takes_code=True),
    "interval": Option("N", "Epochs between migrations.", 3, int, 1, 10**9),
    "apart": Option("SHARE", "The share of a time budget that passes before the first migration.", 0.0, float, 0, 1),
    "migrants": Option("N", "How many leave an island each time.", 1, int, 1, 1000),
    "select": _choice("Which leave.", "best", "tournament", "random", "diverse", default="best", takes_code=True),
    "replace": _choice("Whom they replace.", "worst", "similar", "random", default="worst", takes_code=True),
    "migration": _choice(
        "Whether islands wait for each other. Default: sync, but async for a timed Python fitness.",
        "sync",
        "async",
    ),
    "seed": Option("N", "Default: a fresh one, which is reported.", None, int, 0, 2**128),
    "start": Option("PATH", "A solution file, an earlier run's folder, or a table of trials, to start from."),
    "front_size": Option("N", f"The most points of a front. Default: {FRONT_SIZE}.", None, int, 1, 10_000),
    "indifference": Option("D1,D2,...", "Per objective, a difference that does not matter. It thins the front."),
    "resample": Option("RULE", "For a noisy fitness: auto, polynomial, exponential or adaptive.", None, str),
}
BUDGET = {
    "time": Option(
        "S",
        f"Seconds of search. Default, without evaluations: {DEFAULT_SECONDS:g}, or less if the islands agree.",
        None,
        float,
        1e-6,
    ),
    "evaluations": Option("N", "Evaluations, over all islands.", None, int, 1, 10**18),
    "target": Option("COST", "Stop at a feasible solution that is this good.", None, float),
    "patience": Option("S", "Stop after so many seconds without a new best.", None, float, 1e-3),
}
PLACEMENT = {
    "engine": _choice(
        "Where islands run: in actors, by turns in this process, or here until the actors are ready.",
        "auto",
        "ray",
        "inline",
        default="auto",
    ),
    "cpus": Option("N", "CPUs to use. Default: all.", None, int, 1, 10**6),
    "address": Option("ADDR", "A Ray cluster to join. Default: RAY_ADDRESS, or else a private local Ray.", None, str),
    "workers": Option("N", "Processes over which each island spreads a slow fitness.", 1, int, 1, MOST_ISLANDS),
    "evaluation_timeout": Option("S", "Seconds after which a call of your fitness has failed.", None, float, 1e-3),
    "on_failure": _choice("What a failed call does: stop the run, or rank last.", "stop", "last", default="stop"),
    "call_cpus": Option("N", "CPUs that each call of your fitness needs.", 1, int, 1, 10**4),
    "call_gpus": Option("N", "GPUs that each call of your fitness needs, or a fraction of one.", 0.0, float, 0, 10**3),
    "runtime_env": Option("JSON", """Ray's runtime environment for workers, such as '{"pip": ["simpy"]}'."""),
    "wait": Option("S", "Seconds that a cluster may take to find room, autoscaling included.", 300.0, float, 0.1),
    "hang_limit": Option(
        "S",
        "Seconds that an island may overrun an epoch. Default: 600, none for your own fitness.",
        None,
        float,
        0.1,
    ),
    "checkpoint_every": Option("S", "Seconds between checkpoints.", 30.0, float, 0),
}
OPTIONS = SEARCH | BUDGET | PLACEMENT
MIGRATION = ("topology", "interval", "apart", "migrants", "select", "replace")
USER_CODE = tuple(name for name, option in OPTIONS.items() if option.takes_code)


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")
