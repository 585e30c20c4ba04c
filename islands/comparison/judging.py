"""Computes the statistics and verdicts of a comparison from its finished runs."""

from typing import Any

import numpy as np
import pyarrow

from islands.comparison import statistics
from islands.comparison.arms import list_pairs
from islands.comparison.profiles import profile_rows
from islands.comparison.replicates import Key, Replicate
from islands.comparison.result import Arm, Comparison, ProblemComparison, Verdict
from islands.comparison.scaling import scaling_sentence
from islands.comparison.setups import describe_setup
from islands.comparison.statistics import Evidence
from islands.config.options import MIGRATION
from islands.driver.fronts import reference_point
from islands.store.upgrading import Json
from problems.core.errors import InputError
from problems.core.jit.compile import Array


def judge(record: Json, finished: dict[Key, Replicate]) -> Comparison:
    """Tests the record's pairs of arms on each problem. Only the seeds that all arms have finished count."""
    names, pairs, entries, replicates = list(record["problems"][0]["arms"]), list_pairs(record), [], []
    for problem, entry in enumerate(record["problems"]):
        rounds = ([finished.get(Key(problem, arm, run)) for arm in range(len(names))] for run in range(record["runs"]))
        if whole := [each for each in rounds if all(each)]:
            entries.append(entry)
            replicates.append(list(map(list, zip(*whole))))
    if not entries:
        raise InputError("the comparison has no result yet, since no seed has been run by all of its arms")
    references, replicates = map(list, zip(*map(_measure_fronts, entries, replicates)))
    scores = [_scores(entry, own) for entry, own in zip(entries, replicates)]
    evidence = [[statistics.weigh(*(own[names.index(name)] for name in pair)) for pair in pairs] for own in scores]
    corrected = statistics.holm([each.p_value for own in evidence for each in own])
    p_values, fewest, problems = iter(corrected), statistics.fewest_runs(len(corrected)), []
    counts, seed = record["scaling"], record["seed"]
    for entry, own, scored, weighed, reference in zip(entries, replicates, scores, evidence, references):
        sign, goal = _sign(entry), _goal(entry, own)
        arms = {name: _summarise(runs, sign, goal, entry["arms"][name], seed) for name, runs in zip(names, own)}
        idle = [name for name, runs in zip(names, own) if not any(replicate.shared for replicate in runs)]
        verdicts = [
            _decide({name: arms[name] for name in pair}, each, next(p_values), fewest, entry["arms"], idle)
            for pair, each in zip(pairs, weighed)
        ]
        goal = None if goal is None else sign * goal + 0.0
        scaling = scaling_sentence(arms, dict(zip(names, scored)), counts, sign) if len(counts) > 1 else None
        problems.append(ProblemComparison(entry["name"], goal, arms, verdicts, reference, scaling, sign < 0))
    ranks = np.array([statistics.rank_arms(own) for own in scores])
    return Comparison(
        problems=problems,
        seed=seed,
        warnings=list(record["warnings"]),
        ranks=dict(zip(names, ranks.mean(axis=0).tolist())),
        friedman_p_value=statistics.friedman(ranks) if len(ranks) > 1 else None,
        profiles=pyarrow.Table.from_pylist(profile_rows(names, replicates, is_timed(record))),
        **_tables(entries, names, replicates),
    )


def is_timed(record: Json) -> bool:
    return any(not arm["evaluations"] for entry in record["problems"] for arm in entry["arms"].values())


def _measure_fronts(entry: Json, replicates: list[list[Replicate]]) -> tuple[Any, Any]:
    """Scores fronts by their hypervolume, with one reference point for all arms.

    Returns that point, in the objectives' own senses, and the scored runs. With one objective it returns None and the
    runs as they are.
    """
    if not (objectives := entry["problem"]["objectives"]):
        return None, replicates
    finals = np.vstack([replicate.fronts()[-1][:, 2:] for arm in replicates for replicate in arm])
    reference = reference_point(finals) if len(finals) else np.zeros(len(objectives))
    shown = [0.0 - cost if each["maximize"] else cost for cost, each in zip(reference.tolist(), objectives)]
    return shown if len(finals) else None, [[replicate.measured(reference) for replicate in arm] for arm in replicates]


def _sign(entry: Json) -> int:
    """Returns the factor between a minimised cost and the value that is shown. Hypervolumes are maximised."""
    return -1 if entry["problem"]["maximize"] or entry["problem"]["objectives"] else 1


def _scores(entry: Json, replicates: list[list[Replicate]]) -> Array:
    """Returns violation and cost, by arm and run."""
    scores = np.array([[(replicate.violation, replicate.cost) for replicate in arm] for arm in replicates])
    if (target := _target(entry)) is not None:  # runs stop there, so how far past it they got is luck
        scores[..., 1] = np.maximum(scores[..., 1], _sign(entry) * target)
    return scores


def _target(entry: Json) -> float | None:
    return next(iter(entry["arms"].values()))["target"]


def _goal(entry: Json, replicates: list[list[Replicate]]) -> float | None:
    """Returns the cost that counts as success: the target, or else the best known, or else the best of any run."""
    for stated in (_target(entry), entry["problem"]["best_known"]):
        if stated is not None:
            return _sign(entry) * stated
    return min((replicate.cost for arm in replicates for replicate in arm if replicate.violation == 0), default=None)


