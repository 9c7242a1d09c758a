"""The report's tables, as text with a key to sort each cell by."""

import dataclasses
import json
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from clockarray.model.reference import GPS
from clockarray.model.segments import segment_of, stretches
from clockarray.model.units import DAY
from clockarray.report import wording
from clockarray.report.evidence import Evidence, Lacking, attempt
from clockarray.report.summary import Summary, is_coarse
from clockarray.timescale.core.settings import Settings

_MOST_EVENTS = 1000
_DESCRIBING = ("product", "source", "time_system", "analysis_center", "reference_frame", "reference", "history")


class Cell(NamedTuple):
    text: str
    key: str | None = None
    """The number to sort by, where the text does not sort as it should."""


class Column(NamedTuple):
    heading: str
    is_number: bool
    cells: list[Cell]


class Table(NamedTuple):
    title: str
    caption: str
    columns: list[Column] | Lacking

    @property
    def rows(self) -> list[tuple[Cell, ...]]:
        return [] if isinstance(self.columns, Lacking) else list(zip(*(c.cells for c in self.columns), strict=True))


def tables(evidence: Evidence) -> list[Table]:
    since = evidence.recent_in_words
    events, cut = evidence.events, ""
    if not isinstance(events, Lacking) and len(events) > _MOST_EVENTS:
        cut = f"Of {len(events):,}, these are the {_MOST_EVENTS:,} of the heaviest clocks; events() gives all."
    jumps = Table(
        "Jumps",
        "The rms is about zero, and the accuracy of one day's estimates is the rms over √2.",
        attempt(_jumps, evidence.jump_statistics),
    )
    return [
        *_segments(evidence.summary),
        Table(
            "Clocks",
            f"Allan deviations are against the scale. {evidence.removed_in_words} "
            + (since and f"They cover the last days only. {since}"),
            _clocks(evidence),
        ),
        *[jumps] * evidence.has_jumps,
        Table("Events", f"Resets, frequency steps and hold-outs. {since} {cut}", attempt(_events, events, evidence)),
    ]


def _words(heading: str, values: Iterable[Any]) -> Column:
    return Column(heading, False, [Cell("" if pd.isna(value) else str(value)) for value in values])


def _numbers(heading: str, values: Iterable[Any], style: Callable[[Any], str] = "{:,.0f}".format) -> Column:
    cells = [Cell("") if pd.isna(value) else Cell(wording.signed(style(value)), f"{value:.8g}") for value in values]
    return Column(heading, True, cells)


def _segments(summary: Summary) -> list[Table]:
    """None for a scale that has not restarted."""
    epochs = summary.epochs.isel(epoch=summary.epochs["scale"].notnull().values)
    parts = [epochs.isel(epoch=part) for part in stretches(segment_of(epochs, None))]
    if len(parts) < 2:
        return []
    offsets = [part["target_offset"].to_series() * 1e9 for part in parts]
    columns = [
        _words("From", (summary.when(part["epoch"].values[0]) for part in parts)),
        _words("To", (summary.when(part["epoch"].values[-1]) for part in parts)),
        _numbers("Days with data", (np.unique(part["epoch"].values.astype("M8[D]")).size for part in parts)),
        _numbers(
            "Effective clocks",
            (part["effective_clocks"].to_series().dropna().median() for part in parts),
            "{:.1f}".format,
        ),
        _numbers("Least offset / ns", (offset.min() for offset in offsets), "{:+.1f}".format),
        _numbers("Greatest offset / ns", (offset.max() for offset in offsets), "{:+.1f}".format),
    ]
    caption = f"The unbroken stretches of the scale, with its offset from {summary.target}. No statistic spans two."
    return [Table("Segments", caption, columns)]


