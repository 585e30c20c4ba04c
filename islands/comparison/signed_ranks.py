"""Wilcoxon's signed-rank test from the exact distribution of the signs, with or without tied ranks.

SciPy's exact method assumes that no ranks tie, and its default then falls back on a normal approximation.
"""

import math

import numpy as np
from scipy import fft

from problems.core.jit.compile import Array

_MOST_ADDITIONS = 300_000_000  # if counting would take more, a Fourier transform is used
_NEGLIGIBLE = 45  # terms below exp(-45) are lost in rounding
_RESOLUTION = 1e-14  # the smallest probability that the Fourier transform can resolve


def signed_rank_p_value(signed_ranks: Array) -> float:
    """Returns the two-sided p-value: the share of all sign patterns whose sum is at least as far from 0 as this one."""
    if not len(signed_ranks):
        return 1.0
    weights = np.rint(2 * np.abs(signed_ranks)).astype(np.int64)  # the mean of tied ranks may end in a half
    weights //= np.gcd.reduce(weights)
    limit = int(min(weights[signed_ranks > 0].sum(), weights[signed_ranks < 0].sum()))
    tail = _tail_by_counting if limit * len(weights) <= _MOST_ADDITIONS else _tail_by_transform
    return min(2 * tail(weights, limit), 1.0)


def _tail_by_counting(weights: Array, limit: int) -> float:
    """The chance that a random subset of the weights has a sum of at most `limit`."""
    chances = np.zeros(limit + 1)
    chances[0] = 1
    for weight in weights.tolist():
        chances[weight:] += chances[:-weight]
        chances /= 2
    return float(chances.sum())


def _tail_by_transform(weights: Array, limit: int) -> float:
    """The same chance from the characteristic function, for thousands of pairs, where counting takes minutes."""
    total = int(weights.sum())
    # By Hoeffding's inequality, sums further than this from their mean are negligible.
    reach = math.ceil(math.sqrt(_NEGLIGIBLE / 2 * float(weights @ weights)))
    size = fft.next_fast_len(2 * reach + 2, real=True)
    # The function is a product of cosines. As |cos x| <= exp((cos 2x - 1) / 4), one transform shows where it matters.
    kept = np.flatnonzero(len(weights) - fft.rfft(np.bincount(weights), size).real < 4 * _NEGLIGIBLE)
    values = np.exp(-1j * np.pi * (kept * total % (2 * size)) / size)
    for weight, count in zip(*np.unique(weights, return_counts=True)):
        values *= np.cos(np.pi * (kept * weight % (2 * size)) / size) ** count
    spectrum = np.zeros(size // 2 + 1, complex)
    spectrum[kept] = values
    chances = fft.irfft(spectrum, size).take(np.arange(total // 2 - reach, limit + 1) % size)
    return max(float(chances.sum()), _RESOLUTION)
