"""The functions that start, continue and report on runs."""

import contextlib
import inspect
import textwrap
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar, Unpack, get_args

from algorithms.base import Algorithm
from islands.backends.session import Session
from islands.comparison.result import Comparison
from islands.config.earlier import split_start, with_best_trials
from islands.config.options import (
    BUDGET,
    DEFAULT_RUNS,
    PLACEMENT,
    USER_CODE,
    Policy,
    ResumeOptions,
    RunOptions,
    options_in,
)
from islands.config.planning import Location, Source, check_team, configure_run, gather, take_problem
from islands.config.settings import check_settings, only
from islands.cooperation.strategies import check_strategy
from islands.driver.logs import TrialLog
from islands.driver.replay import beginning_of
from islands.driver.state import RunState
from islands.reports.progress import new_display
from islands.reports.run import write_run_report
from islands.result import Result
from islands.store.folder import RunFolder
from islands.store.locking import COMPARISON_RECORD
from islands.store.recording import Callback, Recorder, carry_out
from islands.store.reopening import reopen
from problems.core.errors import InputError
from problems.core.warning import warn

if TYPE_CHECKING:
    from islands.comparison.running import ComparisonRun

Pairs = str | Iterable[str | tuple[str, str]]
Function = TypeVar("Function", bound=Callable[..., Any])


def _with_options(function: Function) -> Function:
    """Spells out `**options` in the signature and the docstring, for `help` and the reference."""
    signature, text = inspect.signature(function), function.__doc__ or ""
    *own, rest = signature.parameters.values()
    options = options_in(*get_args(rest.annotation))
    added = [
        rest.replace(name=name, kind=rest.KEYWORD_ONLY, default=None, annotation=each.annotation)
        for name, each in options.items()
    ]
    function.__signature__ = signature.replace(parameters=[*own, *added])  # type: ignore[attr-defined]
    margin = text[len(text.rstrip(" ")) :] + " " * 4
    fill = textwrap.TextWrapper(120, margin, margin + " " * 4, break_on_hyphens=False).fill
    entries = [fill(f"{name}: {each.help}") for name, each in options.items() if f"  {name}: " not in text]
    function.__doc__ = "\n".join([text.rstrip(), *entries])
    return function


@_with_options
def solve(
    problem: Source,
    *,
    type: str | None = None,
    set: dict[str, Any] | None = None,
    out: Location | None = None,
    progress: bool = False,
    callback: Callback | None = None,
    **options: Unpack[RunOptions],
) -> Result:
    """Searches with a team of cooperating islands, and returns the best that they found.

    The options are also the flags of `islands run`. None stands for the default.

    Args:
        problem: A `Problem`, anything that `load` takes or returns, or the path of an experiment file.
        type: For a problem given by its path, its kind, where the file leaves a doubt.
        set: For a problem given by its path, its own options, such as {"rounding": "none"}.
        out: A new folder to save the run in. Without it, nothing is written.
        progress: Whether to show progress on standard error.
        callback: Gets the result so far after each epoch, without its tables, and stops the run by returning true.
    """
    with _session(progress, callback) as session:
        given = gather(problem, type=type, set=set, out=out, **options)
        problem, out = take_problem(given), given.pop("out", None)
        given["start"], earlier = split_start(given.get("start"), problem)
        settings = check_settings(given, problem).but(open_ended=all(given.get(name) is None for name in BUDGET))
        check_strategy(settings.cooperation)
        check_team(problem, settings)
        folder = None if out is None else session.enter_context(RunFolder(out).created())
        session.prepare(problem)
        config = with_best_trials(configure_run(problem, settings, session.cpus(settings)), earlier)
        state = RunState(config, TrialLog(problem.space, earlier))
        return carry_out(session, state, Recorder(folder, write_run_report), callback)


@_with_options
def resume(
    folder: Location,
    problem: Source | None = None,
    *,
    algorithms: Iterable[type[Algorithm]] = (),
    cooperation: Any = None,
    topology: Any = None,
    select: Policy | None = None,
    replace: Policy | None = None,
    progress: bool = False,
    callback: Callback | None = None,
    **options: Unpack[ResumeOptions],
) -> Result:
    """Continues a stored run, to its own budget or to a new one.

    A folder holds no code, so whatever was defined in Python must be passed again. `engine`, `cpus` and `address`
    are chosen anew. The other options keep their stored values unless they are given, and mean the same as in `solve`.

    Args:
        folder: The `out` of the run.
        problem: The run's problem, if it was defined in code.
        time: A new total of seconds, which includes those already spent.
        evaluations: A new total of evaluations, which includes those already made.
        algorithms: The run's `Algorithm` classes, if they were defined in code.
        cooperation: The run's strategy, if it was defined in code.
        topology: The run's function for it, if that was defined in code.
        select: The run's function for it, if that was defined in code.
        replace: The run's function for it, if that was defined in code.
        progress: Whether to show progress on standard error.
        callback: As for `solve`.
    """
    code = {"cooperation": cooperation, "topology": topology, "select": select, "replace": replace}
    given = only({**options, **code}, [*BUDGET, *PLACEMENT, *USER_CODE])
    with _session(progress, callback) as session:
        run = session.enter_context(RunFolder(folder).locked())
        state = reopen(session, run, problem, algorithms, given)
        if not state.repeatable:
            warn("another release began this run: it goes on from the stored populations")
        return carry_out(session, state, Recorder(run, write_run_report), callback)


