"""Measuring and thinning fronts. A row holds one point's costs, all to be minimised."""

import numpy as np

from problems.core.jit.compile import Array

_MARGIN = 0.1  # the reference point lies this share of the range beyond the worst cost, so that a front's ends count
_MOST_EXACT = 4  # objectives; with more, the exact hypervolume of a thousand points can take hours
_SAMPLES = 20_000


def reference_point(costs: Array) -> Array:
    span = np.ptp(costs, axis=0)
    return costs.max(axis=0) + _MARGIN * np.where(span > 0, span, 1)


def hypervolume(costs: Array, reference: Array) -> float:
    import moocore

    costs = costs[(costs < reference).all(axis=1)]
    if not len(costs):
        return 0.0
    if len(reference) <= _MOST_EXACT:
        return float(moocore.hypervolume(costs, ref=reference))
    # The approximation samples directions evenly, which suits only objectives of like range.
    ranges = reference - costs.min(axis=0)
    shares = moocore.hv_approx((costs - reference) / ranges, ref=0.0, nsamples=_SAMPLES, method="DZ2019-HW")
    return float(shares * ranges.prod())


def distinguishable(costs: Array, thresholds: Array) -> Array:
    """Returns the rows that remain after thinning by indifference thresholds (Gomes, Antunes and Martins, 2004).

    Of two points within all thresholds of each other, the one that is better in more objectives beats the other. The
    paper leaves draws and cycles open, so with two objectives it would remove nothing. Here the sum of the costs, in
    units of their thresholds, decides those.
    """
    totals = (costs[:, thresholds > 0] / thresholds[thresholds > 0]).sum(axis=1)
    ranks, beats = np.argsort(np.argsort(totals, kind="stable")), np.empty((len(costs), len(costs)), bool)
    near = np.empty_like(beats)
    for row, point in enumerate(costs):
        lead, near[row] = np.sign(costs - point).sum(axis=1), (np.abs(costs - point) <= thresholds).all(axis=1)
        beats[row] = near[row] & ((lead > 0) | ((lead == 0) & (ranks[row] < ranks)))
    left, kept, beaten = np.ones(len(costs), bool), np.zeros(len(costs), bool), beats.sum(axis=0)
    while left.any():
        chosen = np.flatnonzero(left & (beaten == 0))
        chosen = chosen if len(chosen) else np.flatnonzero(left)[[ranks[left].argmin()]]
        gone = left & near[chosen].any(axis=0)
        kept[chosen], left, beaten = True, left & ~gone, beaten - beats[gone].sum(axis=0)
    return np.flatnonzero(kept)