def _value(replicate: Replicate, sign: int) -> float | None:
    return None if replicate.solution is None else sign * replicate.cost + 0.0


def _summarise(replicates: list[Replicate], sign: int, goal: float | None, config: Json, seed: int) -> Arm:
    costs = np.array([replicate.cost for replicate in replicates if replicate.violation == 0])
    with np.errstate(invalid="ignore"):  # infinite costs give inf - inf
        low, median, high = np.percentile(sign * costs + 0.0, (25, 50, 75)).tolist() if len(costs) else (0, 0, 0)
        mean = float(costs.mean()) if len(costs) else 0
        deviation = float(costs.std(ddof=1)) if len(costs) > 1 else np.nan
    reached = 0 if goal is None else int(((costs <= goal) | np.isclose(costs, goal, rtol=1e-9, atol=0)).sum())
    return Arm(
        values=[_value(replicate, sign) for replicate in replicates],
        feasible=[replicate.violation == 0 for replicate in replicates],
        evaluations=[replicate.evaluations for replicate in replicates],
        seeds=[replicate.seed for replicate in replicates],
        best=sign * float(costs.min()) + 0.0 if len(costs) else None,
        median=median if len(costs) else None,
        quartiles=(low, high) if len(costs) else None,
        success_rate=reached / len(replicates),
        setup=describe_setup(config, seed, [each.hand_over for each in replicates if each.hand_over]),
        mean=sign * mean + 0.0 if len(costs) else None,
        deviation=deviation if np.isfinite(deviation) else None,
        gap=100 * (mean - goal) / abs(goal) if len(costs) and goal and np.isfinite(goal) else None,
    )


def _untested(pair: dict[str, Json], idle: list[str]) -> list[str]:
    """If the two arms differ in what they share, those of them that should have migrated and never did."""
    first, second = pair.values()
    differ = any(first[key] != second[key] for key in ("cooperation", "epoch", *MIGRATION))
    if not differ or ("isolated" not in pair and first["algorithms"] != second["algorithms"]):
        return []
    return [name for name, arm in pair.items() if name in idle and arm["cooperation"] != "none"]


def _decide(
    arms: dict[str, Arm], evidence: Evidence, p_value: float, fewest: int, configs: Json, idle: list[str]
) -> Verdict:
    (first, second), wins, losses, winner = arms, evidence.wins, evidence.losses, None
    runs, untested = len(arms[first].values), _untested({name: configs[name] for name in arms}, idle)
    if runs < fewest:
        sentence = f"too few runs for any verdict on {first} and {second}: {runs}, where at least {fewest} are needed"
        if wins == losses == 0:
            sentence += "; they tied in every pair"
    elif untested:
        sentence = f"no verdict on {first} and {second}"
    elif wins == losses == 0:
        sentence = f"{first} and {second} tied in every one of {runs} pairs of runs"
    elif p_value < statistics.LEVEL:
        winner, loser = (first, second) if evidence.effect > 0 else (second, first)
        won, lost = (wins, losses) if winner == first else (losses, wins)
        sentence = f"{winner} is better than {loser}: it won {won} of {runs} pairs and lost {lost} (p = {p_value:.2g})"
    else:
        sentence = (
            f"no difference between {first} and {second} was shown:"
            f" {first} won {wins} of {runs} pairs and lost {losses} (p = {p_value:.2g})"
        )
    if untested:
        sentence += f"; {' and '.join(untested)} never migrated, which takes two --islands and longer runs"
    both = [configs[name] for name in arms]  # a timed opening may be no more than a few calls
    if "isolated" in arms and any(arm["searchers"] and (arm["evaluations"] or not arm["hands_over"]) for arm in both):
        sentence += "; isolated has a team and no searchers, so they differ in more than cooperation"
    failed = [f"{count} of {name}" for name, arm in arms.items() if (count := arm.feasible.count(False))]
    if failed:
        sentence += f"; infeasible runs ({', '.join(failed)}) rank last, by their violation"
    figures = {key: getattr(evidence, key) for key in ("effect", "advantage", "interval", "wins", "losses")}
    return Verdict((first, second), winner, p_value, verdict=sentence + ".", **figures)


def _tables(entries: list[Json], names: list[str], replicates: list[list[list[Replicate]]]) -> dict[str, Any]:
    runs, curves = [], []
    for entry, own in zip(entries, replicates):
        for name, run, replicate in ((name, *each) for name, arm in zip(names, own) for each in enumerate(arm)):
            key, sign = {"problem": entry["name"], "arm": name, "run": run}, _sign(entry)
            runs.append(
                key
                | {"seed": str(replicate.seed), "best": _value(replicate, sign), "feasible": replicate.violation == 0}
                | {"violation": replicate.violation, "evaluations": replicate.evaluations}
                | {"search_seconds": replicate.seconds, "accepted": replicate.accepted}
            )
            curves += [
                key | {"seconds": seconds, "evaluations": evaluations, "best": sign * cost + 0.0}
                for seconds, evaluations, cost in replicate.curve.tolist()
            ]
    return {"runs": pyarrow.Table.from_pylist(runs), "curves": pyarrow.Table.from_pylist(curves)}
