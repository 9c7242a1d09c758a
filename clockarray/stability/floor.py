"""The floor of time-transfer stability: the paper's figures 13 and 14."""

import numbers
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from clockarray.jumps.arguments import checked_count, checked_jumps
from clockarray.jumps.measure import day_boundary_jumps
from clockarray.jumps.seasons import WINTER, Periods, period_members
from clockarray.jumps.statistics import root_mean_square
from clockarray.model.choosing import Names, named, named_as
from clockarray.model.errors import ClockarrayError, ClockarrayWarning
from clockarray.model.kernel import Bools, Floats
from clockarray.model.series import inherited
from clockarray.model.units import DAY
from clockarray.stability.daily_deviation import daily_deviation

_FEWEST_STATIONS = 3

# What `_fit` returns, in its order: dimensions, long name and units.
_FITTED: dict[str, tuple[list[str], str, str]] = {
    "fitted": (["clock"], "1 if the point is in the fit", "1"),
    "intercept": (["tau"], "deviation at zero rms jump", "1"),
    "intercept_error": (["tau"], "standard error of the intercept", "1"),
    "slope": (["tau"], "rise of the deviation with the rms jump", "s-1"),
    "slope_error": (["tau"], "standard error of the slope", "s-1"),
    "coefficient": ([], "the power law at a tau of 1 s", "1"),
    "coefficient_error": ([], "standard error of the coefficient", "1"),
    "exponent": ([], "exponent of the power law", "1"),
    "exponent_error": ([], "standard error of the exponent", "1"),
}
_OTHERS = {
    "deviation": ("mean daily deviation", "1"),
    "rms_jump": ("rms day-boundary jump", "s"),
    "floor": ("power law through the intercepts", "1"),
    "floor_at_one_day": ("the power law at a tau of one day", "1"),
    "white_noise": ("formal error over tau, the paper's line for white noise", "1"),
    "white_noise_adev": ("Allan deviation of white phase noise as large as the formal error", "1"),
    "white_noise_at_one_day": ("formal error over one day", "1"),
}


def stability_floor(
    ds: xr.Dataset,
    jumps: xr.Dataset | None = None,
    *,
    exclude: Names = (),
    split: Mapping[str, Periods] | None = None,
    min_jumps: int = 3,
    formal_error: float = 115e-12,
) -> xr.Dataset:
    """The stability that a station without day-boundary jumps would have.

    At each tau, a line is fitted to the stations' mean daily deviations against their rms jumps; a power law is then
    fitted to the lines' intercepts. Satellites take no part. Chunked input gives a lazy result.

    Parameters
    ----------
    ds : xarray.Dataset
        Clocks against a timescale, or a result of `daily_deviation`.
    jumps : xarray.Dataset, optional
        A result of `day_boundary_jumps` or `merge_jumps`; by default the jumps of the clocks in `ds`.
    exclude : str or iterable of str, optional
        Stations to show but not to fit, as the paper does with five that have local instabilities.
    split : mapping, optional
        Stations that give a point for each period, named like "ALGO (winter)": `{"ALGO": "season", "HOB2":
        "2001-05-13"}`, with periods as in `jump_statistics`.
    min_jumps : int, default 3
        The fewest jumps that make an rms.
    formal_error : float, default 115e-12
        In seconds, for the white-noise line.

    Returns
    -------
    xarray.Dataset
        The points: `deviation`, `rms_jump` and `fitted`. On `tau`: `intercept` and `slope` with their errors, the power
        law `floor`, `white_noise` (the paper's sigma / tau) and `white_noise_adev` (sqrt 3 times that). The law's
        `coefficient` and `exponent` with their errors, `floor_at_one_day` and `white_noise_at_one_day`.

    See Also
    --------
    daily_deviation, day_boundary_jumps : The two things that are compared.
    plots.floor_fit, plots.floor : Draw the result.

    Examples
    --------
    >>> scale = ca.simulate(days=5, network={"maser": 8}, faults=False).igs.ensemble()
    >>> scale.igs.stability_floor().intercept.tau.values.tolist()
    [300.0, 900.0, 9900.0, 10800.0]
    """
    if not (isinstance(formal_error, numbers.Real) and 0 < formal_error < 1e-3):
        raise ClockarrayError(f"`formal_error` is in seconds, such as 115e-12, not {formal_error!r}.")
    checked_count("min_jumps", min_jumps, 1)
    deviation, jump = _daily_and_jumps(ds, jumps)
    excluded = named(deviation["clock"], exclude, "exclude")
    stations = deviation["clock"].isin(jump["clock"].values).values
    if "kind" in deviation.coords:
        stations &= deviation["kind"].values != "satellite"
    if (count := int((stations & ~excluded).sum())) < _FEWEST_STATIONS:
        raise ClockarrayError(f"The fit needs {_FEWEST_STATIONS} stations with deviations and jumps, not {count}.")
    deviation = deviation.reset_coords(drop=True).assign_coords(wanted=("clock", ~excluded))
    jump = jump.reset_coords(drop=True).reindex(clock=deviation["clock"].values)
    points = _points(deviation.isel(clock=stations), jump.isel(clock=stations), split or {}, min_jumps)

    points = points.chunk(-1) if points.chunks else points
    fitted = xr.apply_ufunc(
        _fit,
        *(points[name] for name in ("deviation", "rms_jump", "wanted", "tau")),
        input_core_dims=[["clock", "tau"], ["clock"], ["clock"], ["tau"]],
        output_core_dims=[dims for dims, _, _ in _FITTED.values()],
        dask="parallelized",
        output_dtypes=[np.int8] + [float] * (len(_FITTED) - 1),
    )
    result = points.assign(dict(zip(_FITTED, fitted, strict=True))).drop_vars("wanted")
    result["floor"] = result["coefficient"] * result["tau"] ** result["exponent"]
    result["floor_at_one_day"] = result["coefficient"] * DAY ** result["exponent"]
    result["white_noise"] = formal_error / result["tau"]
    result["white_noise_adev"] = np.sqrt(3) * result["white_noise"]
    result["white_noise_at_one_day"] = formal_error / DAY
    for name, (*_, long_name, units) in {**_FITTED, **_OTHERS}.items():
        result[name].attrs = {"long_name": long_name, "units": units}
    result["tau"].attrs = deviation["tau"].attrs
    result.attrs = {**inherited(ds), "result": "stability_floor", "formal_error": formal_error}
    return result


