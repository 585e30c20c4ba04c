"""The random stream that a noisy fitness is handed."""

import ctypes
from typing import Any

import numpy as np

from problems.core.jit.compile import Array, inline, kernel
from problems.core.jit.random import bits_at

WORD_COUNT = 5  # 64-bit words in the generator's state; the last caches the unused half of a draw


class Stream:
    """A NumPy generator that is seeded anew for every call, so that no call's noise depends on where it runs.

    Making a generator takes as long as hundreds of compiled calls, so its state is overwritten.
    """

    def __init__(self) -> None:
        self.generator = np.random.Generator(np.random.SFC64())
        self.address: int = self.generator.bit_generator.ctypes.state_address
        self._words = np.ctypeslib.as_array((ctypes.c_uint64 * WORD_COUNT).from_address(self.address))

    def __reduce__(self) -> tuple[Any, ...]:
        return Stream, ()

    def seeded(self, seed: float) -> np.random.Generator:
        _reseed(self._words, seed)
        return self.generator


@inline
def write_state(words: Array, seed: float) -> None:
    for index in range(WORD_COUNT - 1):
        words[index] = bits_at(np.uint64(seed), index)
    words[WORD_COUNT - 1] = 0


@kernel
def _reseed(words: Array, seed: float) -> None:
    write_state(words, seed)
