"""Comparisons as tables for the terminal."""

import pandas as pd
import xarray as xr

from clockarray.cli.tables import print_table
from clockarray.model.reference import FOLLOWED, GPS


def print_comparison(result: xr.Dataset, per: str | None) -> None:
    """Each clock's residuals, and the common mode day by day; `per` keeps to one of the two."""
    result = result.drop_vars(["difference", "residual"]).compute()
    if per != "epoch":
        clocks = (result[["mean", "std", "rms"]].reset_coords(drop=True) * 1e12).to_dataframe().add_suffix("/ps")
        title = "First less second, without the common mode"
        print_table(clocks.assign(n=result["n"].values), title=title, formats=dict.fromkeys(clocks.columns, ".1f"))
    if per != "clock":
        days = pd.DatetimeIndex(result.indexes["epoch"]).normalize().rename("day")
        mode = (result["common_mode"].to_series() * 1e9).groupby(days).agg(["mean", "std", "min", "max"])
        mode = mode.add_suffix("/ns")
        print_table(
            mode.assign(clocks=result["count"].to_series().groupby(days).max()),
            title="Common mode: the second's reference less the first's",
            formats=dict.fromkeys(mode.columns, ".3f"),
        )


def print_utc_offset(result: xr.Dataset) -> None:
    names = {"utc_offset": "UTC - reference/ns", "c0": "C0/ns", "gps_time": "GPS time - reference/ns"}
    frame = (result[list(names)] * 1e9).to_dataframe().rename(columns=names).rename_axis("date")
    title = f"UTC less {result.attrs.get('reference', 'the reference')} at 0 h, without whole seconds"
    if (followed := result.attrs[FOLLOWED]) != GPS:
        title += f", taking {followed} for GPS time"
    print_table(frame, title=title, formats=dict.fromkeys(frame.columns, ".1f"))
