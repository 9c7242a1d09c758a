"""`clockarray jumps`"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from clockarray.cli import options

_ANALYSES = ("each", "distribution", "changes", "correlate")
_RULE_UNITS = {"max_gap": 60.0, "max_error": 1e-12, "max_rms": 1e-12, "max_jump": 1e-12}


def _limit(flag: str, unit: str, default: int, words: str) -> Callable[[options.Command], options.Command]:
    positive = click.FloatRange(0, min_open=True)
    return click.option(flag, metavar=unit, type=positive, default=default, show_default=True, help=words)


@click.command()
@options.inputs
@_limit("--max-gap", "MINUTES", 30, "Longest time between the values on both sides of midnight.")
@_limit("--max-error", "PS", 500, "Largest formal error of a jump.")
@_limit("--max-rms", "PS", 150, "Largest rms of a day about its own line.")
@_limit("--max-jump", "PS", 5000, "Largest jump. Any of these limits may be inf.")
@click.option("--no-detrend", is_flag=True, help="Do not remove a line from the two days first.")
@click.option(
    "--rapids", metavar="INPUT", multiple=True, help="Take a clock from these if they give over 25 % more jumps."
)
@click.option("--edit", metavar="TIMES", type=float, help="Leave out jumps above this many times the rms, such as 3.")
@click.option("--seasons", is_flag=True, help="Give the statistics for winter and summer.")
@click.option("--winter", metavar="MM-DD MM-DD", nargs=2, help="First and last day of winter.  [default: 12-01 03-22]")
@click.option(
    "--split",
    metavar="DATES",
    multiple=True,
    callback=options.split_names,
    help="Give the statistics for the spans that these dates begin.",
)
@click.option(
    "--temperature",
    metavar="FILES",
    multiple=True,
    help="RINEX meteorological files or CSV. Fit the jumps to the temperature change; with --seasons, --split, --each, "
    "--distribution, --changes or --correlate, work on what the fit leaves.",
)
@click.option(
    "--correlate", metavar="FILES", multiple=True, help="Correlate the jump level with TEQC summaries or CSV."
)
@click.option("--station", metavar="NAME", help="The clock that the files of --temperature or --correlate belong to.")
@options.series_table
@click.option("--each", is_flag=True, help="Give every single jump, or why it was rejected.")
@click.option("--distribution", is_flag=True, help="Test each clock's jumps for normality; -o adds the histograms.")
@click.option("--changes", is_flag=True, help="Find the dates at which the level of a clock's jumps changes.")
@options.any_clocks
@options.output_table
@options.quiet
def jumps(inputs: tuple[str, ...], output: Path | None, quiet: bool, **given: Any) -> None:
    """Day-boundary jumps of each clock: their statistics, and what they go with.

    INPUT is Clock RINEX, SP3 or the NetCDF file of `run`. Jumps mean something only against a steady reference: IGS
    products since 2004 have one, and for others `run` forms it. Tables are printed in ps; files hold seconds.

    \b
    Examples:
      clockarray jumps 'igs1997*.clk.Z' --rapids 'igr1997*.clk.Z'
      clockarray jumps out/timescale.nc --clocks ALGO,BRUX --each
      clockarray jumps archive/ --seasons --edit 3 -o table2.csv
      clockarray jumps archive/ --temperature 'met/algo*.01m'
    """
    _check_usage(given)

    import clockarray as ca
    from clockarray.cli.jump_tables import print_jumps, with_reasons_in_words
    from clockarray.cli.reading import read_inputs, refuse_overwriting
    from clockarray.cli.tables import check_result_path, write_result
    from clockarray.io.finding import named_files

    check_result_path(output)
    series = {}
    for name in ("temperature", "correlate"):
        if given[name]:
            refuse_overwriting(named_files(given[name]), [output])
            series[name] = ca.read_daily_series(given[name], station=given["station"], **options.said_of("series"))

    def measure(paths: tuple[str, ...], product: str | None) -> Any:
        reading = {name: given[name] for name in ("clocks", "start", "end", "interval", "skip_bad", "predicted")}
        ds = read_inputs(paths, outputs=[output], quiet=quiet, product=product, **reading)
        rules = {name: given[name] * unit for name, unit in _RULE_UNITS.items()}
        return ca.day_boundary_jumps(ds, detrend=not given["no_detrend"], **rules).compute()

    measured = measure(inputs, given["product"])
    is_unchecked = bool(measured["common_jump"].isnull().all())
    if given["rapids"]:
        measured = ca.merge_jumps(measured, measure(given["rapids"], None))
    if not measured.sizes["boundary"]:
        raise ca.ClockarrayError("The input holds one day, and a jump lies between two. Give at least two days.")
    result = _analyse(measured, series, given)
    if output:
        write_result(with_reasons_in_words(result) if output.suffix.lower() == ".csv" else result, output)
    elif not quiet:
        print_jumps(result, measured, is_unchecked)


def _analyse(measured: Any, series: dict[str, Any], given: dict[str, Any]) -> Any:
    import clockarray as ca

    edit, by = given["edit"], "season" if given["seasons"] else given["split"]
    if "temperature" in series:
        measured, edit = ca.temperature_regression(measured, series["temperature"], edit=edit), None
        if not by and not any(given[name] for name in _ANALYSES):
            return measured.drop_dims("boundary")
    if given["each"]:
        return measured[[name for name in ("jump", "error", "reason", "temperature_change") if name in measured]]
    if given["distribution"]:
        return ca.jump_distribution(measured, edit=edit)
    if given["changes"]:
        return ca.jump_level_changes(measured)
    if given["correlate"]:
        return ca.correlate_jump_level(measured, series["correlate"])
    return ca.jump_statistics(measured, edit=edit, by=by, **({"winter": given["winter"]} if given["winter"] else {}))


def _check_usage(given: dict[str, Any]) -> None:
    chosen = [name for name in ("seasons", "split", *_ANALYSES) if given[name]]
    if len(chosen) > 1:
        raise click.UsageError(f"Choose one of --{chosen[0]} and --{chosen[1]}.")
    if given["edit"] is not None and not given["temperature"] and set(chosen) & {"each", "changes", "correlate"}:
        raise click.UsageError(f"--edit does not go with --{chosen[0]}.")
    if given["winter"] and not given["seasons"]:
        raise click.UsageError("--winter needs --seasons.")
    if given["station"] and not given["temperature"] and not given["correlate"]:
        raise click.UsageError("--station needs --temperature or --correlate. To read only some clocks, use --clocks.")
