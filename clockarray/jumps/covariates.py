"""What the jumps go with: changes of temperature (the paper's tables 3 and 4) and other daily series (figure 12)."""

import functools
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import stdtr

from clockarray.jumps.arguments import checked_count, checked_jumps, result_attributes
from clockarray.jumps.per_clock import Output, described, for_each_clock
from clockarray.jumps.statistics import edited
from clockarray.model.errors import ClockarrayError
from clockarray.model.kernel import Floats, Ints
from clockarray.model.names import match_names

_FEWEST_PAIRS = 3
_KELVIN_SIZED = {"k", "kelvin", "c", "degc", "celsius", "degreec", "degreesc", "degreecelsius", "degreescelsius"}

_REGRESSION = {
    "correlation": Output("correlation of jump and temperature change", "1"),
    "residual_rms": Output("rms of the jumps about the line", "s"),
    "slope": Output("jump for each degree of temperature change", "s K-1"),
    "slope_sigma": Output("standard error of the slope", "s K-1"),
    "intercept": Output("jump without a temperature change", "s"),
    "count": Output("number of jumps with a temperature change", "1", dtype=np.int64),
    "temperature_range": Output("largest temperature change less the smallest", "K"),
    "significance": Output("size of the slope over its standard error", "1"),
    "p_value": Output("chance of so significant a slope without any dependence", "1"),
    "jump": Output("day-boundary jump less the line in temperature change", "s", ("boundary",)),
}
_CORRELATION = {
    "correlation": Output("correlation of the jump level with the series", "1"),
    "rank_correlation": Output("rank correlation of the jump level with the series", "1"),
    "count": Output("number of pairs", "1", dtype=np.int64),
    "effective_count": Output("number of independent pairs that these are worth", "1"),
    "p_value": Output("chance of so large a rank correlation without any dependence", "1"),
}


def temperature_regression(
    jumps: xr.Dataset, temperature: xr.Dataset | xr.DataArray, *, edit: float | None = None
) -> xr.Dataset:
    """The least-squares line of each clock's jumps on the change in daily mean temperature (table 3).

    The result's `jump` is what the line leaves, so `jump_statistics` of the result is table 4.

    Parameters
    ----------
    jumps : xarray.Dataset
        A result of `day_boundary_jumps` or `merge_jumps`, with `jump` in seconds.
    temperature : xarray.Dataset or xarray.DataArray
        In degrees Celsius or kelvin: a result of `read_daily_series`, or a DataArray along time and perhaps `clock`.
        Without `clock` it serves all clocks. Several values in a day are averaged.
    edit : float, optional
        Leave out jumps above this many times the unedited rms.

    Returns
    -------
    xarray.Dataset
        For each clock that has temperatures: `slope` and `slope_sigma` in s/K, `intercept` and `residual_rms` in
        seconds, `temperature_range` in K, `correlation`, `count`, `significance` and `p_value`. `jump` and
        `temperature_change` lie on (clock, boundary).

    See Also
    --------
    read_daily_series : Reads temperatures.
    correlate_jump_level : For series that go with the size of the jumps.

    Examples
    --------
    >>> days = pd.date_range("2024-01-01", periods=4)
    >>> jump = xr.DataArray([[2e-10, -1e-10, 4e-10, -3e-10]], {"clock": ["ALGO"], "boundary": days})
    >>> jumps = jump.to_dataset(name="jump")
    >>> weather = xr.DataArray([10.0, 12, 11, 15, 12], {"day": pd.date_range("2023-12-31", periods=5)})
    >>> print(f"{jumps.igs.temperature_regression(weather).slope.item():.1e}")
    1.0e-10
    """
    jumps = checked_jumps(jumps)
    if isinstance(temperature, xr.Dataset):
        if "temperature" not in temperature.data_vars:
            held = ", ".join(map(str, temperature.data_vars)) or "nothing"
            raise ClockarrayError(f"The daily series hold no `temperature`, only {held}. Give that column this name.")
        temperature = temperature["temperature"]
    jump, earlier, later = _beside_jumps(edited(jumps["jump"], edit), temperature)
    units = str(temperature.attrs.get("units", "K"))
    if "".join(filter(str.isalpha, units.lower())) not in _KELVIN_SIZED:
        raise ClockarrayError(f"Temperatures must be in degrees Celsius or kelvin, but their `units` are {units!r}.")
    change = described(later - earlier, "daily mean temperature, later day minus earlier", "K")
    variables = {**for_each_clock(_regress, [jump, change], _REGRESSION), "temperature_change": change}
    return xr.Dataset(variables, attrs=result_attributes(jumps, "temperature_regression"))


