import pytest
import xarray as xr

import clockarray as ca
from clockarray.io.rinex.products import identify
from clockarray.io.rinex.read_by_day import read_days
from clockarray.model.selection import Selection
from tests.io.clock_files import day_text, write


@pytest.mark.filterwarnings("ignore::clockarray.ClockarrayWarning")
def test_the_days_are_those_of_one_reading(tmp_path):
    """Closing midnights, a file of two days, a missing day, and a day of two files that are read at different times."""
    starts = {"01T00": 5, "02T00": 9, "04T00": 5, "06T00": 2, "06T12": 3, "07T00": 4}
    paths = [
        write(tmp_path / f"{start}.clk", day_text(f"2024-01-{start}", {"G01": number * 1e-9}, periods=periods))
        for number, (start, periods) in enumerate(starts.items())
    ]
    days = list(read_days([identify(str(path)) for path in reversed(paths)], Selection(None)))
    assert [day.sizes["epoch"] for day in days] == [4, 4, 4, 4, 1, 4, 4]
    whole = ca.open_clocks(paths, interval=None).phase.dropna("epoch")
    xr.testing.assert_equal(xr.concat([day.phase for day in days], "epoch"), whole)
