"""`read_daily_series`: files of any of the formats, as daily means on (clock, day)."""

import warnings
from pathlib import Path

import pandas as pd
import xarray as xr

from clockarray.io.files.text import read_text
from clockarray.io.finding import Inputs, named_files
from clockarray.io.tables.dates import DateOrder
from clockarray.io.tables.options import check_choice, roles_of
from clockarray.io.tables.sheet import Column, Roles
from clockarray.io.weather.meteo import is_meteo, parse_meteo
from clockarray.io.weather.observations import Reading
from clockarray.io.weather.table import SeriesOptions, parse_table, temperature_scale
from clockarray.io.weather.teqc import is_teqc, parse_teqc
from clockarray.model.errors import ClockarrayError, ClockarrayWarning, FileFormatError
from clockarray.model.names import ClockNames

_ATTRIBUTES = {
    "temperature": {"long_name": "daily mean temperature", "units": "degC"},
    "slips": {"long_name": "cycle slips", "units": "1"},
    "mp1": {"long_name": "rms pseudorange multipath on L1", "units": "m"},
    "mp2": {"long_name": "rms pseudorange multipath on L2", "units": "m"},
}
_DAY_KEY = ["station", "series", "day"]


def read_daily_series(
    paths: Inputs,
    *,
    station: str | None = None,
    day_first: bool | None = None,
    columns: Roles | Column | None = None,
    unit: str | None = None,
    date_order: DateOrder | None = None,
) -> xr.Dataset:
    """Read stations' daily temperatures and measures of data quality.

    RINEX meteorological files give `temperature`, TEQC summaries `slips`, `mp1` and `mp2`, and a table gives a series
    for each column of numbers. Several values in a day are averaged, and slips are added. A mean temperature needs a
    value in each quarter of the day.

    Parameters
    ----------
    paths : path, pattern, folder or a list of them
        Each file's format is told from its content.
    station : str, optional
        The clock that the series belong to, whatever the files say.
    day_first : bool, optional
        True means `date_order="dmy"`, and False "mdy".
    columns : str, int or dict, optional
        A table's column of temperatures, by its heading or its number from 1, or {role: column}. A role is "time",
        "station" or the name of a series, such as "temperature" or "mp1". If series are named, no others are read.
    unit : {"C", "F", "K"}, optional
        Of a table's temperatures, whatever the heading says. Without either, they are in °C.
    date_order : {"dmy", "mdy", "ymd"}, optional
        For dates such as 03/04/2018, where no row shows the order.

    Returns
    -------
    xarray.Dataset
        A variable on (clock, day) for each series: `temperature` in °C, `mp1` and `mp2` in m. If no file names a
        station, there is no dimension `clock`.

    See Also
    --------
    temperature_regression : Fits day-boundary jumps to the change of temperature.
    correlate_jump_level : Correlates the size of the jumps with any daily series.

    Examples
    --------
    >>> _ = Path("weather.csv").write_text("date,station,temp (F)\\n2018-04-15,ALGO,50\\n2018-04-16,ALGO,32\\n")
    >>> ca.read_daily_series("weather.csv").temperature.sel(clock="ALGO").values
    array([10.,  0.])
    """
    check_choice("date_order", date_order, DateOrder)
    if unit is not None and temperature_scale(unit) is None:
        raise ClockarrayError(f"The unit of temperature must be C, F or K, not {unit!r}.")
    if date_order is None and day_first is not None:
        date_order = "dmy" if day_first else "mdy"
    options = SeriesOptions(roles_of(columns, "temperature"), unit, date_order)
    files = named_files(paths)
    readings = pd.concat([_parse(path, options) for path in files], ignore_index=True)
    if readings["value"].isna().all():
        raise FileFormatError(files[0], None, f"every value is missing{', as in the other files' * (len(files) > 1)}.")
    readings["station"] = _stations(readings, station)
    readings["day"] = readings["time"].dt.normalize().astype("M8[ns]")
    daily = _daily(_without_repeats(readings.dropna(subset="value")))
    ds = daily.unstack("series").reindex(columns=readings["series"].unique()).to_xarray().rename(station="clock")
    ds = ds.assign_coords(clock=ds["clock"].values.astype(str))
    for name, variable in ds.data_vars.items():
        variable.attrs = dict(_ATTRIBUTES.get(str(name), {"long_name": str(name)}))
    ds.attrs = {"source": ", ".join(Path(path).name for path in files[:3]) + ", ..." * (len(files) > 3)}
    return ds.squeeze("clock", drop=True) if "" in ds.indexes["clock"] else ds


def _parse(path: str, options: SeriesOptions) -> pd.DataFrame:
    text = read_text(path)
    parse = parse_meteo if is_meteo(text) else parse_teqc if is_teqc(text) else None
    if parse is None:
        return parse_table(text.encode(), path, options)
    return pd.DataFrame(parse(text, path), columns=Reading._fields).astype(
        {"time": "M8[ns]", "value": float, "line": int}
    )


def _stations(readings: pd.DataFrame, station: str | None) -> "pd.Series[str]":
    names, follower = sorted(set(readings["station"]) - {""}), ClockNames()
    clock_of = {name: follower.resolve([name])[0] for name in names}
    if station is not None:
        if len(clocks := sorted(set(clock_of.values()))) > 1:
            raise ClockarrayError(f"`station` names one clock, but the files are of {', '.join(clocks)}.")
        return pd.Series(station.strip().upper(), readings.index)
    if names and (unnamed := readings["station"] == "").any():
        cause = "it names no station, as the other files do. Add a column headed station, or pass station=."
        raise FileFormatError(readings["path"][unnamed].iloc[0], None, cause)
    return readings["station"].map({**clock_of, "": ""})


def _without_repeats(readings: pd.DataFrame) -> pd.DataFrame:
    key = ["station", "series", "time"]
    readings = readings.drop_duplicates([*key, "value"])
    # Within a day, values are averaged anyway. Two for the day as a whole contradict each other.
    alone = readings.groupby(_DAY_KEY)["time"].transform("nunique") == 1
    if (repeated := readings[alone & readings.duplicated(key)]).size:
        row = repeated.iloc[0]
        cause = f"a second, different {row['series']} for {row['station'] or 'the station'} on {row['day']:%Y-%m-%d}."
        raise FileFormatError(
            row["path"], int(row["line"]), f"{cause} Keep one, or tell them apart by station or time."
        )
    return readings


def _daily(readings: pd.DataFrame) -> "pd.Series[float]":
    days = readings.assign(quarter=readings["time"].dt.hour // 6).groupby(_DAY_KEY)
    means, counts = days["value"].mean(), days["value"].count()
    series = means.index.get_level_values("series")
    # A part of a day is biased by the daily cycle, by as much as the change from day to day.
    is_sampled = (series == "temperature") & (counts.groupby(["station", "series"]).transform("median") > 1)
    partial = is_sampled & (days["quarter"].nunique() < 4)
    if lost := int((partial & (counts > 1)).sum()):
        message = f"No mean temperature for {lost} day(s), whose values do not reach into each quarter of the day."
        warnings.warn(message, ClockarrayWarning, stacklevel=3)
    return means.mask(series == "slips", means * counts).mask(partial)
