"""One island: it runs an algorithm for an epoch at a time, takes in migrants and chooses emigrants."""

import contextlib
import itertools
import math
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from algorithms.base import Algorithm
from algorithms.building import build, new_toolkit
from algorithms.memetic.memetic import Memetic
from algorithms.population import Population
from algorithms.stages import IN_PARTS, POOL
from algorithms.state import State, entries_under
from algorithms.toolkit import Toolkit
from islands.config.run_config import UNSTAGED, RunConfig
from islands.cooperation.strategy import Migrant, PartReport, Task
from islands.errors import LateInputError, RunError
from islands.island.last_step import LastStep
from islands.island.lineage import Lineage
from islands.island.messages import Answer, Call, Delivery, Effort, Found, Job, Limits, Order, Report
from islands.island.migration import Migration
from islands.island.pacing import evaluations_by, latest_end
from islands.island.part_search import PartSearch
from islands.island.snapshot import Snapshot
from problems.core.errors import InputError
from problems.core.guard import EvaluationGuard
from problems.core.jit.compile import Array
from problems.core.jit.random import stream
from problems.core.parts import Decomposition
from problems.core.scores import FAILURES, REFUND, SPENT, Score
from problems.core.trial_cache import TrialCache
from problems.core.trials import Trial, key_of
from problems.core.vector_parts import parts_of
from problems.core.warning import collect_warnings
from problems.custom.fitness import WrongReturn
from problems.custom.problem import Problem

_DIVERSITY_SAMPLE = 8
_STEP_SECONDS = 1.0  # how long a halt waits for a step to end
_LEAST_SECONDS = 0.01  # of search, however short the budget
_MOST_FREE_STEPS = 100_000  # an algorithm that evaluates nothing in this many steps is taken to be stuck


