"""`clockarray stability`"""

from pathlib import Path
from typing import Any

import click

from clockarray.cli import options

_KINDS = ("adev", "oadev", "mdev", "tdev", "hdev", "ohdev", "totdev", "theo1", "mtie")

# The options that mean nothing to an analysis, and would otherwise be dropped without a word.
_NOT_WITH = {
    "daily": ("confidence", "limits", "exclude"),
    "hat": ("confidence", "limits", "exclude"),
    "floor": ("confidence", "limits", "by", "plot"),
}


@click.command()
@options.inputs
@click.option("--kind", type=click.Choice(_KINDS, case_sensitive=False), default="oadev", show_default=True)
@click.option(
    "--taus",
    metavar="TAUS",
    multiple=True,
    callback=options.split_names,
    help="Averaging times, such as 300,1h,1d; or octave (the default), decade or all.",
)
@click.option("--detrend", type=click.Choice(["linear", "quadratic"]), help="Take this polynomial off each clock.")
@click.option("--remove-breaks", is_flag=True, help="Take out the resets and steps that the ensemble flagged.")
@click.option("--confidence", type=float, help="Probability between the limits, such as 0.95.  [default: 0.683]")
@click.option("--limits", is_flag=True, help="Print a row for each clock and tau, as is done for up to three clocks.")
@click.option(
    "--by",
    metavar="NAMES",
    multiple=True,
    callback=options.split_names,
    help="Average the clocks that share these coordinates, such as kind, or block,standard.",
)
@click.option("--daily", is_flag=True, help="Give the deviations day by day, and their mean.")
@click.option("--hat", is_flag=True, help="Separate the clocks from their reference by an N-cornered hat.")
@click.option("--floor", is_flag=True, help="Fit daily deviations against rms jumps, for the floor of time transfer.")
@click.option(
    "--exclude",
    metavar="NAMES",
    multiple=True,
    callback=lambda context, option, values: options.split_names(context, option, tuple(filter(str.strip, values))),
    help="Stations that --floor leaves out.",
)
@click.option(
    "--plot",
    metavar="FILE",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Also draw the deviations against tau, in a .png, .svg or .pdf file.",
)
@options.metadata
@options.any_clocks
@options.output_table
@options.quiet
def stability(
    inputs: tuple[str, ...],
    kind: Any,
    taus: list[str] | None,
    detrend: Any,
    remove_breaks: bool,
    confidence: float | None,
    limits: bool,
    by: list[str] | None,
    daily: bool,
    hat: bool,
    floor: bool,
    exclude: list[str] | None,
    plot: Path | None,
    output: Path | None,
    quiet: bool,
    **reading: Any,
) -> None:
    """Allan and related deviations of each clock, across gaps and with confidence limits.

    INPUT is Clock RINEX, SP3, Circular T, the NetCDF file of `run`, or a table or counter's log, which is taken at
    its own interval. A clock is measured against the input's reference, so form the timescale first where that is GPS
    time.

    \b
    Examples:
      clockarray stability phase.txt --interval 1s --unit s --plot adev.png
      clockarray stability counter.txt --interval 1s --nominal 10e6 --kind mdev
      clockarray stability out/timescale.nc --clocks WSRT,BRUX --remove-breaks
      clockarray stability 'igs1997*.clk.Z' --kind ohdev --taus 300,1h,1d -o hdev.csv
      clockarray stability out/timescale.nc --hat --clocks BRUX,PIE1,WAB2
      clockarray stability out/timescale.nc --floor --exclude ONSA,TIDB
    """
    _check_usage(click.get_current_context().params)

    import clockarray as ca
    from clockarray.cli.reading import read_inputs
    from clockarray.cli.stability_tables import plot_stability, print_record, print_stability
    from clockarray.cli.tables import check_result_path, write_result

    check_result_path(output)
    ds = read_inputs(inputs, outputs=[output, plot], quiet=quiet, thin_tables=False, **reading)
    clocks = ca.remove_breaks(ds) if remove_breaks else ds
    chosen = taus[0] if taus and len(taus) == 1 else taus
    if floor:
        days = ca.daily_deviation(clocks, chosen, kind, detrend=detrend)
        result = ca.stability_floor(days, ca.day_boundary_jumps(ds), exclude=exclude or ())
    elif daily:
        result = ca.daily_deviation(clocks, chosen, kind, detrend=detrend)
    elif hat:
        result = ca.cornered_hat(clocks, chosen, kind, detrend=detrend)
    else:
        level: dict[str, Any] = {} if confidence is None else {"confidence": confidence}
        result = ca.allan_deviation(clocks, chosen, kind, detrend=detrend, **level)
    result = (ca.mean_by_group(result, by) if by else result).compute()
    if output:
        write_result(result, output)
    elif not quiet:
        print_record(ds)
        print_stability(result, limits)
    if plot:
        plot_stability(result, plot)


def _check_usage(given: dict[str, Any]) -> None:
    analyses = [name for name in _NOT_WITH if given[name]]
    if len(analyses) > 1:
        raise click.UsageError(f"Choose one of --{analyses[0]} and --{analyses[1]}.")
    if given["plot"] and given["plot"].suffix.lower() not in (".png", ".svg", ".pdf"):
        raise click.UsageError(f"{given['plot']}: the plot's name must end in .png, .svg or .pdf.")
    if given["exclude"] and not given["floor"]:
        raise click.UsageError("--exclude needs --floor. To read only some clocks, use --clocks.")
    for analysis in analyses:
        for name in _NOT_WITH[analysis]:
            if given[name]:
                raise click.UsageError(f"--{name} does not go with --{analysis}.")
