"""Fast, exact ways to pick from and order long rows of numbers."""

import numpy as np

from signals._highest import highest as highest
from signals.arrays import Ints

_SCORES_AT_ONCE = 4_000_000


def rows_at_once(columns: int) -> int:
    """How many rows of scores to work on together."""
    return max(8, _SCORES_AT_ONCE // columns)


def stable_order(keys: Ints) -> Ints:
    """As a stable argsort, and several times faster. Keys are not negative, and key × count fits in 62 bits."""
    bits = len(keys).bit_length()
    return np.sort(keys.astype(np.int64) << bits | np.arange(len(keys))) & ((1 << bits) - 1)


def first_of_each(keys: Ints) -> Ints:
    """Where each key first occurs, by ascending key."""
    order = stable_order(keys)
    return order[run_starts(keys[order])]


def run_starts(ordered: Ints) -> Ints:
    return np.flatnonzero(np.concatenate([[len(ordered) > 0], ordered[1:] != ordered[:-1]]))
