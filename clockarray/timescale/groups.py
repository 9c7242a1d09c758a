"""Receivers that share one oscillator. A group is told by its leader: the first of its rows."""

import numpy as np

from clockarray.kernel import Ints
from clockarray.timescale.state import Names


def named_leaders(names: Names, groups: tuple[tuple[str, ...], ...]) -> Ints:
    leader = np.arange(names.size)
    for group in groups:
        rows = np.flatnonzero(np.isin(names, group))
        leader[rows] = rows[:1]
    return leader


def group_numbers(leader: Ints) -> Ints:
    """0 for a clock that stands alone; groups count from 1."""
    shared = np.bincount(leader, minlength=leader.size) > 1
    numbers: Ints = (np.cumsum(shared) * shared)[leader]
    return numbers
