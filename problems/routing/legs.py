"""Distances between stops in plain NumPy. They are used to check answers, so they share no code with the kernels."""

import numpy as np

from problems.core.jit.compile import Array
from problems.core.warning import warn

# Each way of rounding, with the factor by which lengths are multiplied so that truncated ones are whole numbers.
ROUNDINGS = {"tsplib": 1.0, "none": 1.0, "tenths": 10.0, "hundredths": 100.0}
_SAMPLE = 50  # nodes at which the effect of rounding is measured
# As shares of the distance to the nearest node. Whole coordinates were chosen with rounding in mind, so they get more.
_MOST_ERROR, _MOST_ERROR_OF_WHOLE = 0.1, 0.25


def leg_lengths(metric: str, values: Array, rounding: str, starts: Array | int, ends: Array | int) -> Array:
    """The distance from each start to its end, times the factor in ROUNDINGS. `values` is coordinates or a matrix."""
    scale = ROUNDINGS[rounding]
    if metric == "EXPLICIT":
        exact = values[starts, ends] * scale
    else:
        exact = _between(metric, values[starts] * scale, values[ends] * scale)
    if scale > 1 or (rounding == "tsplib" and metric.startswith("FLOOR")):
        lengths = np.floor(exact + 1e-9)
    elif rounding == "none" or metric == "EXPLICIT":
        lengths = exact
    elif metric == "ATT" or metric.startswith("CEIL"):
        lengths = np.ceil(exact)
    else:
        lengths = np.floor(exact + (1.0 if metric == "GEO" else 0.5))
    return np.where(starts == ends, 0.0, lengths)


def _between(metric: str, starts: Array, ends: Array) -> Array:
    if metric == "GEO":  # TSPLIB's degrees.minutes, with its values of pi and of the Earth's radius
        starts, ends = (3.141592 * (np.trunc(each) + 5 * np.fmod(each, 1) / 3) / 180 for each in (starts, ends))
        north, east = np.cos(starts - ends).T
        cosine = ((1 + east) * north - (1 - east) * np.cos(starts[..., 0] + ends[..., 0])) / 2
        return 6378.388 * np.arccos(np.clip(cosine, -1, 1))
    if metric == "GREAT_CIRCLE":  # the haversine formula
        north, east = np.sin(np.radians(starts - ends) / 2).T ** 2
        narrowing = np.cos(np.radians(starts[..., 0])) * np.cos(np.radians(ends[..., 0]))
        return 2 * 6371.0088 * np.arcsin(np.sqrt(np.clip(north + narrowing * east, 0, 1)))
    gaps = np.abs(starts - ends)
    if metric.startswith(("MAN", "MAX")):
        return gaps.sum(axis=-1) if metric.startswith("MAN") else gaps.max(axis=-1)
    return np.sqrt((gaps**2).sum(axis=-1) / (10 if metric == "ATT" else 1))


def choose_rounding(metric: str, values: Array, wanted: str, usual: str = "none") -> str:
    """The rounding that is `wanted`. For "auto" it is the format's `usual` one, unless that ruins the distances."""
    rounding = usual if wanted == "auto" else wanted
    if rounding == "none" or not (error := _serious_error(metric, values, rounding)):
        return rounding
    effect = f"rounding={rounding} changes the distances between neighbours by {error:.0%}"
    if wanted == "auto":
        warn(f"distances are not rounded, since {effect}; to round them all the same, add --set rounding={rounding}")
        return "none"
    warn(f"{effect}; add --set rounding=none for exact distances")
    return rounding


@np.errstate(all="ignore")  # values that overflow are refused when the problem is built
def _serious_error(metric: str, values: Array, rounding: str) -> float:
    """How much rounding distorts the legs between neighbours, of which good routes consist. 0 if that is tolerable."""
    nodes, lengths, errors = np.arange(len(values)), [], []
    for node in nodes[:: len(nodes) // _SAMPLE + 1]:
        exact = leg_lengths(metric, values, "none", node, nodes)
        nearest = int(np.argmin(np.where(exact > 0, exact, np.inf)))
        if exact[nearest] > 0:
            rounded = leg_lengths(metric, values, rounding, node, nearest) / ROUNDINGS[rounding]
            lengths.append(exact[nearest])
            errors.append(abs(float(rounded) - exact[nearest]))
    if not lengths or len(nodes) < 3:  # two places have only one route
        return 0.0
    error = sum(errors) / sum(lengths)
    if (values % 1 == 0).all():
        return error if error > _MOST_ERROR_OF_WHOLE else 0.0
    error = max(error, float(np.median(np.divide(errors, lengths))))  # a distant depot would hide it in the sum
    return error if error > _MOST_ERROR else 0.0
