"""Carrying out the runs of a comparison."""

import dataclasses
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from islands.backends.session import Session, payload_of
from islands.comparison.arms import list_pairs
from islands.comparison.folder import ComparisonFolder
from islands.comparison.judging import judge
from islands.comparison.provenance import code_digests
from islands.comparison.replicates import Key, Replicate, schedule
from islands.comparison.result import Comparison
from islands.comparison.runners import Runner, open_runners, spread
from islands.comparison.statistics import fewest_runs
from islands.comparison.user_files import COPIES, list_files, write_copies
from islands.config.packages import release
from islands.config.run_config import RunConfig
from islands.errors import RunError
from islands.store.upgrading import Json
from islands.store.verifying import verify_values
from problems.core.errors import InputError
from problems.core.warning import warn

Digests = dict[tuple[int, int], str]  # of the user's code, by problem and arm


@dataclass
class ComparisonRun:
    session: Session
    configs: list[list[RunConfig]]  # by problem and arm, each with the seed of its first run
    record: Json  # the content of comparison.json
    folder: ComparisonFolder | None
    uses_copies: bool = False  # whether the user's code comes from the folder

    def carry_out(self, write_report: Callable[[Path, Json, Comparison], None]) -> Comparison:
        record, folder = self.record, self.folder
        record["warnings"] = self.session.warnings
        tests = len(self.configs) * len(list_pairs(record))
        if record["runs"] < (fewest := fewest_runs(tests)):
            warn(f"--runs {record['runs']} is too few for any significant result: with {tests} to test, give {fewest}")
        arms = [(problem, arm) for problem, own in enumerate(self.configs) for arm in range(len(own))]
        with code_digests([config for own in self.configs for config in own]) as digests:
            finished = self._run_all(dict(zip(arms, digests)))
        for warning in (warning for key in schedule(record) for warning in finished[key].warnings):
            warn(warning)
        comparison = judge(record, finished)
        if not folder or not folder.attempt(folder.write_result, record, comparison):
            return comparison
        saved = folder.attempt(write_report, folder.path, record, comparison)
        return dataclasses.replace(comparison, folder=folder.path) if saved else comparison

    def replay(self) -> Comparison:
        """Repeats the finished runs, and judges them anew. The folder stays as it is."""
        assert self.folder
        stored, replayed = self.folder.read_replicates(self.record), dict[Key, Replicate]()
        if not stored:
            raise InputError(f"{self.folder.path} has no finished run to replay")
        if any(replicate.release != release() for replicate in stored.values()):
            raise InputError(f"{self.folder.path} was run by another release of islands, and only that can replay it")
        for key, replicate in self._start(list(stored), self.folder.read_replicate):
            found, expected = replicate.stored().outcome, stored[key].stored().outcome
            if not np.array_equal(found, expected, equal_nan=True):
                show = self.configs[key.problem][key.arm].problem.show_outcome
                raise RunError(f"{self._name(key)}: the replay gave {show(found)}, and the stored run {show(expected)}")
            replayed[key] = dataclasses.replace(replicate, log=None)
            self.session.progress.count(len(replayed), len(stored))
        self.session.progress.stage(f"All {len(stored)} runs gave their stored values")
        return judge(self.record, replayed)

    def _without_outdated(self, finished: dict[Key, Replicate], digests: Digests) -> dict[Key, Replicate]:
        """Runs of other code are made again. So are those of another release, unless there is nothing left to run."""
        outdated = {key for key, each in finished.items() if each.code not in (None, digests[key.problem, key.arm])}
        cause = "your code or its data has changed"
        if outdated or len(finished) < len(schedule(self.record)):
            older = {key for key, replicate in finished.items() if replicate.release != release()}
            outdated, cause = outdated | older, "another release of islands made them" if older else cause
        if outdated and self.folder:
            warn(f"{len(outdated)} runs are made again, since {cause}; the old ones are in {self.folder.path}/outdated")
            if not self.folder.attempt(self.folder.set_aside, outdated):
                raise RunError(f"cannot move the outdated runs of {self.folder.path}")
        return {key: replicate for key, replicate in finished.items() if key not in outdated}

    def _run_all(self, digests: Digests) -> dict[Key, Replicate]:
        """Makes the runs that the folder does not hold yet."""
        session, folder, record, keys = self.session, self.folder, self.record, schedule(self.record)
        problems = [own[0].problem for own in self.configs]
        finished = folder.reopen(record, problems) if folder and folder.is_begun() else {}
        finished = self._without_outdated(finished, digests)
        for index, own in enumerate(self.configs):
            stored = [replicate.stored() for key, replicate in finished.items() if key.problem == index]
            verify_values(session, own[0], stored[:3])
        runs = self._start([key for key in keys if key not in finished])
        if folder:
            record |= {} if self.uses_copies else list_files(record)
            folder.attempt(folder.write_start, record, problems)
            if record["files"] and not self.uses_copies and folder.attempt(write_copies, folder.path, record):
                session.progress.stage(f"Copied to {folder.path / COPIES}: {', '.join(record['files'].values())}")
        session.progress.count(len(finished), len(keys))
        for key, replicate in runs:
            replicate = dataclasses.replace(replicate, release=release(), code=digests[key.problem, key.arm])
            if folder:
                folder.attempt(folder.write_replicate, key, replicate)
            finished[key] = dataclasses.replace(replicate, log=None)
            session.progress.count(len(finished), len(keys))
        session.hear_actors()
        return finished

    def _start(
        self, keys: list[Key], to_replay: Callable[[Key], Replicate] | None = None
    ) -> Iterator[tuple[Key, Replicate]]:
        """Gets the runners ready. The runs happen as the answer is read."""
        if not keys:
            return iter(())
        payloads = [[payload_of(config) for config in own] for own in self.configs]
        configs = [config.but(time=None) if to_replay else config for own in self.configs for config in own]
        runners = open_runners(self.session, configs, len(keys))

        def run(runner: Runner, key: Key) -> Replicate:
            config = self.configs[key.problem][key.arm]
            config, earlier = config.but(seed=config.settings.seed + key.run), to_replay(key) if to_replay else None
            try:
                return runner.run(config, payloads[key.problem][key.arm], earlier)
            except RunError as error:
                raise RunError(f"{self._name(key)}: {error}") from error

        self.session.pass_signals_to(runner.interrupt for runner in runners)
        return spread(runners, keys, run)

    def _name(self, key: Key) -> str:
        entry = self.record["problems"][key.problem]
        name, arm = list(entry["arms"].items())[key.arm]
        return f"{entry['name']}, {name}, seed {arm['seed'] + key.run}"
