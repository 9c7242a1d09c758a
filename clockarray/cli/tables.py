"""Results on the terminal, and in the file that `-o` names."""

import numbers
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from clockarray.io.files.text import printable
from clockarray.io.netcdf import to_netcdf
from clockarray.io.tables.write_csv import to_csv
from clockarray.model.errors import ClockarrayError

Format = str | Callable[[Any], str]

_UNBOUNDED = 10_000  # columns of text


def print_table(
    frame: pd.DataFrame,
    *,
    title: str | None = None,
    formats: Mapping[Any, Format] | None = None,
    note: str | None = None,
) -> None:
    """Print a DataFrame, with its index if that is named. Nothing in it is read as markup, and nothing is cut off.

    `formats` gives a column a format specification such as ".1f", or a function. A missing value is left blank.
    """
    if any(name is not None for name in frame.index.names):
        frame = frame.reset_index()
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    columns = []
    for name, column in frame.items():
        style = (formats or {}).get(name) or _default_format(column)
        is_number = pd.api.types.is_numeric_dtype(column) or name in (formats or {})
        table.add_column(
            Text("\n".join(map(printable, str(name).split("\n")))), justify="right" if is_number else "left"
        )
        columns.append([Text(printable(_cell(value, style))) for value in column])
    for row in zip(*columns, strict=True):
        table.add_row(*row)
    console = Console(width=_UNBOUNDED)  # a narrow terminal wraps the lines, which loses less than cutting cells
    if title:
        console.print(Text(printable(title), "bold"))
    console.print(table)
    if note:
        console.print(Text("\n".join(map(printable, note.split("\n"))), "dim"))


def print_facts(facts: Mapping[str, str], *, title: str | None = None) -> None:
    """Print labelled lines of text."""
    console = Console(soft_wrap=True)
    if title:
        console.print(Text(printable(title), "bold"))
    width = max(map(len, facts), default=0) + 2
    for label, text in facts.items():
        console.print(Text.assemble((printable(label).ljust(width), "dim"), printable(text)))


def check_result_path(path: Path | None) -> None:
    """Refuse, before any work, a name that `write_result` would refuse."""
    if path is not None and path.suffix.lower() not in (".csv", ".nc"):
        raise ClockarrayError(f"{path}: the output's name must end in .csv or .nc.")


def write_result(result: xr.Dataset | pd.DataFrame, path: Path) -> None:
    """Write to .csv, a row for each combination of the dimensions, or to .nc, as the name says. Atomic."""
    check_result_path(path)
    if path.suffix.lower() == ".csv":
        to_csv(result, path)
    else:
        to_netcdf(result if isinstance(result, xr.Dataset) else xr.Dataset.from_dataframe(result), path)


def _default_format(column: "pd.Series[Any]") -> Format:
    if column.dtype.kind != "M":
        return lambda value: format(value, ".4g" if _is_fraction(value) else "")
    times = column.dropna()
    if (times == times.dt.normalize()).all():
        return "%Y-%m-%d"
    return "%Y-%m-%d %H:%M:%S" if times.dt.second.any() else "%Y-%m-%d %H:%M"


def _is_fraction(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral)


def _cell(value: Any, style: Format) -> str:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if isinstance(value, str) and isinstance(style, str):
        return value
    return style(value) if callable(style) else format(value, style)
