"""What a file holds: its clocks, span, gaps and alignment."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from clockarray.archive.folder.dataset import read_archive
from clockarray.archive.folder.journal import Journal
from clockarray.io.bipm.circular_t import NO_SECTION_1, join_tables, read_circular_t
from clockarray.io.finding import format_of
from clockarray.io.netcdf.layout import VERSION_ATTRIBUTE
from clockarray.io.netcdf.read import read_clock_netcdf, read_netcdf
from clockarray.io.rinex.alignment import predicted_from, reference_of
from clockarray.io.rinex.fields import LEAP_SECOND
from clockarray.io.rinex.grid import GPS_TIME, read_clock_records, read_notes
from clockarray.io.rinex.products import identify
from clockarray.io.rinex.record_table import refuse_conflicts
from clockarray.io.rinex.records import Records
from clockarray.io.sp3.header import SP3
from clockarray.io.tables.options import TableOptions
from clockarray.io.tables.read_table import read_tables
from clockarray.model import schema
from clockarray.model.kernel import Ints
from clockarray.model.reference import PREDICTED_FROM
from clockarray.model.selection import DAY, MJD_OF_1970, SECOND, Selection, day_text, time_text

LISTED = 5
_KINDS = {"AR": "station", "AS": "satellite", "CR": "calibration", "DR": "discontinuity", "MS": "monitor"}


@dataclass(frozen=True)
class Summary:
    """`facts` are in words. `clocks` has a row for each clock, and `days` numbers the days with data since 1970."""

    path: str
    facts: dict[str, str]
    clocks: pd.DataFrame
    days: Ints


def summarise(path: str, table: TableOptions | None = None) -> Summary:
    """Of a file in any format, or of an archive by its journal. Raises `FileFormatError`."""
    match format_of(path):
        case "archive":
            return _of_archive(Path(path).parent)
        case "netcdf":
            return _of_netcdf(path)
        case "circular_t":
            return _of_circular_t(path)
        case "table":
            ds = read_tables([path], table, Selection.of(None))
            return _summary(path, {"Format": "table", **_attributes_in_words(ds)}, list(_rows(ds)), {})
    return _of_product(path)


def overview(summaries: Iterable[Summary]) -> pd.DataFrame:
    """A row for each file."""
    columns = ("Product", "First epoch", "Last epoch", "Interval", "Clocks", "Gaps", "Aligned to")
    rows = [{"File": Path(each.path).name} | {name: each.facts.get(name) for name in columns} for each in summaries]
    frame = pd.DataFrame(rows, columns=["File", *columns])
    frame["Gaps"] = [text and text.partition(":")[0] for text in frame["Gaps"].fillna("")]
    return frame


def missing_days(summaries: Iterable[Summary]) -> dict[str, str]:
    """For each product, the days between its first and last that no file holds."""
    days: dict[str, set[int]] = {}
    for summary in summaries:
        if summary.facts["Format"] != "table":  # which has no days of its own
            days.setdefault(summary.facts.get("Product", "unnamed"), set()).update(summary.days.tolist())
    return {name: text for name, held in days.items() if held and (text := _days_lacking(held)) != "none"}


def _days_lacking(held: set[int]) -> str:
    return _listed([day_text(day * DAY) for day in range(min(held), max(held)) if day not in held])


def _of_product(path: str) -> Summary:
    file = identify(path)
    records = read_clock_records(file)
    refuse_conflicts(records)
    header = records.header
    counts = Counter(np.array(records.types, object)[records.series].tolist())
    series = list(_series(records))
    clocks = [each for each in series if each[0] != GPS_TIME]
    facts = {
        "Format": f"{'SP3' if header.file_type == SP3 else 'Clock RINEX'} {header.version}".strip(),
        "Product": file.product,
        "Producer": f"{header.analysis_center} {header.analysis_center_name}".strip(),
        "Program": " ".join(f"{header.program} {header.created}".split()),
        "Time system": header.time_system,
        "Aligned to": reference_of(header, file.series),
        "Predicted from": predicted_from(header),
        "GPS time": "given as AR GPST" if len(clocks) < len(series) else "not given",
        "Frame": header.reference_frame,
        "Records": ", ".join(f"{count:,} {kind}" for kind, count in sorted(counts.items())) or "none",
        "Formal errors": f"in {np.isfinite(records.values[:, 1]).mean():.0%} of the records" if counts else "",
    }
    last_facts = {"Warning": " ".join(read_notes(records, file))}
    if file.is_sp3:
        facts["Records"] = f"{records.series.size:,} observed clock values"
        if (ahead := read_clock_records(file, predicted=True)).series.size:
            span = " to ".join(time_text(epoch) for epoch in (ahead.run_epoch.min(), ahead.run_epoch.max()))
            last_facts = {"Predicted": f"{ahead.series.size:,} more values, {span}"} | last_facts
    return _summary(path, facts, clocks, last_facts)


def _of_circular_t(path: str) -> Summary:
    facts = {"Format": "Circular T, section 1"}
    if not (tables := read_circular_t(path)):
        return _summary(path, facts, [], {"Warning": NO_SECTION_1})
    ds, notes = join_tables(tables)
    facts |= {**_attributes_in_words(ds), "Issues": str(len({table.dates[0] for table in tables}))}
    summary = _summary(path, facts, list(_rows(ds)), {"Warning": " ".join(notes)})
    covered = [np.arange(table.dates[0], table.dates[-1]) - MJD_OF_1970 for table in tables]
    return replace(summary, days=np.unique(np.concatenate(covered)))


def _series(records: Records) -> Iterator[tuple[str, str, Ints]]:
    order = np.argsort(records.series, kind="stable")
    bounds = np.cumsum(np.bincount(records.series))
    for name, kind, rows in zip(records.names, records.types, np.split(order, bounds), strict=False):
        epochs = records.run_epoch[records.run[rows]]
        yield name.upper(), _KINDS[kind], np.unique(epochs[epochs != LEAP_SECOND])


def _of_netcdf(path: str) -> Summary:
    ds = read_netcdf(path)
    version = ds.attrs.get(VERSION_ATTRIBUTE)
    facts = {
        "Format": "NetCDF" + (f", clockarray format {version}" if version else ""),
        **_attributes_in_words(ds),
        "Ensemble": ", ".join(filter(None, [ds.attrs.get("ensemble_method"), "with its state" * (schema.STATE in ds)])),
        "Dimensions": ", ".join(f"{size:,} {dim}" for dim, size in ds.sizes.items() if dim != schema.STATE_DIM),
        "Variables": ", ".join(map(str, ds.data_vars)),
    }
    return _summary(path, facts, list(_rows(read_clock_netcdf(path))) if "phase" in ds else [], {})


def _of_archive(folder: Path) -> Summary:
    """From the journal, so that twenty years take no longer than a week."""
    journal = Journal.read(folder)
    ds, weeks = read_archive(journal), journal.weeks.values()
    days = np.array([day for week in weeks for day in week.days], np.int64)
    held = pd.DataFrame(
        [(name, week.first, week.last) for week in weeks for name in week.clocks], columns=["clock", "first", "last"]
    ).astype({"first": "M8[ns]", "last": "M8[ns]"})
    spans = {"weeks": ("first", "size"), "first week from": ("first", "min"), "last week to": ("last", "max")}
    epochs = ds["epoch"].values.view(np.int64)
    facts = {
        "Format": "archive of `clockarray reprocess`",
        **_attributes_in_words(ds),
        "Clocks": str(ds.sizes["clock"]),
        "First epoch": time_text(epochs[0]),
        "Last epoch": time_text(epochs[-1]),
        "Interval": f"{_step(epochs) / SECOND:g} s",
        "Gaps": _days_lacking(set(days.tolist())),
    }
    clocks = held.groupby("clock").agg(**spans).reset_index()
    return Summary(str(folder), {name: text for name, text in facts.items() if text}, clocks, days)


def _attributes_in_words(ds: xr.Dataset) -> dict[str, str]:
    named = {"Result of": "result", "Product": "product", "Time system": "time_system", "Aligned to": "reference"}
    named["Predicted from"] = PREDICTED_FROM
    return {label: str(ds.attrs.get(name, "")) for label, name in named.items()}


def _rows(ds: xr.Dataset) -> Iterator[tuple[str, str, Ints]]:
    epochs = ds["epoch"].values.view(np.int64)
    kinds = ds["kind"].values if "kind" in ds.variables else [""] * ds.sizes["clock"]
    for name, kind, present in zip(ds["clock"].values, kinds, ds["phase"].notnull().values, strict=True):
        yield str(name), str(kind) or "clock", np.unique(epochs[present])


def _summary(
    path: str, facts: dict[str, str], series: list[tuple[str, str, Ints]], last_facts: dict[str, str]
) -> Summary:
    series = sorted((each for each in series if each[2].size), key=lambda each: each[:2])
    clocks = pd.DataFrame(
        [
            (
                name,
                kind,
                epochs.size,
                *epochs[[0, -1]].view("M8[ns]"),
                _step(epochs) / SECOND or np.nan,
                len(_gaps(epochs)),
            )
            for name, kind, epochs in series
        ],
        columns=["clock", "kind", "values", "first", "last", "interval (s)", "gaps"],
    )
    epochs = np.unique(np.concatenate([np.empty(0, np.int64), *(each[2] for each in series)]))
    if series:
        gapped = clocks[clocks["gaps"] > 0].sort_values("gaps", ascending=False, kind="stable")
        gaps = [f"{time_text(before)} to {time_text(after)}" for before, after in _gaps(epochs)]
        kinds = Counter(clocks["kind"])
        facts |= {
            "Clocks": ", ".join(f"{count} {kind}{'s' * (count > 1)}" for kind, count in sorted(kinds.items())),
            "First epoch": time_text(epochs[0]),
            "Last epoch": time_text(epochs[-1]),
            "Interval": ", ".join(f"{step:g} s" for step in _usual_steps(clocks["interval (s)"])),
            "Gaps": _listed(gaps),
            "Clocks with gaps": _listed(
                [f"{name} ({count})" for name, count in zip(gapped["clock"], gapped["gaps"], strict=True)]
            ),
        }
    if epochs.size > 1 and epochs[-1] % DAY == 0:  # a closing midnight is no day
        epochs = epochs[:-1]
    return Summary(
        path, {name: text for name, text in (facts | last_facts).items() if text}, clocks, np.unique(epochs // DAY)
    )


def _step(epochs: Ints) -> int:
    """The commonest spacing, or 0."""
    steps, counts = np.unique(np.diff(epochs), return_counts=True)
    return int(steps[np.argmax(counts)]) if steps.size else 0


def _usual_steps(steps: "pd.Series[float]") -> list[float]:
    """Without the odd spacings of clocks that have only a few values."""
    counts = steps.value_counts()
    return sorted(counts.index[counts >= 0.02 * counts.sum()][:3])


def _gaps(epochs: Ints) -> Ints:
    """The epochs on both sides of each gap."""
    before = np.flatnonzero(np.diff(epochs) > _step(epochs))
    return np.stack([epochs[before], epochs[before + 1]], axis=1)


def _listed(items: list[str]) -> str:
    return f"{len(items)}: {', '.join(items[:LISTED])}{', ...' * (len(items) > LISTED)}" if items else "none"
