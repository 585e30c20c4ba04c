"""ACO-R (Socha and Dorigo, 2008): for ordered variables, the pheromone is an archive of good solutions."""

from problems.core.jit.compile import Array, kernel
from problems.core.jit.random import normal, uniform
from problems.core.spaces.basic import REAL, Bounds


@kernel
def sample_archive(
    bounds: Bounds, archive: Array, odds: Array, width: float, solutions: Array, spreads: Array, random: Array
) -> None:
    """Each ant picks a guide by the cumulative `odds`, and strays as far as the archive does from it."""
    spreads[:, 0] = -1  # a guide's row is worked out when the first ant picks it
    for ant in range(len(solutions)):
        mark, guide = uniform(random) * odds[-1], 0
        while odds[guide] < mark:
            guide += 1
        centres, totals = archive[guide], spreads[guide]
        if totals[0] < 0:
            totals[:] = 0
            for member in range(len(archive)):
                values = archive[member]
                for index in range(len(values)):
                    totals[index] += abs(values[index] - centres[index])
        for index in range(len(centres)):
            centre, spread = centres[index], totals[index] * (width / (len(archive) - 1))
            if bounds.kind == REAL:
                value = centre + spread * normal(random)
            else:  # whole numbers would freeze as soon as the archive agreed
                value = centre + round(min(max(spread, 0.3) * normal(random), 1e16))
            solutions[ant, index] = min(max(value, bounds.low[index]), bounds.high[index])
