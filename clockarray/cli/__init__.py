"""The command line. Each module in `commands` holds one command of its name, and imports the heavy code late.

Imports anything.
"""

import atexit
import errno
import gc
import importlib
import pkgutil
import warnings
from typing import Any

import click

from clockarray import __version__
from clockarray.cli import commands
from clockarray.model.errors import ClockarrayError, ClockarrayWarning


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(module.name for module in pkgutil.iter_modules(commands.__path__))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        command: click.Command = getattr(importlib.import_module(f"{commands.__name__}.{cmd_name}"), cmd_name)
        return command

    def invoke(self, ctx: click.Context) -> Any:
        gc.set_threshold(100_000, 20, 100)  # each full collection of all that is imported costs a tenth of a second
        atexit.register(gc.freeze)  # and Python would make several as it ends
        with warnings.catch_warnings():
            warnings.simplefilter("default", ClockarrayWarning)
            warnings.showwarning = _show_warning
            try:
                return super().invoke(ctx)
            except ClockarrayError as error:
                raise click.ClickException(str(error)) from error
            except MemoryError as error:
                raise _out_of_memory(error) from error
            except RuntimeError as error:
                if "can't start new thread" not in str(error):  # as under `ulimit -v`
                    raise
                raise _out_of_memory(error) from error
            except BrokenPipeError:  # as from `| head`; click ends quietly
                raise
            except OSError as error:
                if error.errno == errno.ENOMEM:
                    raise _out_of_memory(error) from error
                cause = f"{error.filename}: {error.strerror}" if error.filename else str(error)
                raise click.ClickException(cause) from error


def _out_of_memory(error: Exception) -> click.ClickException:
    return click.ClickException(
        f"Out of memory{f' ({error})' if str(error) else ''}. Read fewer clocks or days (--clocks, --from, --to) or a "
        "longer --interval. `clockarray reprocess` forms a timescale week by week."
    )


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    click.echo(f"Warning: {message}", err=True)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="clockarray")
def main() -> None:
    """GNSS clocks: read Clock RINEX, form the IGS ensemble timescale, measure stability and day-boundary jumps.

    \b
    Examples:
      clockarray demo
      clockarray run 'igs1997*.clk.Z' -o out
      clockarray stability out/timescale.nc --clocks WSRT,BRUX

    Exit codes: 0 done, 1 bad input or failed work, 2 wrong usage, 3 done but for files that are listed as left out.
    """
