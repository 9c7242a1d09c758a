"""Options that several commands share, so that each has one name and one meaning."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal

import click

Command = Callable[..., Any]

EXIT_INCOMPLETE = 3

_SAID = "clockarray.tables"


def names_in(value: str) -> list[str]:
    """An empty value, as from an unset shell variable, must not pass for the option's default."""
    if names := [name.strip() for name in value.split(",") if name.strip()]:
        return names
    raise click.BadParameter(f"{value!r} names nothing. Give a value, or leave the option out.")


def split_names(_context: click.Context, _option: click.Parameter, values: tuple[str, ...]) -> list[str] | None:
    """Callback for a repeatable option whose values may also be joined by commas."""
    return [name for value in values for name in names_in(value)] or None


def is_given(name: str) -> bool:
    """Whether the user named this parameter of the running command, even with its default value."""
    return click.get_current_context().get_parameter_source(name) is not click.core.ParameterSource.DEFAULT


def together(*decorators: Callable[[Command], Command]) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def said_of(table: Literal["clocks", "c0", "series", "metadata"]) -> dict[str, Any]:
    """What the running command's options say of this kind of table, as its reader's keyword arguments."""
    said = click.get_current_context().meta.get(_SAID, {})
    return {**said.get("dates", {}), **said.get(table, {})}


def _about(
    table: str, flag: str, parse: Callable[[str], Any] = lambda text: text, **details: Any
) -> Callable[[Command], Command]:
    """An option that the command does not get as an argument, but from `said_of`."""
    name = flag.removeprefix("--").removeprefix(f"{table}-").replace("-", "_")

    def keep(context: click.Context, _option: click.Parameter, value: Any) -> None:
        if value is not None:
            context.meta.setdefault(_SAID, {}).setdefault(table, {})[name] = parse(value)

    return click.option(flag, expose_value=False, callback=keep, **details)


def _roles_in(text: str) -> dict[str, str] | str:
    pairs = [name.partition("=") for name in names_in(text)]
    if len(pairs) > 1 and not all(sign for _, sign, _ in pairs):
        raise click.BadParameter(f"write each column as ROLE=COLUMN, not as in {text!r}.")
    return {role.strip(): column.strip() for role, _, column in pairs} if "=" in text else pairs[0][0]


def _own_table(name: str, example: str, unit: str) -> Callable[[Command], Command]:
    whose = "--temperature or --correlate" if name == "series" else f"--{name}"
    words = f"The columns of your own table for {whose}, by heading or number: {example}."
    return together(
        _about(name, f"--{name}-columns", _roles_in, metavar="ROLE=COLUMN", help=words),
        _about(name, f"--{name}-unit", metavar="UNIT", help=unit),
    )


inputs = click.argument("inputs", metavar="INPUT...", nargs=-1, required=True)
quiet = click.option("-q", "--quiet", is_flag=True, help="Print only warnings and errors.")
skip_bad = click.option("--skip-bad", is_flag=True, help="Go on without unreadable files, list them, and exit with 3.")
metadata = together(
    click.option(
        "--metadata",
        metavar="FILE",
        multiple=True,
        help="The clocks' standards, from IGSNetwork.csv, site logs, the satellite SINEX or your table. Repeatable.",
    ),
    _own_table("metadata", "standard=Type,from=3", "Of its positions, such as km."),
)
c0_table = _own_table("c0", "c0=3,time=1", "Of its C0, such as ns.")
series_table = _own_table("series", "temperature=T,station=2,time=1", "Of its temperatures: C, F or K.")
date_order = _about(
    "dates", "--date-order", type=click.Choice(["dmy", "mdy", "ymd"]), help="Of dates such as 03/04/2018 in any table."
)
rinex_version = click.option(
    "--rinex-version",
    type=click.Choice(["3.00", "3.04"]),
    help="Of the RINEX files. By default 3.00, unless a clock's name has more than four characters.",
)
output_folder = click.option(
    "-o",
    "--output",
    required=True,
    metavar="DIR",
    type=click.Path(file_okay=False, path_type=Path),
    help="Folder to write to.",
)
output_table = click.option(
    "-o",
    "--output",
    metavar="FILE",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Write the result to a .csv or .nc file instead of printing it.",
)

# These reach a command as the keyword arguments of `open_clocks`.
reading = together(
    click.option(
        "--clocks",
        metavar="NAMES",
        multiple=True,
        callback=split_names,
        help="Read only these clocks: names or patterns, such as WSRT,BRUX,'G*'.",
    ),
    click.option("--from", "start", metavar="DATE", help="First day or epoch to read."),
    click.option("--to", "end", metavar="DATE", help="Last day or epoch to read."),
    click.option(
        "--interval",
        default="5min",
        show_default=True,
        help="Keep the epochs on this grid; 'finest' keeps all. Data with a longer interval keep theirs. For a log "
        "without times, give the time between its readings.",
    ),
    click.option("--product", metavar="NAME", help="The product to read where the input holds several, such as igs."),
    skip_bad,
)
predicted = click.option("--predicted", is_flag=True, help="Read the predicted clocks of SP3 files, not the observed.")

# The arguments of `read_table`.
tables = together(
    _about("clocks", "--unit", metavar="UNIT", help="Of a table's readings, if it gives none: s, ns, ps, Hz, ppb..."),
    _about(
        "clocks",
        "--quantity",
        type=click.Choice(["phase", "frequency"]),
        help="What a table holds. A frequency is fractional, unless --nominal is given.",
    ),
    _about(
        "clocks", "--nominal", metavar="HZ", type=float, help="The nominal frequency of readings in Hz, such as 10e6."
    ),
    _about(
        "clocks",
        "--columns",
        names_in,
        metavar="COLUMNS",
        help="A table's columns of readings, by heading or by number from 1.",
    ),
    _about(
        "clocks",
        "--time-column",
        names_in,
        metavar="COLUMNS",
        help="Its column of times; or date,time; or year,month,day...",
    ),
    _about("clocks", "--name-column", metavar="COLUMN", help="Its column that names each row's clock."),
    _about(
        "clocks",
        "--time-format",
        type=click.Choice(["mjd", "jd", "unix", "excel", "seconds"]),
        help="What a time column of plain numbers counts.",
    ),
    date_order,
    _about(
        "clocks",
        "--resample",
        type=click.Choice(["interpolate", "mean"]),
        help="Put a table's uneven readings on a grid of --interval.",
    ),
    _about("clocks", "--reference", metavar="NAME", help="What a table's readings are against, such as 'UTC(PTB)'."),
    _about(
        "clocks",
        "--master",
        metavar="NAME",
        help="As --reference, if that is one of your clocks: adds it with a phase of 0.",
    ),
)
# For a command that reads clocks in any format.
any_clocks = together(reading, predicted, tables)
