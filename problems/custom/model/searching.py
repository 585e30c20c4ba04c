"""A model, or a part of one, as algorithms search it."""

from abc import abstractmethod
from functools import partial
from typing import Any, Self

import numpy as np

from problems.core.guard import EvaluationGuard
from problems.core.jit.compile import Array
from problems.core.offers import Evaluation, Neighbourhood, Offers
from problems.core.problem import BaseProblem, evaluate_batch
from problems.core.scores import Outcome, new_meter
from problems.core.spaces.basic import Space
from problems.custom.model.cooling import Cooling
from problems.custom.model.engine import ModelMoves, model_moves, mutate, repair
from problems.custom.model.functions import Functions, Owners

_STEP_WORK, _LEAST_STEP = 2e6, 24  # each step begins with a full evaluation, so it must hold many


class Searchable(BaseProblem):
    """An element is a variable, an item, or the head of a list. One that is not `free` stays as it is in `pins`."""

    needs_repair = has_pheromone_model = True
    name = "model"
    guard: EvaluationGuard | None = None  # for a part, that of its island, which gets what a function raises

    def __init__(self, functions: Functions, space: Space, pins: Array, free: Array) -> None:
        self.functions, self.space, self.pins, self.free = functions, space, pins, free
        self._scorer: tuple[ModelMoves, Owners] | None = None

    @abstractmethod
    def new_engine(self, records: Array) -> tuple[Any, Array]:
        """An engine, and the first share of each kind of its moves."""

    @abstractmethod
    def equip(self, offers: Offers, moves: ModelMoves) -> Cooling:
        """Adds the operators that suit the shape, and returns the annealing."""

    @abstractmethod
    def regions(self, solution: Array, count: int, generator: np.random.Generator) -> Array:
        """See `Decomposition.regions`."""

    @abstractmethod
    def restricted(self, solutions: Array, region: Array) -> Self | None:
        """See `Decomposition.part`."""

    @abstractmethod
    def overlay(self, solution: Array, other: Array, region: Array) -> Array:
        """The solution with the changes that the other has made in the region."""

    def _moves(self, meter: Array, guard: EvaluationGuard) -> tuple[ModelMoves, Owners]:
        records, owners = self.functions.records(guard)
        engine, shares = self.new_engine(records)
        return model_moves(engine, shares, self.space.size, meter), owners

    def offers(self, meter: Array, guard: EvaluationGuard) -> Offers:
        moves, owners = self._moves(meter, self.guard or guard)
        per_step = max(
            min(_STEP_WORK / moves.terms, 2048), _LEAST_STEP if all(self.functions.compiled) else _LEAST_STEP / 4
        )
        offers = Offers(
            Evaluation(
                fitness=moves, terms=moves.terms, per_step=per_step, repair=partial(repair, moves), keep_alive=owners
            ),
            Neighbourhood(moves=moves, size=10 * self.space.size),
            mutate=partial(mutate, moves),
        )
        cooling = self.equip(offers, moves)
        offers.neighbourhood.anneal, offers.neighbourhood.memory = cooling, cooling.memory_size
        return offers

    @property
    def scorer(self) -> ModelMoves:
        """An engine for work outside a search."""
        if not self._scorer or self._scorer[1].guard.as_python != self.functions.as_python:
            self._scorer = self._moves(new_meter(), EvaluationGuard(as_python=self.functions.as_python))
        return self._scorer[0]

    def raise_errors(self) -> None:
        """Raises what a function has raised when the scorer called it."""
        if self._scorer and (error := self._scorer[1].guard.error):
            self._scorer = None
            raise error

    def score(self, vector: Array, seed: float = 0.0) -> Outcome:
        scores = np.zeros((1, 2))
        evaluate_batch(self.scorer, np.array([vector], np.int64), scores, self.scorer.meter)
        self.raise_errors()
        return tuple(scores[0].tolist())

    def miniature(self) -> Self:
        return self
