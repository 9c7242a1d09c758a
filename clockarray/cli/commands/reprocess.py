"""`clockarray reprocess`"""

from pathlib import Path
from typing import Any

import click

from clockarray.cli import options, timescale_options


@click.command()
@click.argument("inputs", metavar="INPUT...", nargs=-1)
@options.output_folder
@click.option(
    "--workers", metavar="N", type=click.IntRange(min=1), help="Cores of this machine to work on.  [default: all]"
)
@click.option("--scheduler", metavar="ADDRESS", help="Work on this Dask cluster instead, such as tcp://head:8786.")
@click.option("--start-over", is_flag=True, help="Replace the archive in DIR, as changed settings require.")
@click.option(
    "--replace", is_flag=True, help="Take INPUT even where it is a lesser or shorter product, or has been removed."
)
@click.option(
    "--remove",
    metavar="DAYS",
    multiple=True,
    help="Take days out of the archive: 2018-04-17, 2018-04 or 2018-04-17/2018-04-19. Repeatable; needs no INPUT.",
)
@timescale_options.products
@options.rinex_version
@timescale_options.timescale
@options.metadata
@options.date_order
@options.reading
@options.quiet
def reprocess(inputs: tuple[str, ...], output: Path, no_report: bool, quiet: bool, **others: Any) -> None:
    """Form the timescale of years of files, and keep it current.

    INPUT is Clock RINEX or SP3: files, folders or patterns in quotes. DIR gets a NetCDF file of clocks for each week,
    and the jumps and daily deviations of each year; the other commands take DIR as their input. Run again, it adds new
    days, and goes back only as far as a changed or late file. It can be stopped at any moment.

    \b
    Examples:
      clockarray reprocess products/ -o archive
      clockarray reprocess products/ --product igs --rinex --quiet -o archive
      clockarray reprocess --remove 2018-04-17 -o archive
      clockarray reprocess '/data/igs/*/igs*.clk.Z' --scheduler tcp://head:8786 -o /data/archive
    """
    if not (inputs or others["remove"]):
        raise click.UsageError("Missing argument 'INPUT...'.")
    if others["workers"] and others["scheduler"]:
        raise click.UsageError("--workers is for this machine and --scheduler for your cluster: give only one.")
    timescale_options.check_rinex_options(others["rinex"], others["rinex_version"])

    from clockarray.archive.arguments import Arguments
    from clockarray.archive.update import update
    from clockarray.cli.compiling import compile_notice
    from clockarray.cli.reading import described, leave_out
    from clockarray.cli.tables import print_facts
    from clockarray.model.selection import Selection

    ensemble = timescale_options.take_ensemble_arguments(others)
    selection = Selection.of(*(others.pop(name) for name in ("interval", "clocks", "start", "end")))
    product, metadata = others.pop("product"), described(others.pop("metadata")) or None
    how = {"report": not no_report, "progress": not quiet, "every_epoch": not options.is_given("interval"), **others}
    with compile_notice(quiet):
        outcome = update(Arguments.of(inputs, output, selection, product, ensemble, metadata, **how))
    for error in outcome.left_out:
        leave_out(error)
    if not quiet:
        print_facts(outcome.facts())
