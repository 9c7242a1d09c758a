"""`clockarray run`"""

from pathlib import Path
from typing import Any

import click

from clockarray.cli import options, timescale_options


@click.command()
@options.inputs
@options.output_folder
@timescale_options.products
@options.rinex_version
@timescale_options.timescale
@options.metadata
@options.any_clocks
@options.quiet
def run(
    inputs: tuple[str, ...],
    output: Path,
    rinex: bool,
    rinex_version: str | None,
    no_report: bool,
    quiet: bool,
    **others: Any,
) -> None:
    """Form the ensemble timescale, and realign the clocks to it.

    INPUT is Clock RINEX, SP3, Circular T, NetCDF or tables: files, folders or patterns in quotes. Writes
    DIR/timescale.nc and DIR/report.html, replacing those of an earlier run, and prints a summary. For years of
    files, see `reprocess`.

    \b
    Examples:
      clockarray run 'igs1997*.clk.Z' -o out
      clockarray run products/ --product igs --metadata IGSNetwork.csv --rinex -o out
      clockarray run lab.nc --members HM1,HM2,CS1 --steer-to HM1 -o out
      clockarray run log.csv --unit ns --master HM1 -o out
    """
    timescale_options.check_rinex_options(rinex, rinex_version)

    from clockarray.cli.compiling import compile_notice, compiling_ahead

    with compile_notice(quiet), compiling_ahead(not no_report) as compiled:
        from clockarray.cli import timescale_run as steps
        from clockarray.cli.rinex_output import at_every_epoch

        arguments = timescale_options.take_ensemble_arguments(others)
        files = steps.input_files(inputs, output)
        ds = steps.read_clocks(files, output, rinex=rinex, quiet=quiet, **others)
        result = steps.form_timescale(ds, output, arguments, compiled, quiet)
        realigned = [result] if options.is_given("interval") else at_every_epoch(result, files, others)
        written = steps.write_products(
            result,
            output,
            rinex=realigned if rinex else None,
            rinex_version=rinex_version,
            report=not no_report,
            quiet=quiet,
        )
        if not quiet:
            steps.print_summary(result, written)