def correlate_jump_level(jumps: xr.Dataset, series: xr.Dataset | xr.DataArray, *, days: int = 1) -> xr.Dataset:
    """How the size of each clock's jumps goes with daily series, such as TEQC's slips, MP1 and MP2 (figure 12).

    Each jump is paired with the mean of the two days that it lies between. The p-value allows for both sides varying
    slowly, which makes neighbouring pairs worth less.

    Parameters
    ----------
    jumps : xarray.Dataset
        A result of `day_boundary_jumps` or `merge_jumps`, with `jump` in seconds.
    series : xarray.Dataset or xarray.DataArray
        A result of `read_daily_series`, or any Dataset or DataArray along time and perhaps `clock`.
    days : int, default 1
        Compare the rms jump with the series' mean over blocks of this many days. One day compares each jump's size.

    Returns
    -------
    xarray.Dataset
        `correlation`, `rank_correlation`, `count`, `effective_count` and `p_value` on (clock, series).

    See Also
    --------
    temperature_regression : For the jumps with their signs.
    plots.jumps_beside : Draws the jumps above the series.

    Examples
    --------
    >>> days = pd.date_range("2024-01-01", periods=4)
    >>> jump = xr.DataArray([[1e-10, -2e-10, 4e-10, -5e-10]], {"clock": ["ALGO"], "boundary": days})
    >>> jumps = jump.to_dataset(name="jump")
    >>> weather = xr.DataArray([10.0, 12, 11, 15, 12], {"day": pd.date_range("2023-12-31", periods=5)})
    >>> round(jumps.igs.correlate_jump_level(weather).rank_correlation.item(), 3)
    1.0
    """
    jumps = checked_jumps(jumps)
    midnights = jumps["boundary"].values.astype("M8[D]").astype(np.int64)
    blocks = (midnights - midnights[:1]) // checked_count("days", days, 1)
    if isinstance(series, xr.DataArray):
        series = series.to_dataset(name="series" if series.name is None else series.name)
    if not isinstance(series, xr.Dataset) or not series.data_vars:
        raise ClockarrayError("`series` must be a DataArray or a Dataset with variables, as from read_daily_series.")
    correlate = functools.partial(_correlate, blocks=blocks)
    results = []
    for values in series.data_vars.values():
        jump, earlier, later = _beside_jumps(jumps["jump"], values)
        results.append(xr.Dataset(for_each_clock(correlate, [jump, (earlier + later) / 2], _CORRELATION)))
    names = xr.DataArray([str(name) for name in series], dims="series", attrs={"long_name": "daily series"})
    result = xr.concat(results, names, join="outer", fill_value={"count": 0}, coords="minimal", compat="override")
    return result.transpose("clock", "series").assign_attrs(result_attributes(jumps, "correlate_jump_level"))


def _beside_jumps(jump: xr.DataArray, series: xr.DataArray) -> tuple[xr.DataArray, xr.DataArray, xr.DataArray]:
    """The jumps of the clocks that the series covers, and on the same grid its values on the days before and after."""
    daily = _daily(series)
    if "clock" in daily.dims:
        clocks = [str(name).upper() for name in jump["clock"].values]
        stations = pd.Index(match_names([str(name).strip().upper() for name in daily["clock"].values], clocks))
        if not stations.is_unique:
            raise ClockarrayError(f"The daily series names {stations[stations.duplicated()][0]} twice.")
        rows = stations.get_indexer(pd.Index(clocks))
        if not (rows >= 0).any():
            names = ", ".join(map(str, daily["clock"].values[:8]))
            raise ClockarrayError(f"The daily series is for {names}, but no clock with jumps has such a name.")
        jump, daily = jump.isel(clock=rows >= 0), daily.isel(clock=rows[rows >= 0])
    else:
        daily = daily.expand_dims(clock=jump.sizes["clock"])
    midnights = jump["boundary"].values.astype("M8[ns]")
    if midnights.size and not np.isin(midnights, daily["day"].values).any():
        spans = [" to ".join(days[[0, -1]].astype("M8[D]").astype(str)) for days in (daily["day"].values, midnights)]
        raise ClockarrayError(f"The daily series ({spans[0]}) has no day in common with the jumps ({spans[1]}).")

    def on_days(days: np.ndarray[Any, Any]) -> xr.DataArray:
        return xr.DataArray(daily.reindex(day=days).transpose("clock", "day").data, jump.coords, jump.dims)

    return jump, on_days(midnights - np.timedelta64(1, "D")), on_days(midnights)


