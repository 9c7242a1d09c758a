import dask.array as da
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from clockarray.report.plots import thinning


@given(st.integers(1, 200_000), st.integers(0, 2**32 - 1))
def test_a_thinned_line_is_short_and_keeps_its_spikes_and_gaps(size, seed):
    rng = np.random.default_rng(seed)
    x, y = np.arange(size, dtype=float), rng.normal(size=size)
    y[size // 3 : size // 2] = np.nan
    y[rng.integers(size // 2, size)] = 50
    kept_x, kept_y = thinning.line(x, y)
    assert kept_x.size <= 2400
    assert (np.diff(kept_x) >= 0).all()
    np.testing.assert_array_equal(kept_y, y[kept_x.astype(int)])
    assert (np.nanmin(kept_y), np.nanmax(kept_y)) == (np.nanmin(y), 50)
    assert size < 100 or np.isnan(kept_y).any()


def test_a_clock_with_every_third_value_has_a_line_that_breaks_only_at_real_gaps():
    y = np.where(np.isin(np.arange(20), [0, 3, 6, 15, 18]), 1.0, np.nan)
    x, y = thinning.line(np.arange(20.0), y)
    np.testing.assert_array_equal([x, y], [[0, 3, 6, 7, 15, 18], [1, 1, 1, np.nan, 1, 1]])


@given(st.integers(1, 60), st.integers(1, 70), st.integers(1, 70))
def test_cells_sum_alike_however_the_epochs_are_chunked(size, width, chunk):
    values = np.arange(2 * size).reshape(2, size) % 3 == 0
    expected = [[row[start : start + width].sum() for start in range(0, size, width)] for row in values]
    np.testing.assert_array_equal(thinning.cell_sums(values, width), expected)
    lazy = thinning.cell_sums(da.from_array(values, (1, chunk)), width)
    np.testing.assert_array_equal(lazy.compute(scheduler="synchronous"), expected)
