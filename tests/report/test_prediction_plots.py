import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import clockarray as ca


@pytest.fixture
def ds():
    return ca.simulate(5, network={"new satellite": 1, "maser": 1}, faults=False)[["phase"]]


def test_the_spectrum_peaks_at_a_planted_sinusoid(ds):
    ds.phase[0] += 3e-9 * np.sin(2 * np.pi * 5 * np.arange(5 * 288) / 288)
    x, y = ds.igs.plot.spectrum(ax=Figure().add_subplot()).lines[0].get_data()
    assert_allclose([x[x > 1][y[x > 1].argmax()], y[x > 1].max()], [5, 3], rtol=0.03)


def test_the_prediction_is_drawn_with_its_band_and_no_reset_hides_it(ds):
    ds.phase[0, 700:] += 1e-3
    ahead = ds.isel(epoch=slice(4 * 288)).igs.predict()
    ax = ahead.igs.plot.prediction(ds, ax=Figure().add_subplot())
    lines = {line.get_label(): line.get_ydata() for line in ax.lines}
    errors = (ahead.phase - ds.phase)[0] * 1e9
    assert_allclose(lines["prediction"] - lines["observed later"], errors, atol=0.01)
    assert np.ptp(lines["past"]) < 100
    assert ax.get_title("left") == "Line and resets removed"
    band = ax.collections[0].get_paths()[0].vertices[:, 1]
    assert_allclose(band.max(), (lines["prediction"] + ahead.sigma[0] * 1e9).max())


def test_the_wrong_input_is_named(ds):
    with pytest.raises(ca.ClockarrayError, match="result of predict"):
        ds.igs.plot.prediction()
    with pytest.raises(ca.ClockarrayError, match="G01 has no prediction: fewer than"):
        ds.isel(epoch=slice(5)).igs.predict().igs.plot.prediction()
    with pytest.raises(ca.ClockarrayError, match="too few values"):
        ds.isel(epoch=slice(5)).igs.plot.spectrum()
