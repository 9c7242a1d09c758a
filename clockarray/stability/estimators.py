"""The kinds of deviation, on plain arrays with a row a clock."""

import math
from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from clockarray.model.errors import ClockarrayError
from clockarray.model.kernel import Floats, Ints
from clockarray.stability.confidence import degrees_of_freedom
from clockarray.stability.trend import detrended
from clockarray.stability.variance_kernels import mean_squares


class Phases(NamedTuple):
    """Phase in seconds, and the `segments` that `variance_kernels` describes."""

    values: Floats
    segments: Ints
    interval: float

    @classmethod
    def measured(cls, phase: Floats, interval: float, segments: Ints, degree: int = 0) -> "Phases":
        """From phase, less a polynomial of this `degree` in each segment unless that is 0."""
        phase = detrended(phase, degree, segments) if degree else phase
        # Numba would compile all over again for an array that is read-only.
        return cls(np.require(phase, np.float64, ["C", "W"]), segments, interval)

    @classmethod
    def integrated(cls, frequency: Floats, interval: float) -> "Phases":
        """From fractional frequency. Its mean should be off already, or the running sum loses the noise."""
        present = np.pad(np.isfinite(frequency), ((0, 0), (1, 1)))
        phase = np.cumsum(np.where(present[:, :-1], np.pad(frequency, ((0, 0), (1, 0))), 0.0), axis=1) * interval
        phase[~(present[:, :-1] | present[:, 1:])] = np.nan
        segments = np.cumsum(~present[:, :-1], axis=1, dtype=np.int64)
        return cls(np.ascontiguousarray(phase), np.ascontiguousarray(segments), interval)

    def unbroken_runs(self, row: int) -> Iterator[Floats]:
        values = self.values[row]
        joined = np.isfinite(values[:-1]) & np.isfinite(values[1:])
        if self.segments.size:
            joined &= np.diff(self.segments[row]) == 0
        for start, stop in np.flatnonzero(np.diff(joined, prepend=False, append=False)).reshape(-1, 2):
            yield values[start : stop + 1]


class Differences(NamedTuple):
    """A deviation that is the rms of second (Allan) or third (Hadamard) differences of phase."""

    long_name: str
    order: int
    overlapping: bool
    modified: bool = False
    units: str = "1"
    tau_step: float = 1.0

    def longest_factor(self, points: int) -> int:
        """The largest factor that leaves two terms."""
        if self.modified:
            return (points - 1) // (self.order + 1)
        return (points - 2) // self.order if self.overlapping else (points - 1) // (self.order + 1)

    def deviations(self, phases: Phases, factors: Ints) -> tuple[Floats, Floats]:
        """The deviations and the counts of their terms."""
        squares, counts = mean_squares(
            phases.values, phases.segments, factors, self.order, self.overlapping, self.modified
        )
        times_tau = np.sqrt(squares / math.comb(2 * self.order - 2, self.order - 1))
        return times_tau / (math.sqrt(3) if self.units == "s" else factors * phases.interval), counts

    def degrees_of_freedom(self, counts: Floats, alphas: Floats, factors: Ints) -> Floats:
        return degrees_of_freedom(counts, alphas, factors, self.order, self.overlapping, self.modified)


class FromAllantools(NamedTuple):
    """A statistic that allantools computes. It knows no gaps, so it gets each unbroken run, and we pool the runs."""

    long_name: str
    function: str
    samples: int
    """How many intervals a term spans for each unit of the factor."""
    units: str = "1"
    tau_step: float = 1.0
    """The tau of factor 1, in intervals. Theo1 over 2 intervals stands for a tau of 1.5."""
    order: int = 2

    def longest_factor(self, points: int) -> int:
        return (points - 2) // self.samples

    def deviations(self, phases: Phases, factors: Ints) -> tuple[Floats, Floats]:
        import allantools

        shape = (len(phases.values), factors.size)
        pooled, counts = np.zeros(shape), np.zeros(shape)
        spans = factors * (2 if self.function == "theo1" else 1)
        for row in range(shape[0]):
            for run in phases.unbroken_runs(row):
                fit = np.flatnonzero(factors <= self.longest_factor(run.size))
                if not fit.size:
                    continue
                _, values, _, terms = getattr(allantools, self.function)(run - run[0], taus=spans[fit].astype(float))
                if self.function == "mtie":
                    pooled[row, fit] = np.maximum(pooled[row, fit], values)
                else:
                    pooled[row, fit] += terms * values**2
                counts[row, fit] += terms
        pooled[counts == 0] = np.nan
        return pooled if self.function == "mtie" else np.sqrt(pooled / counts) / phases.interval, counts

    def degrees_of_freedom(self, counts: Floats, alphas: Floats, factors: Ints) -> Floats:
        edf = np.full(counts.shape, np.nan)
        if self.function == "totdev":
            import allantools

            # The published fit is for frequency noise and long taus; elsewhere totdev is as good as oadev.
            edf = degrees_of_freedom(
                np.where(counts > 0, np.maximum(counts + 2 - 2 * factors, 1), 0), alphas, factors, 2, True, False
            )
            for row, column in np.argwhere((counts > 0) & (alphas <= 0) & (factors >= 8)):
                edf[row, column] = allantools.edf_totdev(counts[row, column] + 1, factors[column], alphas[row, column])
        return edf


Estimator = Differences | FromAllantools
DifferencesKind = Literal["adev", "oadev", "mdev", "tdev", "hdev", "ohdev"]
Kind = Literal[DifferencesKind, "totdev", "theo1", "mtie"]

ESTIMATORS: dict[str, Estimator] = {
    "adev": Differences("Allan deviation", 2, overlapping=False),
    "oadev": Differences("overlapping Allan deviation", 2, overlapping=True),
    "mdev": Differences("modified Allan deviation", 2, overlapping=True, modified=True),
    "tdev": Differences("time deviation", 2, overlapping=True, modified=True, units="s"),
    "hdev": Differences("Hadamard deviation", 3, overlapping=False),
    "ohdev": Differences("overlapping Hadamard deviation", 3, overlapping=True),
    "totdev": FromAllantools("total deviation", "totdev", 2),
    "theo1": FromAllantools("Theo1 deviation", "theo1", 2, tau_step=1.5),
    "mtie": FromAllantools("maximum time interval error", "mtie", 1, units="s"),
}


def estimator_of(kind: str) -> Estimator:
    if not isinstance(kind, str) or kind.lower() not in ESTIMATORS:
        raise ClockarrayError(f"`kind` must be one of {', '.join(ESTIMATORS)}, not {kind!r}.")
    return ESTIMATORS[kind.lower()]


def compiled_estimator_of(kind: str) -> Differences:
    estimator = estimator_of(kind)
    if not isinstance(estimator, Differences):
        kinds = ", ".join(name for name, other in ESTIMATORS.items() if isinstance(other, Differences))
        raise ClockarrayError(f"Here `kind` must be one of {kinds}, not {kind!r}.")
    return estimator
