"""Deviations as tables for the terminal, and as a picture."""

from pathlib import Path

import click
import numpy as np
import xarray as xr

import clockarray as ca
from clockarray.cli.tables import Format, print_facts, print_table
from clockarray.io.files.atomic import atomic_path
from clockarray.model import schema
from clockarray.model.reference import UNKNOWN, UNSTATED
from clockarray.model.units import DAY

_NOISES = {2: "white PM", 1: "flicker PM", 0: "white FM", -1: "flicker FM", -2: "random-walk FM"}
_NOISES |= {-3: "flicker-walk FM", -4: "random-run FM"}
_MOST_CLOCKS_IN_FULL = 3
_MOST_COLUMNS = 24


def print_record(ds: xr.Dataset) -> None:
    """For a log of a few clocks: how it was read, and each clock's mean frequency and drift."""
    if ds.sizes["clock"] > _MOST_CLOCKS_IN_FULL or schema.has_daily_solutions(ds):
        return
    interval, facts = schema.interval_of(ds), {}
    for name, phase in zip(ds["clock"].values, ds["phase"].values, strict=True):
        known = np.flatnonzero(np.isfinite(phase))
        if len(known) > 3:
            seconds = known * interval
            frequency = (phase[known[-1]] - phase[known[0]]) / np.ptp(seconds)
            drift = np.polynomial.Polynomial.fit(seconds, phase[known], 2).deriv(2)(0) * DAY
            facts[str(name)] = (
                f"{len(known):,} phases {interval:g} s apart, {np.ptp(known) + 1 - len(known):,} missing; "
                f"mean frequency {frequency:.3e}, drift {drift:.2e} a day"
            )
    print_facts(facts)


def plot_stability(result: xr.Dataset, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure((7.5, 4.8), layout="constrained")
    ca.plots.stability(result, ax=figure.subplots())
    with atomic_path(path) as partial:
        figure.savefig(partial, format=path.suffix[1:].lower(), dpi=150)


def print_stability(result: xr.Dataset, limits: bool) -> None:
    """Print a result of `allan_deviation`, `daily_deviation`, `cornered_hat`, `mean_by_group` or `stability_floor`."""
    if result.attrs["result"] == "stability_floor":
        _print_floor(result)
    elif "lower" in result and (limits or result.sizes["clock"] <= _MOST_CLOCKS_IN_FULL):
        _print_with_limits(result)
    elif "mean" in result and result.sizes["clock"] > _MOST_CLOCKS_IN_FULL:
        _print_by_tau(result["mean"], result, "Blank: no day passed the rejection rule. -o writes each day.")
    elif "variance" in result:
        _print_by_tau(result["deviation"], result, "Blank: the variance came out negative, or the data are too few.")
    else:
        _print_by_tau(result["deviation"], result, "--limits or -o gives the limits." if "lower" in result else None)


def _reference(result: xr.Dataset) -> str:
    return UNKNOWN if result.attrs["reference"] == UNSTATED else str(result.attrs["reference"])


def _title(values: xr.DataArray, result: xr.Dataset) -> str:
    name = str(values.attrs["long_name"])
    unit = " in s" if values.attrs["units"] == "s" else ""
    reference = f", against {_reference(result)}" if "reference" in result.attrs else ""
    return name[0].upper() + name[1:] + unit + reference


def _print_by_tau(values: xr.DataArray, result: xr.Dataset, note: str | None) -> None:
    frame = values.to_series().unstack("tau", sort=False)
    if values.sizes["tau"] > _MOST_COLUMNS and frame.index.nlevels == 1:
        frame = frame.T.rename_axis("tau/s").rename(index="{:.12g}".format)
    else:
        frame = frame.rename(columns="{:.12g} s".format)
    print_table(frame, title=_title(values, result), formats=dict.fromkeys(frame.columns, ".2e"), note=note)


def _print_with_limits(result: xr.Dataset) -> None:
    frame = result.reset_coords(drop=True).to_dataframe().reset_index()
    frame["alpha"] = frame["alpha"].map(_NOISES)
    formats: dict[str, Format] = dict.fromkeys(("deviation", "lower", "upper"), ".3e")
    print_table(
        frame.rename(columns={"tau": "tau/s", "alpha": "noise"}),
        title=_title(result["deviation"], result),
        formats={**formats, "tau/s": ".12g", "edf": ".1f"},
        note=f"Limits at {100 * result.attrs['confidence']:.3g} % confidence.",
    )


def _print_floor(result: xr.Dataset) -> None:
    columns = {"intercept": "intercept", "intercept_error": "error", "floor": "power law", "white_noise": "sigma/tau"}
    frame = result[list(columns)].to_dataframe().rename(columns=columns).rename_axis("tau/s")
    title = f"Mean daily deviation at zero rms jump, from {int(result['fitted'].sum())} stations"
    print_table(frame, title=title, formats={"tau/s": ".12g", **dict.fromkeys(columns.values(), ".2e")})
    if result["exponent"].notnull():
        click.echo(
            f"Power law: ({result['coefficient']:.2e} +- {result['coefficient_error']:.1e}) "
            f"tau^({result['exponent']:.2f} +- {result['exponent_error']:.2f}), "
            f"or {result['floor_at_one_day']:.1e} at 1 day."
        )