def _clocks(evidence: Evidence) -> list[Column]:
    clocks, recent = evidence.summary.clocks, evidence.recent
    columns = [_words("Clock", clocks.index), _numbers("Rank", range(1, len(clocks) + 1))]
    for name in ["kind"] * evidence.summary.has_kinds + ["standard", "block"]:
        if name in recent.variables and recent[name].dims == ("clock",):
            columns.append(_words(name.capitalize(), recent[name].to_series()[clocks.index]))
    columns.append(_numbers("Weight / %", 100 * clocks["weight"], "{:.2f}".format))
    columns.append(
        _numbers("Data / %", 100 * clocks["values"] / evidence.summary.epochs.sizes["epoch"], "{:.1f}".format)
    )
    if not isinstance(evidence.deviations, Lacking):
        for tau in evidence.quoted_taus:
            values = evidence.deviations["deviation"].sel(tau=tau, clock=clocks.index).values
            columns.append(_numbers(f"ADEV {wording.duration(tau)}", values, wording.deviation))
    return [*columns, _numbers("Outliers", clocks["outliers"]), _numbers("Steps", clocks["steps"])]


def _jumps(statistics: xr.Dataset) -> list[Column]:
    table = statistics.reset_coords(drop=True).to_dataframe().sort_values("rms", ascending=False)
    headings = {"mean": "Mean", "rms": "Rms", "std": "Std. dev.", "accuracy": "Accuracy"}
    in_ps = [_numbers(f"{heading} / ps", table[name] * 1e12) for name, heading in headings.items()]
    return [_words("Clock", table.index), _numbers("Jumps", table["count"]), *in_ps]


def _events(events: pd.DataFrame, evidence: Evidence) -> list[Column] | Lacking:
    if events.empty:
        return Lacking("There were none.")
    events = events.assign(weight=evidence.summary.clocks["weight"].reindex(events["clock"]).to_numpy())
    events = events.nlargest(_MOST_EVENTS, "weight").sort_index()

    unit, seconds = ("d", DAY) if is_coarse(evidence.result) else ("h", 3600)

    def of_kind(kind: str) -> "pd.Series[float]":
        return events["size"].where(events["event"] == kind)

    return [
        _words("Clock", events["clock"]),
        _words("Time", map(evidence.summary.when, events["time"].to_numpy())),
        _words("Event", events["event"]),
        _numbers("Phase step", of_kind("reset"), wording.phase),
        _numbers("Frequency step", of_kind("frequency step"), wording.deviation),
        _numbers(f"Duration / {unit}", of_kind("hold-out") / seconds, "{:.1f}".format),
        _numbers("Clock's weight / %", 100 * events["weight"], "{:.2f}".format),
    ]


def inputs(evidence: Evidence) -> dict[str, str]:
    summary, attrs = evidence.summary, evidence.result.attrs
    described = {name.replace("_", " ").capitalize(): str(attrs[name]) for name in _DESCRIBING if name in attrs}
    return {"Span": summary.span(), "Clocks": summary.census(), **described}


def settings(evidence: Evidence) -> dict[str, str]:
    """Each setting's value, and beside one that was changed, the default for such data."""
    summary = evidence.summary
    usual = dataclasses.replace(summary.recipe, settings=Settings()).with_fitting_defaults()
    values, defaults = json.loads(summary.recipe.to_json()), json.loads(usual.to_json())
    if values["target"] == "GPS" and summary.followed != GPS:
        values["target"] = defaults["target"] = summary.followed
    beside_the_point = ["origin_ns", "daily_solutions"] + ["midnight_jump_ns"] * (not summary.recipe.daily_solutions)
    return {
        name: ("all" if value is None else _plain(value) or "none")
        + f" (changed from {_plain(defaults[name])})" * (value != defaults[name])
        for name, value in values.items()
        if name not in beside_the_point
    }


def _plain(value: Any) -> str:
    if isinstance(value, list):
        return ("; " if value and isinstance(value[0], list) else ", ").join(map(_plain, value))
    return f"{value:.8g}" if isinstance(value, float) else str(value)
