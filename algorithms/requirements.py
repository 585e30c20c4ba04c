"""Checks that a space suits an algorithm."""

from problems.core.errors import InputError
from problems.core.jit.compile import Array
from problems.core.spaces.basic import CATEGORICAL, INTEGER, REAL, Space

_MOST_VALUES = 2**28  # the limit on members times variables in one population


def count_labels(space: Space) -> Array:
    """Returns how many values each variable can take. Refuses a space that is not one of discrete vectors."""
    if space.kind not in (CATEGORICAL, INTEGER):
        raise InputError(f"needs a Categorical, Binary or Integer space, not {space}")
    return space.high - space.low + 1


def check_size(space: Space, size: int, label: str = "size") -> None:
    if size > (most := _MOST_VALUES // space.size):
        raise InputError(f"{label}: got {size}; allowed with {space.size:,} variables: at most {most}")


def check_real(space: Space) -> None:
    if space.kind != REAL:
        raise InputError(f"needs a Real space, not {space}")
