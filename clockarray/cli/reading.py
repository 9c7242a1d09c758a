"""How every command reads its inputs, and keeps from writing over them."""

import os
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import click
import xarray as xr
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

import clockarray as ca
from clockarray.archive.folder.journal import Journal
from clockarray.cli.options import EXIT_INCOMPLETE, is_given, said_of
from clockarray.io.files.text import PathLike, printable
from clockarray.io.finding import JOURNAL, format_of, list_files, named_files
from clockarray.io.stations.add_metadata import Described
from clockarray.io.tables.options import TableOptions
from clockarray.model.errors import ClockarrayError, ClockarrayWarning, FileFormatError
from clockarray.model.selection import Selection
from clockarray.opening.open_clocks import open_inputs

_LEFT_OUT = "clockarray.left_out"


def read_inputs(
    inputs: Iterable[PathLike],
    *,
    outputs: Iterable[PathLike | None] = (),
    quiet: bool = False,
    metadata: Sequence[str] = (),
    clocks: list[str] | None = None,
    start: str | None = None,
    end: str | None = None,
    interval: str | None = "5min",
    product: str | None = None,
    skip_bad: bool = False,
    predicted: bool = False,
    thin_tables: bool = True,
) -> xr.Dataset:
    """`open_clocks` with the options of `options.any_clocks` and `options.metadata`, and a progress bar on a terminal.

    `outputs` are the files that the command will write: if one is an input, nothing is read. Files that `skip_bad`
    leaves out are listed when the command ends, and it then exits with 3. Without `thin_tables`, only an
    interval that the user named applies to a table.
    """
    inputs = list(inputs)
    selection = Selection.of(interval, clocks, start, end)
    refuse_overwriting([*inputs, *named_files(metadata)] if metadata else inputs, outputs)
    console = Console(stderr=True)
    columns = ("Reading", BarColumn(), MofNCompleteColumn(), "files", TimeRemainingColumn())
    with Progress(*columns, console=console, transient=True, disable=quiet or not console.is_terminal) as progress:
        task = progress.add_task("", total=None)
        try:
            ds = open_inputs(
                inputs,
                selection,
                product,
                leave_out if skip_bad else None,
                lambda done, total: progress.update(task, completed=done, total=total),
                predicted=predicted,
                table=table_options(interval if is_given("interval") else None if thin_tables else "finest"),
            )
        except FileFormatError as error:
            if len(list_files(inputs)) == 1 or "(--" in error.cause:  # which names a better remedy
                raise
            raise ClockarrayError(f"{error}\nPass --skip-bad to go on without it.") from error
    unused = [f"--{name.replace('_', '-')}" for name in said_of("clocks") if name != "date_order"]
    if unused and not any(format_of(path) == "table" for path in list_files(inputs)):
        warnings.warn(
            f"{inputs[0]} is no table, so it is read without {', '.join(unused)}.", ClockarrayWarning, stacklevel=1
        )
    return ca.add_metadata(ds, *described(metadata)) if metadata else ds


def table_options(interval: str | None) -> TableOptions:
    return TableOptions(interval=interval, **said_of("clocks"))


def described(metadata: Iterable[str]) -> list[Described]:
    """The files of `options.metadata`, with what the options say of their columns."""
    return [Described.of(name, **said_of("metadata")) for name in metadata]


def refuse_overwriting(inputs: Iterable[PathLike], outputs: Iterable[PathLike | None]) -> None:
    """Raise `ClockarrayError` if an output is one of the files that `inputs` names, under whatever name or link."""
    existing = {_identity(path): path for path in outputs if path is not None and Path(path).is_file()}
    for path in _files_behind(inputs) if existing else ():
        if Path(path).exists() and (output := existing.get(_identity(path))):
            raise ClockarrayError(f"{os.fspath(output)} is also an input, and would be lost. Choose another output.")


def _files_behind(inputs: Iterable[PathLike]) -> Iterator[PathLike]:
    for path in list_files(inputs):
        yield path
        if Path(path).name == JOURNAL:
            yield from (Path(path).parent / own for own in Journal.read(Path(path).parent).own)


def leave_out(error: FileFormatError) -> None:
    """Note a file that the running command goes on without. They are listed at its end, and it exits with 3."""
    context = click.get_current_context()
    if _LEFT_OUT not in context.meta:
        context.meta[_LEFT_OUT] = context.with_resource(_LeftOut())
    if all(error.path != known.path for known in context.meta[_LEFT_OUT]):  # a command may read its input twice
        context.meta[_LEFT_OUT].append(error)


class _LeftOut(list[FileFormatError]):
    def __enter__(self) -> "_LeftOut":
        return self

    def __exit__(self, *_: object) -> None:
        click.echo(f"Left out {len(self)} file{'s' * (len(self) > 1)}:", err=True)
        for error in self:
            click.echo(f"  {printable(str(error))}", err=True)
        if sys.exception() is None:  # a failure keeps its own message and code
            raise click.exceptions.Exit(EXIT_INCOMPLETE)


def _identity(path: PathLike) -> tuple[int, int]:
    status = Path(path).stat()
    return status.st_dev, status.st_ino
