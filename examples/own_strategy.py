"""A cooperation strategy of your own: islands search alone, and only one that is stuck gets help.

From the shell:  islands run rastrigin:30 --cooperation examples/own_strategy.py:HelpTheStuck:patience=2
"""

import numpy as np

import islands


class HelpTheStuck(islands.Cooperation):
    """An island that has not improved for a while gets the best solution of a random island that is ahead of it."""

    patience = islands.Parameter(3, "epochs without a new best, after which an island is stuck", low=1)

    def start(self):
        self.scores = np.full((self.count, 2), np.inf)  # each island's best violation and cost
        self.idle = np.zeros(self.count, int)  # its epochs since that last changed

    def decide(self, reports):
        random = self.generator()
        bests = [self.best_of(island) for island in range(self.count)]
        for island in (report.island for report in reports if bests[report.island]):
            score = bests[island].score
            self.idle[island] = 0 if score < tuple(self.scores[island]) else self.idle[island] + 1
            self.scores[island] = score
            ahead = [best for best in bests if best and best.score < score]
            if ahead and self.idle[island] >= self.patience:
                self.send([ahead[random.integers(len(ahead))]], to=island)
                self.idle[island] = 0


if __name__ == "__main__":
    print(islands.solve("rastrigin:30", cooperation=HelpTheStuck, islands=4, evaluations=400_000, seed=1))