def _daily(series: xr.DataArray) -> xr.DataArray:
    """The series on `day`, and on `clock` if it names any."""
    if not isinstance(series, xr.DataArray):
        raise ClockarrayError(
            f"Expected a daily series as a DataArray or Dataset, not a {type(series).__name__}. "
            "Read files with read_daily_series; turn a pandas Series into one with .to_xarray()."
        )
    if "clock" in series.coords and series["clock"].ndim == 0:
        series = series.expand_dims("clock")
    times = [dim for dim in series.dims if dim != "clock"]
    named = set(series.dims) <= set(series.indexes)
    if (
        len(times) != 1
        or not named
        or series[times[0]].dtype.kind != "M"
        or series.dtype.kind not in "fiub"
        or not series.size
    ):
        raise ClockarrayError(
            f"A daily series must hold numbers along one datetime64 coordinate and perhaps `clock`, but "
            f"{series.name or 'this one'} holds {series.size} of {series.dtype} on {series.dims}."
        )
    days = pd.DatetimeIndex(series[times[0]].values).normalize().as_unit("ns")
    series = series.reset_coords(drop=True).astype(np.float64).rename({times[0]: "day"}).assign_coords(day=days)
    return series.sortby("day") if days.is_unique else series.groupby("day").mean()


def _regress(jump: Floats, change: Floats) -> tuple[Any, ...]:
    paired = np.isfinite(jump) & np.isfinite(change)
    x, y, n = change[paired], jump[paired], int(paired.sum())
    span = np.ptp(x) if n else np.nan
    if n < _FEWEST_PAIRS or span < 1e-9:
        return np.nan, np.nan, np.nan, np.nan, np.nan, n, span, np.nan, np.nan, np.nan
    spread = np.sum((x - x.mean()) ** 2)
    slope = np.sum((x - x.mean()) * (y - y.mean())) / spread
    intercept = y.mean() - slope * x.mean()
    residual = jump - intercept - slope * change
    squares = np.sum(residual[paired] ** 2)
    sigma = np.sqrt(squares / (n - 2) / spread)
    with np.errstate(divide="ignore", invalid="ignore"):
        significance = abs(slope) / sigma
    p_value = 2 * stdtr(n - 2, -significance)
    return _pearson(x, y), np.sqrt(squares / n), slope, sigma, intercept, n, span, significance, p_value, residual


def _correlate(jump: Floats, values: Floats, blocks: Ints) -> tuple[Any, ...]:
    paired = np.isfinite(jump) & np.isfinite(values)
    _, block, sizes = np.unique(blocks[paired], return_inverse=True, return_counts=True)
    level, means = np.sqrt(np.bincount(block, jump[paired] ** 2) / sizes), np.bincount(block, values[paired]) / sizes
    if sizes.size < _FEWEST_PAIRS or np.ptp(level) == 0 or np.ptp(values[paired]) == 0 or np.ptp(means) == 0:
        return np.nan, np.nan, sizes.size, np.nan, np.nan
    ranks = [np.asarray(pd.Series(each).rank(), np.float64) for each in (level, means)]
    rank_correlation, worth = _pearson(*ranks), _effective_count(*ranks)
    with np.errstate(divide="ignore", invalid="ignore"):
        t = rank_correlation * np.sqrt(np.divide(worth - 2, 1 - rank_correlation**2))
    return _pearson(level, means), rank_correlation, sizes.size, worth, 2 * stdtr(worth - 2, -abs(t))


def _pearson(x: Floats, y: Floats) -> float:
    with np.errstate(invalid="ignore", divide="ignore"):
        return float(np.corrcoef(x, y)[0, 1])


def _effective_count(x: Floats, y: Floats) -> float:
    """Bartlett's formula for two series that are each correlated with themselves, over lags up to a fifth of them."""

    def autocorrelation(series: Floats) -> Floats:
        products = np.fft.irfft(np.abs(np.fft.rfft(series - series.mean(), 2 * series.size)) ** 2)
        return products[1 : series.size // 5 + 1] / float(products[0])

    return x.size / max(1.0, 1 + 2 * float(autocorrelation(x) @ autocorrelation(y)))
