"""The artificial bee colony (Karaboga, 2005), with the temperature of Consoli and Pavone (2013)."""

import numpy as np

from algorithms.generational import MOST_MEMBERS, PATIENCE, SIZE, Generational
from algorithms.parameters import Parameter
from problems.core.jit.compile import Array
from problems.core.spaces.basic import INTEGER, REAL


class BeeColony(Generational):
    """Artificial bee colony. A migrant replaces a worse food source, where onlookers find it.

    Employed bees try a neighbour of each food source, onlookers favour the better sources, and scouts replace those
    that have stopped improving. A temperature is reset by each new best solution, and then falls. As it falls, children
    have fewer parents, sources are given up sooner, and scouts are fewer and more often start at random.
    """

    size = SIZE.with_default(20)
    patience = PATIENCE.with_default(1000)
    onlookers = Parameter(9, "for each employed bee", low=0, high=1000)
    limit = Parameter(20, "fruitless rounds that exhaust a source; a quarter of that when cold", low=1, high=10**9)
    scouts = Parameter(5, "the most in a round; two fifths of that when cold", low=0, high=MOST_MEMBERS)
    parents = Parameter(20, "of a child, where the problem can merge many; 2 when cold", low=2, high=MOST_MEMBERS)
    cooling = Parameter(0.9, "share of the heat that is left after a round without a record", low=0, high=1)

    def start(self) -> None:
        super().start()
        self.failures = np.zeros(self.size, np.int64)  # for each source, the rounds since it last improved
        self.sources = np.arange(self.size)  # for each child, the member that it competes with
        # Whether a child is a scout's, which replaces its source even if worse.
        self.scouted = np.zeros(self.size, bool)
        self.heat = 1.0

    def create(self, solutions: Array) -> None:
        for row in range(len(solutions)):
            constructed = self._toolkit.uniform() < (0.5 if self.seeding else 0.1 + 0.9 * self.heat)
            self._toolkit.create(solutions[row : row + 1], self.first if constructed else "random")

    def adopt(self, row: int, migrant: bool) -> None:
        self.failures[row] = 0

    def vary(self) -> None:
        generator, order = self._toolkit.generator(), self.members.ranking()
        employed = self.generations % (1 + self.onlookers) == 0
        self.sources[:] = order if employed else order[generator.integers(self.size, size=(2, self.size)).min(axis=0)]
        self._visit(generator)
        self.scouted[:] = False
        if employed:
            self.heat *= self.cooling
            self.failures += 1
            exhausted = 1 + np.flatnonzero(self.failures[order[1:]] > self.limit * (0.25 + 0.75 * self.heat))
            for row in exhausted[::-1][: round(self.scouts * (0.4 + 0.6 * self.heat))]:
                self.create(self.offspring.solutions[row : row + 1])
                self.scouted[row] = True

    def _visit(self, generator: np.random.Generator) -> None:
        """Makes a neighbour of each child's source."""
        toolkit = self._toolkit
        solutions = self.members.solutions
        children = self.offspring.solutions
        space = self._toolkit.space
        partners = (self.sources + generator.integers(1, self.size, self.size)) % self.size
        if merge := toolkit.offers.merge:
            others = round(1 + (min(self.parents, self.size) - 2) * self.heat)
            for source, offspring in zip(self.sources, children):
                shifts = np.append(0, 1 + generator.permutation(self.size - 1)[:others])
                merge(solutions[(source + shifts) % self.size], offspring, toolkit.random)
        elif space.kind in (REAL, INTEGER):  # one variable moves towards the partner's, or away from it
            children[:] = solutions[self.sources]
            rows, columns = np.arange(self.size), generator.integers(space.size, size=self.size)
            own = children[rows, columns]
            moved = own + generator.uniform(-1, 1, self.size) * (own - solutions[partners, columns])
            moved = moved if space.kind == REAL else moved.round()
            children[rows, columns] = np.clip(moved, space.low[columns], space.high[columns])
        else:
            toolkit.recombine(solutions, np.column_stack((self.sources, partners)), children)
            toolkit.mutate(children, 0.5)

    def select(self) -> bool:
        members, offspring, gained = self.members, self.offspring, False
        leader = int(members.ranking()[0])  # it may be a migrant that came after the scouts had left
        if offspring.score(offspring.ranking()[0]) < members.score(leader):
            self.heat = 1.0
        for row, source in enumerate(self.sources.tolist()):
            old, new = members.score(source), offspring.score(row)
            replaced = self.scouted[row] and source != leader
            if new <= old or replaced:
                members.put(source, offspring.solutions[row], new)
                self.failures[source] *= not (new < old or replaced)
                gained |= new < old
        return gained
