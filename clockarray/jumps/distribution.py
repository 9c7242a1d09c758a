"""The paper's figure 11: each clock's jumps against a Gaussian."""

import functools
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import ndtr

from clockarray.jumps.arguments import checked_count, checked_jumps, checked_seconds, result_attributes
from clockarray.jumps.per_clock import Output, for_each_clock
from clockarray.jumps.statistics import edited
from clockarray.model.kernel import Floats

_SPAN = 4.0  # standard deviations on each side of the mean
_SHAPIRO_MOST = 5000  # values for which the Shapiro-Wilk p-value holds

_OUTPUTS = {
    "centre": Output("jump at the centre of the bin", "s", ("bin",)),
    "observed": Output("number of jumps in the bin", "1", ("bin",), np.int64),
    "expected": Output("number that a Gaussian of the same mean and standard deviation puts in the bin", "1", ("bin",)),
    "count": Output("number of jumps", "1", dtype=np.int64),
    "mean": Output("mean jump", "s"),
    "std": Output("standard deviation of the jumps about their mean", "s"),
    "skewness": Output("skewness of the jumps", "1"),
    "kurtosis": Output("excess kurtosis of the jumps, positive if they are more peaked than a Gaussian", "1"),
    "p_value": Output("chance that Gaussian jumps look as far from Gaussian as these", "1"),
}


def jump_distribution(
    jumps: xr.Dataset, *, bins: int = 21, limit: float | None = None, edit: float | None = None
) -> xr.Dataset:
    """Each clock's histogram beside a Gaussian of the same mean and standard deviation, and a test of normality.

    As in the paper, the two end bins take in all that lies beyond them. The test is Shapiro and Wilk's, or above 5000
    jumps D'Agostino and Pearson's. It needs three jumps.

    Parameters
    ----------
    jumps : xarray.Dataset
        A result of `day_boundary_jumps` or `merge_jumps`, with `jump` in seconds.
    bins : int, default 21
        The number of bins.
    limit : float, optional
        The bins run from -limit to +limit, in seconds. By default they span each clock's mean +- 4 standard deviations.
    edit : float, optional
        Leave out jumps above this many times the unedited rms.

    Returns
    -------
    xarray.Dataset
        Each bin's `centre` in seconds and its `observed` and `expected` counts, on (clock, bin). On `clock` are
        `count`, `mean` and `std` in seconds, `skewness`, `kurtosis` and the test's `p_value`.

    See Also
    --------
    plots.jump_histogram : Draws the result.

    Examples
    --------
    >>> days = pd.date_range("2024-01-01", periods=4)
    >>> jump = xr.DataArray([[-2e-10, 0, 1e-11, 9e-10]], {"clock": ["ALGO"], "boundary": days})
    >>> jumps = jump.to_dataset(name="jump")
    >>> jumps.igs.jump_distribution(bins=3, limit=3e-10).observed.values.tolist()
    [[1, 2, 1]]
    """
    bins = checked_count("bins", bins, 3)
    describe = functools.partial(_distribution, bins=bins, limit=checked_seconds("limit", limit))
    jumps = checked_jumps(jumps)
    variables = for_each_clock(describe, [edited(jumps["jump"], edit)], _OUTPUTS, {"bin": bins})
    return xr.Dataset(variables, attrs=result_attributes(jumps, "jump_distribution"))


def histogram(jump: Floats, bins: int, limit: float = np.inf) -> dict[str, Any]:
    """The first six of the result's variables, for one series of finite jumps."""
    mean = jump.mean() if jump.size else np.nan
    std = jump.std(ddof=1) if jump.size > 1 else np.nan
    varies = jump.size > 1 and np.ptp(jump) > 0
    if np.isfinite(limit):
        edges = np.linspace(-limit, limit, bins + 1)
    else:
        edges = mean + (std if varies else 1e-12) * np.linspace(-_SPAN, _SPAN, bins + 1)
    observed = np.bincount(np.searchsorted(edges[1:-1], jump, side="right"), minlength=bins)
    expected = np.full(bins, np.nan)
    if varies:
        expected = jump.size * np.diff(ndtr((edges[1:-1] - mean) / std), prepend=0, append=1)
    return dict(zip(_OUTPUTS, ((edges[:-1] + edges[1:]) / 2, observed, expected, jump.size, mean, std), strict=False))


def _distribution(jump: Floats, bins: int, limit: float) -> tuple[Any, ...]:
    from scipy import stats  # which takes half a second, and which a plot of the histogram does not need

    jump = jump[np.isfinite(jump)]
    skewness = kurtosis = p_value = np.nan
    if jump.size >= 3 and np.ptp(jump) > 0:
        standard = (jump - jump.mean()) / jump.std()
        skewness, kurtosis = np.mean(standard**3), np.mean(standard**4) - 3
        p_value = (stats.shapiro(standard) if jump.size <= _SHAPIRO_MOST else stats.normaltest(standard)).pvalue
    return *histogram(jump, bins, limit).values(), skewness, kurtosis, p_value
