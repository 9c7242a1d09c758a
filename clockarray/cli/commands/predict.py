"""`clockarray predict`."""

from pathlib import Path
from typing import Any

import click

from clockarray.cli import options

_FILE = click.Path(dir_okay=False, path_type=Path)
_PICTURES = (".png", ".pdf", ".svg")


@click.command()
@options.inputs
@click.option("--horizon", default="24h", show_default=True, metavar="TIME", help="How far to predict.")
@click.option("--history", metavar="TIME", help="How much of the past to use; by default about 14 days.")
@click.option(
    "-o",
    "--output",
    metavar="FILE",
    type=click.Path(path_type=Path),
    help="Write the prediction to a .nc, .csv, .clk or .clk.gz file, or to a folder/ of daily Clock RINEX.",
)
@click.option("--plot", metavar="FILE", type=_FILE, help="Draw a clock's past, prediction and band: .png, .pdf, .svg.")
@click.option("--plot-clock", metavar="NAME", help="The clock to draw; by default the first.")
@click.option("--backtest", is_flag=True, help="Print and plot the errors of predictions from earlier epochs.")
@click.option(
    "--backtest-plot",
    metavar="FILE",
    type=_FILE,
    help="That plot; by default backtest.png beside the output.",
)
@options.any_clocks
@options.rinex_version
@options.quiet
def predict(
    inputs: tuple[str, ...],
    horizon: str,
    history: str | None,
    output: Path | None,
    plot: Path | None,
    plot_clock: str | None,
    backtest: bool,
    backtest_plot: Path | None,
    rinex_version: str | None,
    quiet: bool,
    **reading: Any,
) -> None:
    """Predict each clock's phase after the last epoch, with its error.

    The clocks are predicted against the input's own reference, so give the timescale that `run` or `reprocess` wrote
    where you can. Without -o or --backtest, each clock's last predicted value is printed.

    \b
    Examples:
      clockarray predict out/timescale.nc --horizon 24h -o tomorrow.clk
      clockarray predict out/timescale.nc --clocks 'G*' --backtest
      clockarray predict 'cirt.4*' --horizon 30d --plot ptb.png --plot-clock PTB
    """
    form = _form_of(output)
    if rinex_version and form not in ("rinex", "folder"):
        raise click.UsageError("--rinex-version needs a .clk file or a folder as the output.")
    if plot_clock and not plot:
        raise click.UsageError("--plot-clock needs --plot FILE.")
    if backtest and not backtest_plot:
        backtest_plot = (Path() if output is None else output if form == "folder" else output.parent) / "backtest.png"
    for picture in filter(None, (plot, backtest_plot)):
        if picture.suffix.lower() not in _PICTURES:
            raise click.UsageError(f"{picture}: a plot's name must end in .png, .pdf or .svg.")
    if plot and plot == backtest_plot:
        raise click.UsageError(f"Both plots would be {plot}. Give --backtest-plot another name.")

    import clockarray as ca
    from clockarray.cli import prediction_output as show
    from clockarray.cli.reading import read_inputs, refuse_overwriting
    from clockarray.cli.tables import write_result
    from clockarray.clocks.prediction.backtest import backtest as backtested
    from clockarray.io.rinex.write import rinex_paths, to_rinex_file
    from clockarray.stability.taus import seconds

    for duration in filter(None, (horizon, history)):
        seconds(duration)  # refuses a wrong one before the files are read
    ds = read_inputs(inputs, outputs=[output, plot, backtest_plot], quiet=quiet, **reading)
    ahead = ca.predict(ds, horizon, history=history).compute()
    show.warn_of_reasons(ahead)
    written = []
    if output and form == "folder":
        refuse_overwriting(inputs, rinex_paths(ahead, output))
        written += ca.to_rinex(ahead, output, version=rinex_version)
    elif output and form == "rinex":
        written.append(to_rinex_file(ahead, output, version=rinex_version))
    elif output:
        write_result(ahead if form == ".nc" else ahead.assign(predicted_from=show.origin(ahead)), output)
        written.append(output)
    elif not backtest_plot and not quiet:
        show.print_prediction(ahead)
    if plot:
        written.append(show.draw_prediction(ahead, ds, plot_clock, plot))
    if backtest_plot:
        scores = backtested(ds, horizon, history=history)
        if not quiet:
            show.print_backtest(scores)
        written.append(show.draw_backtest(scores, backtest_plot))
    if written and not quiet:
        click.echo(f"Wrote {', '.join(map(str, written))}.")


def _form_of(output: Path | None) -> str | None:
    if output is None:
        return None
    if output.is_dir() or not (output.suffix or output.exists()):
        return "folder"
    if output.name.lower().removesuffix(".gz").endswith((".clk", ".clk_30s", ".rnx")):
        return "rinex"
    if output.suffix.lower() in (".nc", ".csv"):
        return output.suffix.lower()
    raise click.UsageError(f"{output}: the output must be a .nc, .csv, .clk or .clk.gz file, or a folder.")
