"""Choosing clocks by name or pattern."""

from collections.abc import Iterable
from typing import TypeVar

import numpy as np
import xarray as xr

from clockarray.model.errors import ClockarrayError
from clockarray.model.kernel import Bools
from clockarray.model.names import match_names
from clockarray.model.selection import Selection

Names = str | Iterable[str]
_Data = TypeVar("_Data", xr.Dataset, xr.DataArray)


def named_as(data: _Data, other: xr.Dataset | xr.DataArray) -> _Data:
    """`data` with each clock under the name that `other` has for it: WTZR for WTZR00DEU, or the other way round."""
    names, known = ([str(name) for name in each["clock"].values] for each in (data, other))
    matched = match_names(names, known)
    return data if matched == names else data.assign_coords(clock=("clock", matched, data["clock"].attrs))


def named(clocks: xr.DataArray, names: Names, argument: str) -> Bools:
    """Which clocks the names or patterns, such as "G*", mean. One that means none is an error: it may be a typo."""
    held = [str(clock) for clock in clocks.values]
    if not (names := names if isinstance(names, str) else list(names)):
        return np.zeros(len(held), bool)
    selection = Selection.of(clocks=names)
    if unmatched := selection.unmatched(held):
        raise ClockarrayError(f"`{argument}` names {unmatched[0]!r}, but there is no such clock here.")
    return selection.takes_clocks(held)
