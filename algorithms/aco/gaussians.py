"""ACO-R (Socha and Dorigo, 2008): for real and integer variables, an archive of solutions acts as the pheromone."""

from problems.core.jit.compile import Array, kernel
from problems.core.jit.random import normal, uniform
from problems.core.spaces.basic import REAL, Bounds


@kernel
def sample_archive(
    bounds: Bounds,
    archive: Array,
    cumulative_weights: Array,
    width: float,
    solutions: Array,
    spreads: Array,
    random: Array,
) -> None:
    """Fills each row of `solutions` with a Gaussian sample around a guide, a member of the archive drawn by weight.

    In each variable, the standard deviation is `width` times the mean distance from the guide to the other members.
    `spreads` is a workspace, with a row for each guide that holds the sums of those distances.
    """
    spreads[:, 0] = -1  # marks each row as not yet computed
    for ant in range(len(solutions)):
        threshold, guide = uniform(random) * cumulative_weights[-1], 0
        while cumulative_weights[guide] < threshold:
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
            else:  # without a minimum spread, an integer would never change once the archive agreed on it
                value = centre + round(min(max(spread, 0.3) * normal(random), 1e16))
            solutions[ant, index] = min(max(value, bounds.low[index]), bounds.high[index])
