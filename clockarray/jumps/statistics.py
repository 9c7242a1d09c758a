"""The paper's table 2: statistics of each clock's day-boundary jumps, and the choice between two products."""

import numbers

import numpy as np
import pandas as pd
import xarray as xr

from clockarray.jumps.arguments import checked_jumps, result_attributes
from clockarray.jumps.measure import Reason
from clockarray.jumps.per_clock import described
from clockarray.jumps.seasons import WINTER, Periods, period_members
from clockarray.model.choosing import named_as
from clockarray.model.errors import ClockarrayError


def jump_statistics(
    jumps: xr.Dataset, *, edit: float | None = None, by: Periods | None = None, winter: tuple[str, str] = WINTER
) -> xr.Dataset:
    """Each clock's `mean`, `rms` (about zero), `std` (about the mean), `count` and `accuracy` (rms / sqrt 2).

    Parameters
    ----------
    jumps : xarray.Dataset
        A result of `day_boundary_jumps`, `merge_jumps` or `temperature_regression`.
    edit : float, optional
        Leave out jumps above this many times the unedited rms, once, and count them in `edited`. The paper uses 3.
    by : str, date, iterable of dates or mapping, optional
        Adds the dimension `period`, each with its own edit. "season" gives winter and summer; dates cut the record
        before each of them; {name: (first day, last day)} gives any spans, with None for an open end and a list for
        several spans under one name. A jump is dated by the day that begins at its midnight.
    winter : tuple of str, default ("12-01", "03-22")
        The first and last day of winter, as MM-DD.

    Returns
    -------
    xarray.Dataset
        `mean`, `rms`, `std` and `accuracy` in seconds, and `count`, on `clock` and perhaps `period`.

    See Also
    --------
    jump_distribution : The shape of the jumps' distribution.
    jump_level_changes : Finds dates to cut the record at.

    Examples
    --------
    >>> days = pd.date_range("2024-01-01", periods=2)
    >>> jump = xr.DataArray([[1e-10, 7e-10]], {"clock": ["ALGO"], "boundary": days})
    >>> jumps = jump.to_dataset(name="jump")
    >>> print(f"{jumps.igs.jump_statistics().rms.item():.1e}")
    5.0e-10
    """
    jumps = checked_jumps(jumps)
    jump = jumps["jump"]
    if by is not None:
        members = period_members(pd.DatetimeIndex(jumps.indexes["boundary"]), by, winter)
        jump = jump.where(members).transpose("clock", "period", "boundary")
    kept = edited(jump, edit)
    # xarray's own mean and std warn where values are too few.
    count = kept.count("boundary")
    mean = kept.sum("boundary") / count.where(count > 0)
    std = (((kept - mean) ** 2).sum("boundary") / (count - 1).where(count > 1)) ** 0.5
    rms = root_mean_square(kept)
    variables = {
        "mean": described(mean, "mean jump", "s"),
        "rms": described(rms, "rms of the jumps about zero", "s"),
        "std": described(std, "standard deviation of the jumps about their mean", "s"),
        "count": described(count, "number of jumps", "1"),
        "accuracy": described(rms / np.sqrt(2), "implied error of one day's clock estimates", "s"),
    }
    if edit is not None:
        variables["edited"] = described(jump.count("boundary") - count, f"jumps above {edit:g} times the rms", "1")
    if "from_rapids" in jumps:
        variables["from_rapids"] = jumps["from_rapids"]
    return xr.Dataset(variables, attrs=result_attributes(jumps, "jump_statistics"))


def merge_jumps(finals: xr.Dataset, rapids: xr.Dataset, *, margin: float = 0.25) -> xr.Dataset:
    """Each clock's jumps from the finals, or from the rapids where those give over 25 % (`margin`) more of them.

    A clock's jumps all come from one product, which `from_rapids` tells. Clocks and midnights are those of either. WTZR
    and WTZR00DEU are one clock, which keeps its name in the finals.

    Parameters
    ----------
    finals, rapids : xarray.Dataset
        Results of `day_boundary_jumps`, with `jump` in seconds.
    margin : float, default 0.25
        The fraction by which a clock must have more jumps in the rapids for those to be taken.

    Returns
    -------
    xarray.Dataset
        `jump`, `error` and `reason` on (clock, boundary), and `from_rapids` on `clock`.

    See Also
    --------
    jump_statistics : Takes the result.

    Examples
    --------
    >>> days = pd.date_range("2024-01-01", periods=2)
    >>> jump = xr.DataArray([[1e-10, 7e-10]], {"clock": ["ALGO"], "boundary": days})
    >>> jumps = jump.to_dataset(name="jump")
    >>> ca.merge_jumps(jumps.isel(boundary=[0]), jumps).from_rapids.item()
    1
    """
    if not isinstance(margin, numbers.Real) or not 0 <= margin < np.inf:
        raise ClockarrayError(f"`margin` must be a fraction such as 0.25, not {margin!r}.")
    finals = checked_jumps(finals)
    rapids = named_as(checked_jumps(rapids), finals)
    names = [name for name in ("jump", "error", "reason") if name in finals and name in rapids]
    first, second = xr.align(
        *(product[names].reset_coords(drop=True) for product in (finals, rapids)),
        join="outer",
        fill_value={"reason": np.int8(Reason.NO_DATA)},
    )
    from_rapids = second["jump"].count("boundary") > (1 + margin) * first["jump"].count("boundary")
    from_rapids |= ~first["clock"].isin(finals["clock"].values)
    merged = first.where(~from_rapids, second)
    for name in names:
        merged[name].attrs = dict(finals[name].attrs)
    merged["from_rapids"] = described(from_rapids.astype(np.int8), "1 if the jumps are those of the rapids", "1")
    merged.attrs = result_attributes(finals, "merge_jumps")
    for name in {"reference", "product", "source"} & set(finals.attrs) & set(rapids.attrs):
        merged.attrs[name] = "; ".join(dict.fromkeys([str(finals.attrs[name]), str(rapids.attrs[name])]))
    return merged.assign_coords(_clock_labels(finals, rapids, merged.indexes["clock"]))


def _clock_labels(finals: xr.Dataset, rapids: xr.Dataset, clocks: pd.Index) -> dict[str, xr.Variable]:
    """The coordinates on `clock` that both products have, such as `kind`, for the clocks of either."""
    order = finals.indexes["clock"].append(rapids.indexes["clock"])
    first_mentions = np.flatnonzero(~order.duplicated())
    rows = first_mentions[order[first_mentions].get_indexer(clocks)]
    return {
        str(name): xr.Variable("clock", np.concatenate([label.data, rapids[name].data])[rows], label.attrs)
        for name, label in finals.coords.items()
        if name != "clock" and name in rapids.coords and label.dims == rapids[name].dims == ("clock",)
    }


def edited(jump: xr.DataArray, edit: float | None) -> xr.DataArray:
    """The jumps without those above `edit` times their rms."""
    if edit is None:
        return jump
    if not isinstance(edit, numbers.Real) or not edit > 1:
        raise ClockarrayError(f"`edit` is a multiple of the rms and must be above 1 (the paper's is 3), not {edit!r}.")
    return jump.where(abs(jump) <= edit * root_mean_square(jump))


def root_mean_square(values: xr.DataArray, fewest: int = 1) -> xr.DataArray:
    count = values.count("boundary")
    return ((values**2).sum("boundary") / count.where(count >= fewest)) ** 0.5
