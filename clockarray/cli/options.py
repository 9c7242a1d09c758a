"""Options that several commands share, so that each has one name and one meaning."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

Command = Callable[..., Any]

EXIT_INCOMPLETE = 3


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


inputs = click.argument("inputs", metavar="INPUT...", nargs=-1, required=True)
quiet = click.option("-q", "--quiet", is_flag=True, help="Print only warnings and errors.")
skip_bad = click.option("--skip-bad", is_flag=True, help="Go on without unreadable files, list them, and exit with 3.")
metadata = click.option(
    "--metadata",
    metavar="FILE",
    multiple=True,
    help="The clocks' standards, from IGSNetwork.csv, site logs, the satellite SINEX or your own table. Repeatable.",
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
        "--interval", default="5min", show_default=True, help="Keep the epochs on this grid; 'finest' keeps all."
    ),
    click.option("--product", metavar="NAME", help="The product to read where the input holds several, such as igs."),
    skip_bad,
)