class Island:
    def __init__(self, config: RunConfig, index: int) -> None:
        self.config, self.index = config, index
        cache = TrialCache(keeps_all=config.keeps_trials)
        self.guard = EvaluationGuard(forgives=config.settings.on_failure == "last", cache=cache)
        self._last_step, self._migration = LastStep(self.guard), Migration(config, index)
        self.steps = 0
        self.stage = UNSTAGED
        self.part_search: PartSearch | None = None  # while the island searches a part, its own algorithm rests
        self.halted = self.begun = False
        self._working = threading.RLock()

    @cached_property
    def toolkit(self) -> Toolkit:
        """Built in the first epoch, so that preparation which depends on the instance counts as search time."""
        config, random = self.config, stream(self.config.settings.seed, self.index)
        return new_toolkit(config.problem, random, self.guard, config.front_size, config.settings.resample or "auto")

    @cached_property
    def algorithm(self) -> Algorithm:
        return build(self.config.team[self.index], self.toolkit)

    @cached_property
    def lineage(self) -> Lineage:
        return Lineage(self.toolkit)

    @cached_property
    def _parts(self) -> Decomposition:
        parts = parts_of(self.config.problem)
        parts.timed = not self.config.settings.evaluations
        parts.attach(self.toolkit.offers.evaluation, self.toolkit.meter)
        return parts

    def perform(self, job: Job) -> Answer:
        if isinstance(job, Order):
            return self.advance(job)
        with self._naming_errors():
            return self.call(job)

    def advance(self, order: Order) -> Report:
        """Carries out one epoch."""
        with self._naming_errors(), self._working, collect_warnings() as warnings:
            report = self._run_epoch(order)
        report.warnings = warnings
        return report

    @contextlib.contextmanager
    def _naming_errors(self) -> Iterator[None]:
        """Raises any exception as a RunError that names the island."""
        name = self.config.name(self.index)
        try:
            yield
        except RunError as error:
            raise type(error)(f"{name}: {error}") from None
        except Exception as error:
            what = "the fitness" if error is self.guard.error else "the search"
            details = "".join(traceback.format_exception(error)).rstrip()
            raise RunError(f"{name}: {what} raised {error!r}\n{details}") from error

    def call(self, call: Call) -> Trial:
        problem = self.config.problem
        assert isinstance(problem, Problem)
        self.guard.calling = True
        try:
            trial = problem.trial(call.solution, call.seed, call.as_python, call.bars)
        except WrongReturn as error:
            raise (LateInputError if isinstance(error, InputError) else RunError)(str(error)) from error
        finally:
            self.guard.calling = False
        return trial._replace(island=self.index, algorithm=call.algorithm)

    def send_trials_to(self, send: Callable[[Trial], object]) -> None:
        self.guard.cache.send = lambda trial: send(self._signed(trial))

    def _signed(self, trial: Trial) -> Trial:
        return trial._replace(island=self.index, algorithm=self.config.activity_of(self.index, self.stage)[1])

    def halt(self) -> list[Found]:
        """Ends the epoch soon, and returns the best so far. Another thread or a signal handler calls it."""
        self.halted, self.guard.deadline = True, -math.inf
        # A kernel may be writing the best solution, unless it is waiting for the user's fitness.
        given_up = time.monotonic() + _STEP_SECONDS
        while not (locked := self._working.acquire(timeout=0.01)) and not self.guard.calling:
            if time.monotonic() > given_up:
                return list(self.guard.recent)
        found = self._found() if "algorithm" in vars(self) else []
        if locked:
            self._working.release()
        return found

    def _found(self) -> list[Found]:
        return [self._best(), *self.guard.recent]

    def _run_epoch(self, order: Order) -> Report:
        # A fitness that runs as Python gets no call beyond the island's share, even in the middle of a step.
        cap = order.limits.allowance if self.config.problem.interpreted or order.as_python else math.inf
        started = time.monotonic()
        self._catch_up(order, cap)
        until = self._set_limits(order.limits, started, cap)
        accepted = self._take_in(order.delivery, order.epoch)
        return self._report(order, self._search(order, until, cap), accepted)

    def _catch_up(self, order: Order, cap: float) -> None:
        """Brings the island to the state that the driver has for it."""
        if order.as_python and not self.guard.as_python:
            self._start_over_as_python()
        space = self.config.problem.space
        self.guard.cache.outcomes.kept |= {key_of(space, each): each.numbers for each in order.trials}
        self.guard.open(math.inf, 0 if order.snapshot and cap < math.inf else cap)
        _ = self.algorithm  # making it may evaluate, so that must come between the two openings of the guard
        if order.snapshot:
            self._restore(self._last_step.undone(order.snapshot, order))
            self.begun = True

    def _set_limits(self, limits: Limits, started: float, cap: float) -> float:
        """Returns the time after which no step is to begin."""
        deadline, until = started + limits.seconds_left, started + limits.seconds
        if self.index == self.steps == 0:  # however short the run, it evaluates something
            deadline = max(deadline, time.monotonic() + _LEAST_SECONDS)
            until = deadline if limits.seconds_left < _LEAST_SECONDS else until
        self.guard.open(deadline, min(limits.cutoff, cap))
        self.toolkit.set_progress(limits.progress, limits.allowance)
        return min(until, deadline)

    def _take_in(self, delivery: Delivery, epoch: int) -> list[bool]:
        """Returns whether each migrant was accepted."""
        if not self.begun and (starts := self.config.starts_of(self.index)):
            self._begin_with(np.array(starts, self.toolkit.space.dtype))
        self.begun = True
        if delivery.suggestions:
            self._begin_with(np.array(delivery.suggestions))
        return [bool(self.admit(migrant, epoch)) for migrant in delivery.migrants]

    def _search(self, order: Order, until: float, cap: float) -> Effort:
        toolkit, limits, started = self.toolkit, order.limits, time.monotonic()
        if order.delivery.task:
            self._take(order.delivery.task)
        if self.part_search:
            self.part_search.enter(order.epoch)
        length, epoch_end = self.config.settings.epoch, math.inf
        if (length or limits.share < math.inf) and limits.steps == math.inf:
            epoch_end = evaluations_by(order.epoch, toolkit.offers.evaluation.per_step, length)
        if limits.overruns and toolkit.meter[SPENT] < cap:
            with self._last_step.watched(self._snapshot(), order):
                self._take_steps(order, cap, until, math.inf)
        else:
            self._take_steps(order, min(epoch_end, limits.share), until, cap)
        spent, cutoff = toolkit.meter.item(SPENT), self.guard.cutoff.item()
        return Effort(
            self.steps,
            spent,
            int(toolkit.meter[FAILURES]),
            toolkit.budget_used,
            busy=time.monotonic() - started,
            cutoff=cutoff if cutoff < cap else math.inf,
            complete=epoch_end == math.inf or bool(spent >= epoch_end and not self._last_step.stored),
        )

    def _report(self, order: Order, effort: Effort, accepted: list[bool]) -> Report:
        residents, cache = self.algorithm.residents(), self.guard.cache
        part, (score, best) = self._report_part(effort.complete), self._best()
        if part and part.lifted.score < score:
            score, best = part.lifted.score, part.lifted.solution
        trials, cache.unreported = list(map(self._signed, cache.unreported)), []
        return Report(
            self.index,
            self.stage,
            effort,
            best=(score, best.astype(self.toolkit.space.compact_dtype, copy=False)),
            ancestor=self._trace(list(itertools.compress(order.delivery.migrants, accepted)), effort.complete),
            diversity=self.diversity(residents),
            snapshot=Snapshot(self._snapshot() | self._last_step.stored),
            accepted=accepted,
            emigrants=self._emigrants(residents, order.epoch) if order.emigrate else [],
            part=part,
            trials=trials,
        )

    def _take(self, task: Task) -> None:
        self.stage, former, self.part_search = int(task.stage), self.part_search, None
        mechanism, spec = self.config.stages[self.stage].mechanism, self.config.algorithm_of(self.index, self.stage)
        if mechanism in IN_PARTS:
            self.part_search = PartSearch.begin(task, self._parts, mechanism, spec, self.toolkit, former)
        elif self.config.stages[self.stage].deals:
            assert isinstance(self.algorithm, Memetic)
            self.algorithm.take_hand(Population(task.solutions, task.scores), int(task.own))
        elif mechanism == POOL:
            self.algorithm.join_pool(Population(task.solutions, task.scores))

    def _report_part(self, epoch_ended: bool) -> PartReport | None:
        """The part's answer, scored on the whole problem. It leaves no trace before the end of an epoch."""
        if not (search := self.part_search):
            return None
        solution = search.answer()
        violation, cost = search.latest.score(0) if search.embedded else self.config.problem.score(solution)
        if epoch_ended and (violation, cost) < self._record.score(0):
            self._record.put(0, solution, (violation, cost))
        lifted = Migrant(self.index, solution.astype(self.toolkit.space.compact_dtype), (violation, cost))
        return PartReport(lifted, search.gain, search.done)

    def _start_over_as_python(self) -> None:
        """Forgets all that compiled code has scored. The order's snapshot, if any, has the state to go on from."""
        for name in ("algorithm", "lineage", "toolkit", "_parts"):
            vars(self).pop(name, None)
        self.guard.as_python, self.guard.recent, self.steps = True, [], 0
        self.stage, self.part_search = UNSTAGED, None
        self.halted = self.begun = False

    def _begin_with(self, vectors: Array) -> None:
        """Evaluates starting or suggested solutions, and gives them to the algorithm, best first."""
        starts = Population(vectors, np.zeros((len(vectors), 2)))
        self.toolkit.evaluate(starts)
        for row in starts.ranking().tolist():
            self.algorithm.settle(starts.solutions[row], starts.score(row))

    def _trace(self, arrivals: list[Migrant], epoch_ended: bool) -> int:
        for migrant in arrivals:
            self.lineage.welcome(migrant)
        return self.lineage.trace(epoch_ended)

    def _take_steps(self, order: Order, mark: float, until: float, cap: float) -> None:
        """Takes steps until `mark` evaluations are spent, the clock reaches `until`, or another limit is met."""
        guard, step, toolkit = self.guard, self._stride, self.toolkit
        spent, record, target = toolkit.meter.item, self._record.scores.item, order.limits.target
        first, before, precision = self.steps, spent(SPENT), self.config.precision or 0
        most, evaluation, length = order.limits.steps, toolkit.offers.evaluation, self.config.settings.epoch
        is_counted, per_step = (length or order.limits.allowance < math.inf), evaluation.per_step
        end = latest_end(order.epoch, length) if is_counted and not self.part_search else math.inf
        # An epoch gets one step even if preparation has used up its time, unless the whole run is over.
        owed_a_step = time.monotonic() < guard.deadline
        if self.steps == 0 < mark:  # likewise, the first epoch gets one even if its evaluations are used up
            mark = max(mark, before + 1e-9)
        while spent(SPENT) < mark and self.steps < most and not (self.halted or guard.closed):
            if not owed_a_step and time.monotonic() >= until:
                break
            left = end - (began := spent(SPENT))
            evaluation.per_step = math.ceil(left) if 0 < left < per_step else per_step
            if self._last_step.is_near(began, cap):
                with self._last_step.watched(self._snapshot(), order):
                    self.steps += step(began, 1, target)
            else:
                self.steps += step(mark, most - self.steps, target)
            self._last_step.measure(spent(SPENT) - began)
            owed_a_step = False
            if record(1) <= target and record(0) == 0 and target > -math.inf:
                break
            if toolkit.bound + precision >= record(1) and toolkit.bound > -math.inf and most == math.inf:
                break
            if self.steps - first == _MOST_FREE_STEPS and spent(SPENT) == before:
                raise RunError(f"{_MOST_FREE_STEPS:,} steps evaluated nothing; a step must call toolkit.evaluate")
        evaluation.per_step = per_step
        toolkit.meter[SPENT] -= toolkit.meter[REFUND]
        toolkit.meter[REFUND] = 0
        if guard.error:
            raise guard.error

    def _stride(self, until: float, most: float, target: float) -> int:
        if not self.part_search:
            return self.algorithm.stride(until, most, target)
        self.part_search.step()
        return 1

    def admit(self, migrant: Migrant, epoch: int) -> bool:
        """Offers a migrant to the algorithm, and returns whether it was accepted."""
        return self._migration.admit(migrant, self.algorithm, self.toolkit, epoch)

    def diversity(self, residents: Population) -> float:
        """The mean distance from one resident to a few others."""
        others = residents.solutions[1 :: max(residents.size // _DIVERSITY_SAMPLE, 1)].copy()
        return float(self.config.problem.distances(residents.solutions[0], others).mean()) if len(others) else 0.0

    def _emigrants(self, residents: Population, epoch: int) -> list[Migrant]:
        rows = [row for row in self._migration.select(residents, epoch) if self.toolkit.vouches_for(residents, row)]
        return [Migrant(self.index, residents.solutions[row].copy(), residents.score(row)) for row in rows]

    @property
    def _record(self) -> Population:
        return self.toolkit.record

    def _best(self) -> tuple[Score, Array]:
        return self._record.score(0), self._record.solutions[0].copy()

    def _snapshot(self) -> State:
        """Returns a copy of the island's state."""
        counts = {"steps": self.steps, "residents": self.algorithm.residents().size, "stage": self.stage}
        counts["repeats"] = self.guard.cache.repeats
        space, snapshot = self.config.problem.space, {key: np.array(count) for key, count in counts.items()}
        owners = {
            "toolkit": self.toolkit,
            "algorithm": self.algorithm,
            "lineage": self.lineage,
            "part": self.part_search,
        }
        for name, owner in owners.items():
            for key, array in owner.state().items() if owner else ():
                holds_solutions = key.endswith(".solutions") or (name, key) == ("lineage", "solutions")
                snapshot[f"{name}.{key}"] = array.astype(space.compact_dtype if holds_solutions else array.dtype)
        return snapshot

    def _restore(self, snapshot: State) -> None:
        algorithm, toolkit = self.algorithm, self.toolkit
        self.steps, self.guard.cache.repeats = int(snapshot["steps"]), int(snapshot["repeats"])
        if "toolkit.random" in snapshot:
            self.stage, self.part_search = int(snapshot["stage"]), None
            toolkit.restore(entries_under(snapshot, "toolkit"))
            algorithm.restore(entries_under(snapshot, "algorithm"))
            self.lineage.restore(entries_under(snapshot, "lineage"))
            if stored := entries_under(snapshot, "part"):
                spec = self.config.algorithm_of(self.index, self.stage)
                self.part_search = PartSearch.restored(stored, self._parts, spec, toolkit)
            return
        # Another release wrote it, and only the populations mean the same here.
        toolkit.restore(toolkit.state() | entries_under(snapshot, "toolkit"))
        toolkit.random[:] = stream(self.config.settings.seed, self.index, self.steps)
        self._carry_over(snapshot)

    def _carry_over(self, snapshot: State) -> None:
        """Gives a newly started algorithm the population from another release's snapshot."""
        members = Population(**entries_under(snapshot, "algorithm.members"))
        for row, solution in enumerate(members.solutions):
            self.algorithm.settle(solution.astype(self.toolkit.space.dtype), members.score(row))