def replay(
    folder: Location,
    problem: Source | list[Source] | None = None,
    *,
    algorithms: Iterable[type[Algorithm]] = (),
    run_code: bool = False,
    progress: bool = False,
    **options: Any,
) -> Any:
    """Repeats a stored run or comparison exactly, even a timed one, and returns its `Result` or `Comparison`.

    It takes the arguments of `resume`, except for the budget and `callback`, and leaves the folder as it is. A
    comparison takes a list of its problems if they were defined in code, and `run_code=True` lets it run the copies of
    your files that its folder holds.
    """
    if Path(folder, COMPARISON_RECORD).expanduser().exists():
        return resume_comparison(Path(folder), progress, problem, algorithms, run_code, to_replay=True, **options)
    if isinstance(problem, list):
        raise InputError(f"problem: got a list, but {folder} holds no comparison")
    with _session(progress) as session:
        options = only(options, [*PLACEMENT, *USER_CODE])
        stored = reopen(session, RunFolder(folder), problem, algorithms, options, to_replay=True)
        if not stored.repeatable:
            raise InputError(f"{folder} was run by another release of islands, and only that can replay it")
        if not (stored.searchers.calls if stored.searchers else len(stored.history)):
            raise InputError(f"{folder} has no finished epoch to replay")
        return carry_out(session, beginning_of(stored), Recorder(), stored=stored)


@_with_options
def compare(
    problems: Source | Iterable[Source],
    *,
    runs: int = DEFAULT_RUNS,
    alone: bool = False,
    topologies: str | Iterable[str] = (),
    arms: Mapping[str, Mapping[str, Any]] | Location | None = None,
    scaling: str | Iterable[int] = (),
    sweep: Mapping[str, Iterable[Any]] | str | Iterable[str] = (),
    pairs: Pairs = (),
    tables: str | Iterable[str] = (),
    type: str | None = None,
    set: dict[str, Any] | None = None,
    out: Location | None = None,
    progress: bool = False,
    **options: Unpack[RunOptions],
) -> Comparison:
    """Runs the same islands, budget and seeds with and without cooperation, and tests the difference.

    Each configuration is called an arm. The first two are "cooperative" and "isolated". By default the first is
    tested against each of the others. The options from `time` on are those of `solve`, and apply to every single run.

    Args:
        problems: One problem as `solve` takes it, or several.
        runs: How many runs each arm makes. Runs with the same number share their seed.
        alone: Whether to add an arm for each algorithm of the team, alone on all islands.
        topologies: Adds an arm of migration along each of these.
        arms: More arms: for each name, the options in which it differs. Or a TOML file with a table for each.
        scaling: Numbers of cores, such as [1, 2, 4, 8]. Each adds an arm with so many islands, of which each has the
            whole budget. If the machine has fewer cores, the islands share them and run for longer.
        sweep: Adds an arm for each value of an option or of an algorithm's parameter, as in {"migrants": [1, 4]},
            {"de:size": [20, 40]} or "migrants=1,4". The arms are named like "migrants=1".
        pairs: The arms to test against each other: "all", or a list such as [("migrants=1", "migrants=4")].
        tables: More formats to write to `out`: "csv", "markdown", "latex".
        seed: That of each arm's first run. Later runs count up from it.
        out: A folder to save in. If it holds the same comparison, the finished runs are not repeated.
        type: As for `solve`.
        set: As for `solve`.
        progress: Whether to show progress on standard error.
    """
    from islands.comparison.planning import configure_comparison  # SciPy's statistics take a second to import

    with _session(progress) as session:
        sources = problems if isinstance(problems, Iterable) and not isinstance(problems, str) else [problems]
        requests = [gather(source, type=type, set=set, **options) for source in sources]
        run = configure_comparison(
            session,
            requests,
            runs=runs,
            alone=alone,
            topologies=topologies,
            arms=arms,
            scaling=scaling,
            sweep=sweep,
            pairs=pairs,
            tables=tables,
            out=out,
        )
        return _compared(run)


def resume_comparison(
    folder: Path,
    progress: bool,
    problem: Source | list[Source] | None = None,
    algorithms: Iterable[type[Algorithm]] = (),
    run_code: bool = False,
    to_replay: bool = False,
    **options: Any,
) -> Comparison:
    from islands.comparison.planning import reopen_comparison

    given = only(options, [*PLACEMENT, *USER_CODE])
    sources: Any = problem if isinstance(problem, list) else [problem] if problem else []
    with _session(progress) as session:
        run = reopen_comparison(session, folder, sources, list(algorithms), given, run_code, to_replay)
        return run.replay() if to_replay else _compared(run)


def _compared(run: "ComparisonRun") -> Comparison:
    from islands.reports.comparison import write_comparison_report

    return run.carry_out(write_comparison_report)


def report(
    folder: Location, *, tables: str | Iterable[str] = (), figures: str | Iterable[str] = (), pairs: Pairs = ()
) -> Path:
    """Writes `report.html` for a run or comparison, even an unfinished one, and returns its path.

    Args:
        folder: The `out` of the run or comparison.
        tables: For a comparison, more formats to write: "csv", "markdown", "latex".
        figures: Formats in which to write figures for print to `figures/`: "pdf", "svg". They need Matplotlib.
        pairs: For a comparison, the arms to test against each other, as in `compare`.
    """
    from islands.reports.stored import report_folder

    return report_folder(folder, tables, figures, pairs)


def _session(progress: bool, callback: Callback | None = None) -> contextlib.AbstractContextManager[Session]:
    if callback is not None and not callable(callback):
        raise InputError(f"callback: got {callback!r:.60}; allowed: a function of the result so far")
    return Session(new_display() if progress else None)
