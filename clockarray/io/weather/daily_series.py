"""`read_daily_series`: files of any of the formats, as daily means on (clock, day)."""

import warnings
from collections.abc import Iterator
from pathlib import Path

import pandas as pd
import xarray as xr

from clockarray.io.files.text import read_text
from clockarray.io.finding import Inputs, named_files
from clockarray.io.tables.sheet import refuse_binary
from clockarray.io.weather.meteo import is_meteo, parse_meteo
from clockarray.io.weather.observations import Reading
from clockarray.io.weather.table import parse_table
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


def read_daily_series(paths: Inputs, *, station: str | None = None, day_first: bool | None = None) -> xr.Dataset:
    """Daily series on (clock, day) from RINEX meteorological files, TEQC summaries and CSV, told apart by content.

    Meteorological files give `temperature`, TEQC `slips`, `mp1` and `mp2`, and CSV a series for each column of numbers.
    Several values in a day are averaged, and slips are added. A mean temperature needs a value in each quarter of the
    day. If no file names a station, the result has no dimension `clock`.

    Parameters
    ----------
    paths
        A file, a pattern, a folder or a list of them.
    station
        The clock that the series belong to, whatever the files say.
    day_first
        Whether 01/02/2001 is in February. Needed only where no date of the file shows it.
    """
    files = named_files(paths)
    readings = pd.DataFrame([reading for path in files for reading in _parse(path, day_first)], columns=Reading._fields)
    if readings["value"].isna().all():
        raise ClockarrayError(f"{files[0]}{' and the other files' * (len(files) > 1)}: every value is missing.")
    readings["station"] = _stations(readings, station)
    readings["day"] = readings["time"].dt.normalize().astype("M8[ns]")
    daily = _daily(_without_repeats(readings.dropna(subset="value")))
    ds = daily.unstack("series").reindex(columns=readings["series"].unique()).to_xarray().rename(station="clock")
    ds = ds.assign_coords(clock=ds["clock"].values.astype(str))
    for name, variable in ds.data_vars.items():
        variable.attrs = dict(_ATTRIBUTES.get(str(name), {"long_name": str(name)}))
    ds.attrs = {"source": ", ".join(Path(path).name for path in files[:3]) + ", ..." * (len(files) > 3)}
    return ds.squeeze("clock", drop=True) if "" in ds.indexes["clock"] else ds


def _parse(path: str, day_first: bool | None) -> Iterator[Reading]:
    text = read_text(path)
    refuse_binary(text, path)
    if is_meteo(text):
        return parse_meteo(text, path)
    return parse_teqc(text, path) if is_teqc(text) else parse_table(text, path, day_first)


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
