"""What `clockarray predict` prints and draws. Matplotlib loads only for a plot."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

import clockarray as ca
from clockarray.cli.tables import print_table
from clockarray.io.files.atomic import atomic_path
from clockarray.model.reference import PREDICTED_FROM
from clockarray.model.units import DAY, NS
from clockarray.report import wording

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def origin(ahead: xr.Dataset) -> str:
    return str(ahead.attrs[PREDICTED_FROM])


def warn_of_reasons(ahead: xr.Dataset) -> None:
    """Raises `ClockarrayError` instead if no clock has a prediction."""
    reasons, names = ahead["reason"].values, ahead["clock"].values
    notes = [
        f"{wording.listed(names[reasons == reason].tolist(), 8)}: {reason}." for reason in np.unique(reasons) if reason
    ]
    if ahead["phase"].isnull().all():
        raise ca.ClockarrayError(" ".join(["No clock can be predicted.", *notes]))
    for note in notes:
        warnings.warn(note, ca.ClockarrayWarning, stacklevel=1)


def print_prediction(ahead: xr.Dataset) -> None:
    last = ahead.isel(epoch=-1)
    table = pd.DataFrame({f"{name} / ns": last[name].to_series() / NS for name in ("phase", "sigma")}).dropna()
    epoch = np.datetime_as_string(last["epoch"].values, unit="s")
    title = f"Predicted for {epoch}, from data up to {origin(ahead)}"
    print_table(table, title=title, formats=dict.fromkeys(table, ".3f"), note="Use -o FILE to keep every epoch.")


def print_backtest(scores: xr.Dataset) -> None:
    headings = {
        "typical": "median clock:\npredict",
        "typical_line": "\nline",
        "overall": "all clocks:\npredict",
        "overall_line": "\nline ",
    }
    formats = dict.fromkeys(headings.values(), ".3f") | {"within\nsigma": ".0%"}
    for kind in scores["kind"].values:
        of_kind = scores.sel(kind=kind)
        table = pd.DataFrame(
            {"horizon": [_length(lead) for lead in scores["lead"].values]}
            | {heading: of_kind[name].values / NS for name, heading in headings.items()}
            | {"within\nsigma": of_kind["within_sigma"].values}
        )
        count, trials = int(of_kind["clocks"]), scores.attrs["trials"]
        title = f"Rms error in ns of {count} {kind}{'s' * (count != 1)}, in {trials} trial{'s' * (trials != 1)}"
        print_table(table, title=title, formats=formats)


def _length(seconds: float) -> str:
    size, unit = (DAY, "d") if seconds > 2 * DAY else (3600, "h") if seconds >= 3600 else (1, "s")
    return f"{seconds / size:.4g} {unit}"


def draw_prediction(ahead: xr.Dataset, past: xr.Dataset, clock: str | None, path: Path) -> Path:
    from matplotlib.figure import Figure

    from clockarray.report.plots import canvas, prediction

    figure = Figure(figsize=canvas.SIZE, layout="constrained")
    prediction(ahead, past, clock, ax=figure.add_subplot())
    return _save(figure, path)


def draw_backtest(scores: xr.Dataset, path: Path) -> Path:
    from clockarray.report.plots.predictions import backtest_figure

    return _save(backtest_figure(scores), path)


def _save(figure: "Figure", path: Path) -> Path:
    with atomic_path(path) as partial:
        figure.savefig(partial, format=path.suffix[1:].lower(), dpi=130)
    return path
