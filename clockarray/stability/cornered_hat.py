"""The N-cornered hat: each clock's own stability from the differences between clocks, whatever the reference."""

import functools

import numpy as np
import xarray as xr

from clockarray.model.choosing import Names, named
from clockarray.model.chunks import map_whole_clocks
from clockarray.model.errors import ClockarrayError
from clockarray.model.kernel import Floats, Ints
from clockarray.model.segments import numbered
from clockarray.model.series import as_series, inherited
from clockarray.stability.estimators import Differences, DifferencesKind, Phases, compiled_estimator_of
from clockarray.stability.taus import Taus, averaging_factors, tau_coordinate
from clockarray.stability.trend import Detrend, degree_of


def cornered_hat(
    ds: xr.Dataset | xr.DataArray,
    taus: Taus = None,
    kind: DifferencesKind = "oadev",
    *,
    clocks: Names | None = None,
    detrend: Detrend = None,
) -> xr.Dataset:
    """Each clock's own variance, from those of all pairs of three or more clocks whose noises are independent.

    Three clocks give the classic three-cornered hat. For more, the pairs are fitted by least squares with weights that
    let a noisy clock do the others no harm. Chunked input gives a lazy result, computed with the chosen clocks in
    memory together.

    Parameters
    ----------
    ds : xarray.Dataset or xarray.DataArray
        Three or more clocks, with phase in seconds.
    taus : float, str, timedelta or a list of them, optional
        Averaging times, as in `allan_deviation`.
    kind : {"oadev", "adev", "mdev", "tdev", "hdev", "ohdev"}, default "oadev"
        The statistic, as in `allan_deviation`.
    clocks : str or iterable of str, optional
        Names or patterns; all clocks by default.
    detrend : {"linear", "quadratic"}, optional
        The polynomial to take off each difference of two clocks first.

    Returns
    -------
    xarray.Dataset
        `variance`, which is negative where the other clocks' noise hides a clock's own, its one-sigma `variance_error`
        (for white FM), `deviation` (NaN for a negative variance) and the mean count of terms `n` of the clock's pairs,
        on `(clock, tau)`.

    See Also
    --------
    allan_deviation : Each clock against the reference, whose noise it includes.

    Examples
    --------
    >>> clocks = ca.simulate(days=1, network={"maser": 3}, faults=False)
    >>> clocks.igs.cornered_hat(["5min", "1h"]).deviation.shape
    (3, 2)
    """
    estimator = compiled_estimator_of(kind)
    series = as_series(ds, "phase")
    if clocks is not None and series.array.ndim == 2:
        series = series._replace(array=series.array.isel(clock=named(series.array["clock"], clocks, "clocks")))
    rows = series.rows
    if len(rows) < 3:
        raise ClockarrayError(f"A cornered hat needs at least three clocks, not {len(rows)}.")
    factors = averaging_factors(taus, series.interval, estimator.longest_factor(rows.shape[1]))
    separate = functools.partial(_separate, estimator, factors, series.interval, degree_of(detrend), series.outage)
    together = rows.rechunk(-1) if hasattr(rows, "dask") else rows
    table = map_whole_clocks(separate, together, segment=series.segment, shape=(factors.size, 3))
    variance, dims, what = table[..., 0], ("clock", "tau"), estimator.long_name
    squared = {"1": "1", "s": "s2"}[estimator.units]
    deviation = np.sqrt(np.where(variance >= 0, variance, np.nan))
    variables = {
        "deviation": (dims, deviation, {"long_name": f"{what} of the clock alone", "units": estimator.units}),
        "variance": (dims, variance, {"long_name": f"square of the {what} of the clock alone", "units": squared}),
        "variance_error": (dims, table[..., 1], {"long_name": "standard error of the variance", "units": squared}),
        "n": (dims, table[..., 2].astype(np.int64), {"long_name": "mean number of terms of its pairs", "units": "1"}),
    }
    attrs = {**inherited(ds), "result": "cornered_hat", "statistic": kind.lower(), "detrend": detrend or "none"}
    attrs.pop("reference", None)  # it drops out of every difference
    return series.result(variables, {"tau": tau_coordinate(factors, series.interval)}, attrs)


def _separate(
    estimator: Differences,
    factors: Ints,
    interval: float,
    degree: int,
    outage: int,
    rows: Floats,
    segment: Floats | None = None,
) -> Floats:
    """Variance, its error and the count of terms on (clock, tau, 3)."""
    pairs, counts = np.zeros((2, factors.size, len(rows), len(rows)))
    for row in range(len(rows) - 1):
        differences = rows[row + 1 :] - rows[row]
        phases = Phases.measured(differences, interval, numbered(differences, segment, outage), degree)
        deviation, count = estimator.deviations(phases, factors)
        pairs[:, row, row + 1 :], counts[:, row, row + 1 :] = np.nan_to_num(deviation.T) ** 2, count.T
    pairs, counts = pairs + pairs.mT, counts + counts.mT
    variance, scatter = np.array([_fit(*of_tau) for of_tau in zip(pairs, counts, strict=True)]).transpose(1, 2, 0)
    terms = np.rint(counts.sum(axis=1) / np.maximum(np.count_nonzero(counts, axis=1), 1)).T
    edf = estimator.degrees_of_freedom(terms, np.zeros(terms.shape), factors)
    return np.stack([variance, scatter / np.sqrt(edf), terms], axis=-1)


def _fit(pairs: Floats, counts: Floats) -> tuple[Floats, Floats]:
    """Solve `pairs[i, j] = v[i] + v[j]`, and give the scatter of each v for one degree of freedom."""
    if not pairs.any():
        return np.full(len(pairs), np.nan), np.full(len(pairs), np.nan)
    unit = pairs[pairs > 0].min()
    weights = counts / np.maximum(pairs / unit, 1) ** 2  # a variance's error is in proportion to itself
    normal = weights + np.diag(weights.sum(axis=1))
    size = np.sqrt(np.where(normal.diagonal() > 0, normal.diagonal(), 1))
    scales = np.outer(size, size)
    inverse = np.linalg.pinv(normal / scales, rcond=1e-12, hermitian=True) / scales
    variance = inverse @ (weights * pairs).sum(axis=1)

    # Each estimate is a quadratic form Q of independent Gaussian noises, whose variance is 2 sum(Q² v v').
    positive, scatter = np.maximum(variance, 0), np.empty(len(pairs))
    for clock, row in enumerate(inverse):
        shares = weights * np.add.outer(row, row)
        scatter[clock] = np.sqrt(2 * positive @ (np.diag(shares.sum(axis=1)) - shares) ** 2 @ positive)
    determined = np.abs((inverse * normal).sum(axis=1) - 1) < 1e-3  # false where the pairs form no triangle
    return np.where(determined, variance, np.nan), np.where(determined, scatter, np.nan)
