"""How long epochs are. They grow as a run goes on, so that any budget has dozens and none has millions."""

import math

_SHARE = 20  # the first 20 epochs have one step each, and each later one adds a twentieth of all work before it
_MOST_STEPS = 5000  # in one epoch
_FIRST_EVALUATIONS, _GROWTH = 250, 1.25  # of the first epochs, where whole steps would be too long
_SHORT_SECONDS, _MOST_SECONDS = 0.2, 10.0
_SECONDS_AN_ISLAND = 0.025  # about twenty times what an order and its report cost the driver
_ROUND_TRIPS = 20  # an island waits for one in each epoch
_HANDS = 300  # the fewest in a run that deals out a pool; members that stay long in one hand grow alike


def evaluations_by(epoch: int, per_step: float, length: int | None) -> float:
    """Returns an island's total evaluations by the end of an epoch. `length` is the option `epoch`.

    It does not depend on the budget, so a run with a larger budget begins exactly as one with a smaller does.
    """
    return latest_end(epoch, length) if length else min(latest_end(epoch, None), _steps_by(epoch) * per_step)


def latest_end(epoch: int, length: int | None) -> float:
    """The total evaluations at which an epoch ends even if a step must be shortened for that."""
    if length:
        return (epoch + 1) * length
    return _FIRST_EVALUATIONS * (_GROWTH ** min(epoch + 1, 1000) - 1) // (_GROWTH - 1)


def _steps_by(epoch: int) -> float:
    if epoch < _SHARE:
        return epoch + 1
    growing = min(epoch + 1 - _SHARE, math.floor(math.log(_MOST_STEPS, 1 + 1 / _SHARE)))
    return math.floor(_SHARE * (1 + 1 / _SHARE) ** growing) + (epoch + 1 - _SHARE - growing) * _MOST_STEPS


def slice_seconds(elapsed: float, budget: float, islands: int, latency: float = 0, deals: bool = False) -> float:
    """Returns the length of the next epoch of a timed run.

    `latency` is the time of a round trip to the farthest of the islands. `deals` is `Stage.deals`.
    """
    worthwhile = max(islands * _SECONDS_AN_ISLAND, _ROUND_TRIPS * latency)
    shortest = max(min(budget / 30, _SHORT_SECONDS), min(budget / 15, worthwhile), 0.005)
    longest = min(_MOST_SECONDS, budget * islands / _HANDS) if deals else _MOST_SECONDS
    return min(max(min(elapsed / 30, longest), shortest), budget - elapsed)