def _daily_and_jumps(ds: xr.Dataset, jumps: xr.Dataset | None) -> tuple[xr.DataArray, xr.DataArray]:
    """The accepted daily deviations on (clock, day, tau), and the jumps on (clock, boundary)."""
    if isinstance(ds, xr.Dataset) and "deviation" in ds:
        if set(ds["deviation"].dims) != {"clock", "day", "tau"} or ds["deviation"].attrs.get("units", "1") != "1":
            raise ClockarrayError("This needs clocks, or a result of daily_deviation of any kind but tdev.")
        if jumps is None:
            raise ClockarrayError("With daily deviations, give the result of day_boundary_jumps as well.")
        daily = ds
    else:
        daily, jumps = daily_deviation(ds), day_boundary_jumps(ds) if jumps is None else jumps
    deviation = daily["deviation"].where(daily["accepted"] == 1) if "accepted" in daily else daily["deviation"]
    if "clock" not in deviation.dims:
        raise ClockarrayError(f"The fit needs {_FEWEST_STATIONS} stations with deviations and jumps, not 1.")
    return deviation.transpose("clock", "day", "tau"), named_as(checked_jumps(jumps)["jump"], deviation)


def _points(deviation: xr.DataArray, jump: xr.DataArray, split: Mapping[str, Periods], min_jumps: int) -> xr.Dataset:
    """The points of figure 13: one for each station, or for each period of a station that is split."""

    def point(deviation: xr.DataArray, jump: xr.DataArray) -> xr.Dataset:
        days, rms = deviation.count("day"), root_mean_square(jump, min_jumps)
        return xr.Dataset({"deviation": deviation.sum("day") / days.where(days > 0), "rms_jump": rms})

    whole, parts = np.ones(deviation.sizes["clock"], bool), []
    for name, by in split.items():
        rows = named(deviation["clock"], name, "split")
        whole &= ~rows
        days = period_members(pd.DatetimeIndex(deviation.indexes["day"]), by, WINTER).rename(boundary="day")
        midnights = period_members(pd.DatetimeIndex(jump.indexes["boundary"]), by, WINTER)
        for period in days["period"].values:
            part = point(
                deviation[rows].where(days.sel(period=period, drop=True)),
                jump[rows].where(midnights.sel(period=period, drop=True)),
            )
            parts.append(part.assign_coords(clock=[f"{clock} ({period})" for clock in part["clock"].values]))
    return xr.concat([point(deviation[whole], jump[whole]), *parts], "clock").sortby("clock")


def _fit(deviation: Floats, rms_jump: Floats, wanted: Bools, taus: Floats) -> tuple[Any, ...]:
    fitted = wanted & np.isfinite(rms_jump) & np.isfinite(deviation).all(axis=1)
    if fitted.sum() < _FEWEST_STATIONS or np.ptp(rms_jump[fitted]) == 0:
        raise ClockarrayError(
            f"The fit needs {_FEWEST_STATIONS} stations with accepted days and different rms jumps, but has "
            f"{fitted.sum()}. Give more days of masers against a timescale, or lower `min_jumps`."
        )
    solver, residuals = _line(rms_jump[fitted], deviation[fitted])
    intercept, slope = solver @ deviation[fitted]
    covariance = residuals.T @ residuals / (len(residuals) - 2)  # between the taus, for one station
    intercept_covariance, slope_covariance = (covariance * (row @ row) for row in solver)
    errors = np.sqrt(intercept_covariance.diagonal()), np.sqrt(slope_covariance.diagonal())
    law = _power_law(taus, intercept, intercept_covariance)
    return fitted.astype(np.int8), intercept, errors[0], slope, errors[1], *map(np.asarray, law)


def _line(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """The two rows that give a least-squares line's intercept and slope from y, and the residuals."""
    for_slope = (x - x.mean()) / ((x - x.mean()) ** 2).sum()
    solver = np.array([1 / x.size - x.mean() * for_slope, for_slope])
    return solver, y - np.column_stack([np.ones(x.size), x]) @ solver @ y


def _power_law(taus: Floats, values: Floats, covariance: Floats) -> tuple[float, float, float, float]:
    """Coefficient, its error, exponent and its error, from a line through the logarithms.

    An error is the larger of two: that from the scatter about the law, and that carried over from the values.
    """
    if taus.size < 2 or (values <= 0).any():
        cause = "it needs two taus" if taus.size < 2 else f"the intercept at {taus[values <= 0][0]:g} s is not positive"
        warnings.warn(f"No power law was fitted, as {cause}.", ClockarrayWarning, stacklevel=2)
        return np.nan, np.nan, np.nan, np.nan
    solver, residuals = _line(np.log(taus), np.log(values))
    logarithm, exponent = solver @ np.log(values)
    scattered = (solver**2).sum(axis=1) * (residuals @ residuals) / max(taus.size - 2, 1)
    carried = (solver @ (covariance / np.outer(values, values)) @ solver.T).diagonal()
    errors = np.sqrt(np.maximum(scattered, carried))
    return np.exp(logarithm), np.exp(logarithm) * errors[0], exponent, errors[1]
