"""`clockarray demo`"""

from pathlib import Path
from typing import Any

import click

from clockarray.cli import options, timescale_options


@click.command()
@click.option(
    "-o",
    "--output",
    default="demo-output",
    show_default=True,
    metavar="DIR",
    type=click.Path(file_okay=False, path_type=Path),
    help="Folder to write to.",
)
@click.option("--days", type=click.IntRange(min=1), default=14, show_default=True, help="Days to simulate.")
@click.option("--seed", type=click.IntRange(min=0), default=0, show_default=True, help="Picks another network.")
@timescale_options.products
@options.rinex_version
@timescale_options.timescale
@options.quiet
def demo(
    output: Path,
    days: int,
    seed: int,
    rinex: bool,
    rinex_version: str | None,
    no_report: bool,
    quiet: bool,
    **others: Any,
) -> None:
    """Try clockarray on a simulated network, whose true time is known.

    Simulates 118 clocks like those of the IGS in 2002, with resets, outliers, steps and gaps; writes them to DIR/input
    as Clock RINEX; does on those files what `run` does; and holds the scale against the truth.

    \b
    Examples:
      clockarray demo
      clockarray demo --days 30 --method adaptive -o month
    """
    timescale_options.check_rinex_options(rinex, rinex_version)

    import clockarray as ca
    from clockarray.cli import timescale_run as steps
    from clockarray.cli.compiling import compile_notice, compiling_ahead
    from clockarray.cli.progress import working
    from clockarray.cli.rinex_output import write_rinex
    from clockarray.report.truth import truth_facts

    arguments = timescale_options.take_ensemble_arguments(others)
    with compile_notice(quiet), compiling_ahead(not no_report) as compiled:
        with working("Simulating", quiet):
            simulated = ca.simulate(days, seed=seed)
            files = write_rinex([simulated], output / "input")
        ds = steps.read_clocks(files, output, rinex=rinex, quiet=quiet)
        # What real files would lack, or get from --metadata. The ensemble carries the truth along, and never reads it.
        known = simulated.reset_coords()[["true_time", "standard", "latitude", "longitude"]]
        ds = ds.merge(known.set_coords(["standard", "latitude", "longitude"]), join="left", combine_attrs="override")
        result = steps.form_timescale(ds, output, arguments, compiled, quiet)
        written = steps.write_products(
            result,
            output,
            rinex=[result] if rinex else None,
            rinex_version=rinex_version,
            report=not no_report,
            quiet=quiet,
        )
        if not quiet:
            steps.print_summary(result, [output / "input", *written], truth_facts(result))
