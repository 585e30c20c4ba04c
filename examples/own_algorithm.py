"""An algorithm of your own, as one island of a team. It runs on every space.

From the shell:  islands run rastrigin:10 --algorithms examples/own_algorithm.py:PlusStrategy:children=40,de
"""

import islands


class PlusStrategy(islands.Algorithm):
    """Mutates random parents, and keeps the best of parents and children. A migrant replaces a worse parent."""

    parents = islands.Parameter(8, "solutions that survive", low=1)
    children = islands.Parameter(32, "mutants per step", low=1)

    def start(self):
        self.members = self.toolkit.population(self.parents)  # not yet evaluated, so any child beats them

    def step(self):
        chosen = self.toolkit.generator().integers(self.parents, size=self.children)
        everyone = self.members.rows([*range(self.parents), *chosen])
        children = everyone.rows(slice(self.parents, None))
        self.toolkit.mutate(children.solutions)
        self.toolkit.evaluate(children)
        self.members = everyone.rows(everyone.ranking()[: self.parents])


if __name__ == "__main__":
    print(islands.solve("rastrigin:10", algorithms=[PlusStrategy, "de"], evaluations=200_000, seed=1))
