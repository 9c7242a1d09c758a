"""Mean deviations of groups of clocks, as in the paper's figure 7."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from clockarray.model.choosing import Names, named
from clockarray.model.errors import ClockarrayError
from clockarray.model.kernel import Bools


def mean_by_group(deviations: xr.Dataset, by: str | Sequence[str] | Mapping[str, Names] = "standard") -> xr.Dataset:
    """The mean `deviation` of each group of clocks, with the `least`, the `greatest` and the `count` of clocks.

    Parameters
    ----------
    deviations : xarray.Dataset
        A result of `allan_deviation`, `daily_deviation` or `cornered_hat`. Its `clock` gives way to `group`.
    by : str, sequence of str or mapping, default "standard"
        A coordinate on `clock`, or several, such as `["block", "standard"]`; a clock with an empty label is left out.
        Or the names or patterns of each group, such as `{"GPS": "G*", "Wettzell": ["WTZR", "WTZZ"]}`.

    Returns
    -------
    xarray.Dataset
        `deviation`, `least` and `greatest` in the units of the input, and `count`, on `group` and the input's other
        dimensions.

    See Also
    --------
    add_metadata : Gives the coordinates to group by.

    Examples
    --------
    >>> clocks = ca.simulate(days=1, network={"maser": 3, "caesium": 2})
    >>> clocks.igs.allan_deviation(300).igs.mean_by_group()["count"].sel(group="caesium").item()
    2
    """
    if not isinstance(deviations, xr.Dataset) or "deviation" not in deviations or "clock" not in deviations.dims:
        raise ClockarrayError("This needs `deviation` for several clocks: call allan_deviation first.")
    if isinstance(by, Mapping):
        members = {str(group): named(deviations["clock"], names, "by") for group, names in by.items()}
    else:
        members = _by_labels(deviations, [by] if isinstance(by, str) else list(by))
    members = {group: rows for group, rows in members.items() if rows.any()}
    if not members:
        raise ClockarrayError("No clock belongs to any group.")
    deviation = deviations["deviation"]
    result = xr.concat([_summary(deviation.isel(clock=rows)) for rows in members.values()], "group")
    what, units = deviation.attrs.get("long_name", "deviation"), deviation.attrs.get("units", "1")
    for name, word in {"deviation": "mean", "least": "least", "greatest": "greatest"}.items():
        result[name].attrs = {"long_name": f"{word} {what} in the group", "units": units}
    result["count"].attrs = {"long_name": "number of clocks with a value", "units": "1"}
    result.attrs = {**deviations.attrs, "result": "mean_by_group"}
    return result.assign_coords(group=("group", list(members), {"long_name": "group of clocks"}))


def _by_labels(deviations: xr.Dataset, coordinates: list[str]) -> dict[str, Bools]:
    held = [str(name) for name, values in deviations.coords.items() if values.dims == ("clock",)]
    for name in coordinates:
        if name not in held:
            raise ClockarrayError(
                f"There is no coordinate {name!r} to group by, only {', '.join(held)}. "
                "add_metadata gives `standard`, `block` and `svn`."
            )
    columns = [["" if pd.isna(label) else str(label) for label in deviations[name].values] for name in coordinates]
    labels = np.array([" ".join(parts) if all(parts) else "" for parts in zip(*columns, strict=True)])
    return {str(label): labels == label for label in np.unique(labels) if label}


def _summary(deviation: xr.DataArray) -> xr.Dataset:
    """Written without NaN-skipping reductions, which warn where no clock has a value."""
    count = deviation.count("clock")
    least, greatest = deviation.fillna(np.inf).min("clock"), deviation.fillna(-np.inf).max("clock")
    mean = deviation.sum("clock") / count.where(count > 0)
    return xr.Dataset(
        {"deviation": mean, "least": least.where(count > 0), "greatest": greatest.where(count > 0), "count": count}
    )
