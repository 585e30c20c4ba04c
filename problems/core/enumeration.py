"""All solutions of a tiny problem over permutations."""

import itertools
import math
from functools import cached_property

import numpy as np

from problems.core.jit.compile import Array

MOST_ITEMS = 9


class Enumeration:
    """Each order of the items in each layout.

    A layout is a vector of the space in which the order takes the places of the values below `items`. Its other
    values stay where they are.
    """

    def __init__(self, items: int, layouts: Array) -> None:
        self._items, self._layouts = items, layouts
        self.count = math.factorial(items) * len(layouts)

    @cached_property
    def _orders(self) -> Array:
        return np.fromiter(itertools.permutations(range(self._items)), (np.int8, (self._items,)))

    def vectors(self, first: int, most: int) -> Array:
        """At least one and up to `most` of them, from the number `first` on."""
        number, row = divmod(first, len(self._orders))
        orders, layout = self._orders[row : row + most], self._layouts[number]
        vectors, places = np.tile(layout, (len(orders), 1)), np.flatnonzero(layout < self._items)
        vectors[:, places] = orders
        return vectors


def all_orders(size: int) -> Enumeration | None:
    return Enumeration(size, np.arange(size)[None]) if size <= MOST_ITEMS else None
