import numpy as np
import pandas as pd
import pytest
import xarray as xr

from clockarray import ClockarrayError
from clockarray.cli.tables import print_table, write_result


def test_a_table_shows_text_as_it_is_and_cuts_nothing(capsys):
    frame = pd.DataFrame(
        {"[b]x": [1.23456e-15, np.nan], "n": [1, 2], "ps": [1.26, 2]},
        pd.Index(["[/red]:smile:", "y" * 300], name="clock"),
    )
    print_table(frame, title="[i]T\x1b", formats={"ps": ".1f"})
    lines = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert lines[:2] == [["[i]T?"], ["clock", "[b]x", "n", "ps"]]
    assert lines[3:] == [["[/red]:smile:", "1.235e-15", "1", "1.3"], ["y" * 300, "2", "2.0"]]


def test_csv_keeps_every_digit_and_disarms_formulas(tmp_path):
    ds = xr.Dataset({"=jump": (("clock", "tau"), [[-0.1 - 0.2], [np.nan]])}, {"clock": ["=1+1", "a,b"], "tau": [300.0]})
    write_result(ds, tmp_path / "out.csv")
    expected = ["clock,tau,'=jump", "'=1+1,300.0,-0.30000000000000004", '"a,b",300.0,']
    assert (tmp_path / "out.csv").read_text().splitlines() == expected


def test_the_name_chooses_the_format(tmp_path):
    ds = xr.Dataset({"level": 0.5})
    write_result(ds, tmp_path / "out.NC")
    write_result(ds, tmp_path / "out.csv")
    assert xr.load_dataset(tmp_path / "out.NC").equals(ds)
    assert (tmp_path / "out.csv").read_text() == "level\n0.5\n"
    with pytest.raises(ClockarrayError, match=r"\.csv or \.nc"):
        write_result(ds, tmp_path / "out.xlsx")
