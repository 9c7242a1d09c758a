"""The tables of `clockarray jumps`, in picoseconds."""

import numpy as np
import pandas as pd
import xarray as xr

from clockarray.cli.tables import Format, print_table
from clockarray.jumps.measure import Reason

_PS = 1e12
_REASONS = np.array([reason.name.lower() for reason in Reason])
_UNITS = {"s": ("ps", _PS, ".0f"), "s K-1": ("ps/°C", _PS, ".1f"), "K": ("°C", 1.0, ".1f")}
_FORMATS = {"correlation": ".3f", "rank_correlation": ".3f", "p_value": ".2g", "skewness": ".2f", "kurtosis": ".2f"}
_TITLES = {
    "jump_statistics": "Day-boundary jumps",
    "jump_distribution": "Day-boundary jumps beside a Gaussian",
    "jump_level_changes": "Levels of the day-boundary jumps",
    "temperature_regression": "Day-boundary jumps against temperature change",
    "correlate_jump_level": "Level of the day-boundary jumps against daily series",
}


def with_reasons_in_words(result: xr.Dataset) -> xr.Dataset:
    if "reason" not in result:
        return result
    return result.assign(reason=(result["reason"].dims, _REASONS[result["reason"].values]))


def print_jumps(result: xr.Dataset, measured: xr.Dataset, is_unchecked: bool) -> None:
    """Print `result`, and under it what became of the `measured` jumps."""
    frame = _rows(with_reasons_in_words(result).drop_dims("bin", errors="ignore").reset_coords(drop=True))
    formats: dict[str, Format] = {"product": ""} if "product" in frame else {}
    for name in [str(name) for name in frame.columns if frame[name].dtype.kind == "f"]:
        unit, factor, style = _UNITS.get(result[name].attrs.get("units", ""), ("", 1.0, _FORMATS.get(name, ".1f")))
        heading = f"{name}\n{unit}" if unit else name
        frame = frame.assign(**{name: frame[name] * factor}).rename(columns={name: heading})
        formats[heading] = f"z{style}"
    title = _TITLES.get(result.attrs["result"], "Day-boundary jumps, later day less earlier")
    print_table(frame, title=title, formats=formats, note=_note(measured, is_unchecked))


def _rows(result: xr.Dataset) -> pd.DataFrame:
    frame = result.to_dataframe(sorted(result.dims, key=lambda dim: dim != "clock"))
    if "from_rapids" in frame:
        frame["product"] = np.where(frame.pop("from_rapids"), "rapid", "final")
    if "change" in frame:
        known = frame.dropna(subset="level").reset_index()
        spans = known.groupby(["clock", known["change"].cumsum()])
        frame = spans.agg(first=("boundary", "min"), last=("boundary", "max"), level=("level", "first"))
        return frame.droplevel(1)
    if "boundary" in result.dims:
        return frame[frame["reason"] != "no_data"] if "reason" in frame else frame.dropna(subset="jump")
    if "rms" in frame:  # best first, as in the paper; a clock's periods stay together
        frame = frame.iloc[np.argsort(frame["rms"].groupby("clock").transform("min").to_numpy(), kind="stable")]
    return frame if result.attrs["result"] == "temperature_regression" else frame[frame["count"] > 0]


def _note(measured: xr.Dataset, is_unchecked: bool) -> str:
    counts = np.bincount(measured["reason"].values.ravel(), minlength=len(Reason))
    rejected = [f"{count} {name}" for name, count in zip(_REASONS[1:], counts[1:], strict=True) if count]
    midnights = measured.sizes["boundary"]
    lines = [f"{counts[0]} jumps accepted at {midnights} midnight(s); rejected: {', '.join(rejected) or 'none'}."]
    if reference := measured.attrs.get("reference"):
        lines.append(f"Reference: {reference}.")
    if is_unchecked:
        lines.append("With under three clocks, steps of the reference itself cannot be seen.")
    return "\n".join(lines)
