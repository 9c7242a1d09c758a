"""Which clocks need a look from those who run them, and why."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from clockarray.jumps.level_changes import jump_level_changes
from clockarray.model.flags import Flag
from clockarray.model.units import DAY
from clockarray.report import wording
from clockarray.report.evidence import Evidence, Lacking

_WEIGHT_THAT_MATTERS = 0.01
_LARGE_JUMPS = 600e-12  # s, rms; five times the paper's best stations
_FEWEST_JUMPS = 3
_RISE = 2.0
_RECENT_DAYS = 366
_LEAST_COVERAGE = 0.9

_Findings = Iterator[tuple[str, str]]


def rules(evidence: Evidence) -> str:
    """In words, when a clock needs attention."""
    last = "at the last epoch" if evidence.summary.interval >= DAY else "on the last day"
    has_jumps = evidence.has_jumps and evidence.summary.has_stations
    masers = "hydrogen masers that were too noisy for the scale"
    jumps = "stations whose day-boundary jumps exceed 600 ps rms, or have doubled within the last year"
    return (
        "Listed are clocks that carry 1 % of the weight on some day and have a reset, a frequency step, data at under "
        f"90 % of the epochs, or none {last}; {f'{masers}; and {jumps}' if has_jumps else f'and {masers}'}. "
        + evidence.since(_last_year(evidence)["epoch"].values[0])
    )


def _last_year(evidence: Evidence) -> xr.Dataset:
    """What happened to a clock before that needs nobody's attention now."""
    days = evidence.recent["epoch"].values.astype("M8[D]")
    return evidence.recent.isel(epoch=slice(np.searchsorted(days, days[-1] - _RECENT_DAYS, "right"), None))


def needing_attention(evidence: Evidence) -> dict[str, list[str]]:
    """The findings for each clock, by the `rules`; the heaviest clocks first."""
    recent = _last_year(evidence)
    weight = pd.DataFrame(recent["weight"].values.T, recent.indexes["epoch"], recent.indexes["clock"])
    daily = weight.fillna(0).resample("D").mean()
    mattering = daily.columns[daily.max() >= _WEIGHT_THAT_MATTERS]
    found = [*_gaps(recent, mattering), *_noisy_masers(recent)]
    if not isinstance(events := evidence.events, Lacking):
        found += _breaks(events[events["clock"].isin(mattering) & (events["time"] >= recent["epoch"].values[0])])
    if not isinstance(evidence.jumps, Lacking):
        found += _jumps(evidence.jumps, recent)
    findings = defaultdict(list)
    for clock, finding in found:
        findings[clock].append(finding)
    return {clock: findings[clock] for clock in evidence.summary.clocks.index if clock in findings}


def _breaks(events: pd.DataFrame) -> _Findings:
    for (clock, kind), rows in events[events["event"] != "hold-out"].groupby(["clock", "event"]):
        largest = rows.iloc[int(np.argmax(rows["size"].abs().fillna(0)))]
        size = wording.phase(largest["size"]) if kind == "reset" else wording.deviation(largest["size"])
        what = f"a {kind}" if len(rows) == 1 else f"{wording.counted(len(rows), str(kind))}, the largest"
        yield str(clock), f"{what}{f' of {size}' * bool(np.isfinite(largest['size']))} on {largest['time']:%Y-%m-%d}"


def _gaps(recent: xr.Dataset, clocks: pd.Index) -> _Findings:
    present = recent["phase"].notnull()
    present = present.isel(epoch=present.any("clock").values).sel(clock=clocks)
    days = present["epoch"].values.astype("M8[D]")
    for clock, row in zip(clocks, present.values, strict=True):
        if not row[days == days[-1]].any():
            yield clock, f"no data after {days[row][-1]}"
        elif row.mean() < _LEAST_COVERAGE:
            yield clock, f"data at only {np.floor(100 * row.mean()):.0f} % of the epochs"


def _noisy_masers(recent: xr.Dataset) -> _Findings:
    if "standard" in recent.variables:
        flag = recent["flag"].isel(clock=recent["standard"].values == "H-maser")
        days = recent["epoch"].values.astype("M8[D]")
        for clock, row in zip(flag["clock"].values, flag.values, strict=True):
            if count := np.unique(days[row & Flag.TOO_NOISY > 0]).size:
                yield clock, f"listed as a hydrogen maser, but too noisy on {wording.counted(count, 'day')}"


def _jumps(jumps: xr.Dataset, recent: xr.Dataset) -> _Findings:
    stations = recent["clock"].values[recent["kind"].values != "satellite" if "kind" in recent.variables else ...]
    jumps = jumps.isel(clock=jumps["clock"].isin(stations).values, boundary=slice(-_RECENT_DAYS, None))
    current = jumps["jump"].sel(boundary=slice(recent["epoch"].values[0], None))
    for clock, row in zip(current["clock"].values, current.values, strict=True):
        row = row[np.isfinite(row)]
        if row.size >= _FEWEST_JUMPS and (rms := np.sqrt(np.mean(row**2))) > _LARGE_JUMPS:
            yield clock, f"day-boundary jumps of {wording.phase(rms)} rms"
    if jumps.sizes["boundary"] < 40 or not jumps.sizes["clock"]:  # a change needs 20 jumps on each side
        return
    levels = jump_level_changes(jumps)
    for clock, change, level in zip(*(levels[name].values for name in ("clock", "change", "level")), strict=True):
        if change.any() and level[last := np.flatnonzero(change)[-1]] >= _RISE * level[last - 1]:
            day = levels["boundary"].values[last].astype("M8[D]")
            yield (
                clock,
                f"jumps rose from {wording.phase(level[last - 1])} to {wording.phase(level[last])} rms on {day}",
            )
