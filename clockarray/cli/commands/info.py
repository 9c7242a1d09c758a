"""`clockarray info`."""

import functools

import click

from clockarray.cli import options


@click.command()
@options.inputs
@click.option("--each-clock", is_flag=True, help="Describe every file in full, with a line for each clock.")
@click.option("--interval", help="The time between the readings of a log without times, or the grid of --resample.")
@options.tables
@options.skip_bad
@options.quiet
def info(inputs: tuple[str, ...], each_clock: bool, interval: str | None, skip_bad: bool, quiet: bool) -> None:
    """Say what files hold: clocks, span, gaps and alignment.

    One file is described in full. Several get a line each, followed by the days that are missing. With
    --quiet, it only checks that the files can be read.

    \b
    Examples:
      clockarray info igs19970.clk.Z
      clockarray info products/ --skip-bad
      clockarray info out/timescale.nc --each-clock
    """
    from clockarray.cli.reading import leave_out, table_options
    from clockarray.cli.tables import print_facts, print_table
    from clockarray.io.finding import list_files
    from clockarray.io.rinex.read_many import read_each
    from clockarray.opening.contents import missing_days, overview, summarise

    paths = list_files(inputs)
    summaries = read_each(
        functools.partial(summarise, table=table_options(interval)), paths, leave_out if skip_bad else None
    )
    if not summaries:
        raise click.ClickException("None of the input files could be read.")
    if quiet:
        return
    if len(paths) == 1 or each_clock:
        for summary in summaries:
            print_facts(summary.facts, title=summary.path)
            if each_clock and len(summary.clocks):
                print_table(summary.clocks, formats={"interval (s)": "g"})
    else:
        print_table(overview(summaries))
        print_facts({each.path: each.facts["Warning"] for each in summaries if "Warning" in each.facts})
    if len(paths) > 1:
        print_facts({f"Days missing from {name}": days for name, days in missing_days(summaries).items()})
