"""Random draws that depend on a key alone, so that no NumPy upgrade can change them.

A key is a 64-bit integer. Each draw returns the key for the next one (SplitMix64).
"""

import copy
import hashlib
import math

import numpy as np

from ..support.compiled import inlined, kernel
from ..support.errors import check_count

MAX_KEY = 2**63 - 1
_STEP = np.uint64(0x9E3779B97F4A7C15)


def root_key(purpose: str, *seeds: int) -> int:
    """Return a key for these seeds that is unrelated to the key for any other purpose."""
    digest = hashlib.sha256(" ".join([purpose, *map(str, seeds)]).encode()).digest()
    return int.from_bytes(digest[:8], "little") >> 1


@inlined
def _scramble(bits: np.uint64) -> np.uint64:
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@kernel
def subkey(key: int, first: int, second: int) -> int:
    """Return the non-negative key of an independent stream, one for each pair of numbers."""
    # By way of int64, as plain NumPy refuses to make a negative Python int unsigned.
    bits = _scramble(np.uint64(np.int64(key)))
    bits = _scramble(bits + _STEP * np.uint64(np.int64(first + 1)))
    bits = _scramble(bits + _STEP * np.uint64(np.int64(second + 1)))
    return int(np.int64(bits >> np.uint64(1)))


@kernel
def uniform(key: int) -> tuple[int, float]:
    """Draw from the open interval (0, 1)."""
    bits = np.uint64(np.int64(key)) + _STEP
    top_52_bits = np.int64(_scramble(bits) >> np.uint64(12))
    return int(np.int64(bits)), (float(top_52_bits) + 0.5) * 2.0**-52


@inlined
def normal(key: int) -> tuple[int, float]:
    """Draw from the standard normal distribution, by Marsaglia's polar method."""
    while True:
        key, x = uniform(key)
        key, y = uniform(key)
        x = 2 * x - 1
        y = 2 * y - 1
        square = x * x + y * y
        if square < 1:
            return key, x * math.sqrt(-2 * math.log(square) / square)


@inlined
def gamma(key: int, shape: float) -> tuple[int, float]:
    """Draw from a gamma distribution of rate 1, by Marsaglia and Tsang's method."""
    boost = 1.0
    if shape < 1:  # The method needs a shape of 1 or more, so draw at shape + 1 and scale down.
        key, u = uniform(key)
        boost = max(u ** (1 / shape), 1e-290)
        shape += 1
    centre = shape - 1 / 3
    spread = 1 / math.sqrt(9 * centre)
    while True:
        key, x = normal(key)
        cube = (1 + spread * x) ** 3
        if cube > 0:
            key, u = uniform(key)
            surely_inside = u < 1 - 0.0331 * x**4
            if surely_inside or math.log(u) < x * x / 2 + centre * (1 - cube + math.log(cube)):
                return key, centre * cube * boost


class Draws:
    """Uniform random numbers that are the same on every machine and under every NumPy.

    They follow from a seed and a `purpose`. A world has the same seed as its agent, so it should
    give a purpose of its own. Each further number, such as that of a trip, gives another stream.

    >>> Draws(seed=0).uniform() == Draws(seed=0).stream(1).uniform()
    False

    Args:
        seed: A whole number of 0 or more.
        purpose: Draws for different purposes are independent.
    """

    def __init__(self, seed: int, purpose: str = "agent") -> None:
        self._key = root_key(purpose, seed)

    def stream(self, number: int) -> "Draws":
        """Return the draws for this number. Those of this object are left as they are.

        Args:
            number: The stream's number.

        Returns:
            New draws, which are the same at every call.
        """
        number = check_count("The stream's number", number, -MAX_KEY, MAX_KEY - 1)
        other = copy.copy(self)
        other._key = subkey(self._key, number, 0)  # noqa: SLF001 (It is of this class.)
        return other

    def uniform(self) -> float:
        """Draw from the open interval (0, 1)."""
        self._key, value = uniform(self._key)
        return value
