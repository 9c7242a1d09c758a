"""What one day hands to the next, and its stored form."""

import base64
import io
import zipfile
from typing import Any, NamedTuple

import numpy as np

from clockarray.model.errors import ClockarrayError
from clockarray.model.kernel import Bools, Floats, Ints
from clockarray.model.names import match_names
from clockarray.model.units import DAY
from clockarray.timescale.core.arrays import Block, Inputs, Names, Roster
from clockarray.timescale.core.kalman import Clocks
from clockarray.timescale.core.own_noise import as_own
from clockarray.timescale.core.settings import is_meant
from clockarray.timescale.core.steering import Steering, start_steering

STATE_VERSION = 2

Memory = dict[str, Floats]  # a method's arrays, a row a clock; NaN is unknown


class Records(NamedTuple):
    """What the day step itself keeps of each clock."""

    white: Floats  # the spectral densities last used
    walk: Floats
    run: Floats
    idle_days: Floats  # days with a scale since it last took part
    share: Floats  # its part of yesterday's mean frequency error of the scale


class Scale(NamedTuple):
    """What is kept of the scale as a whole."""

    # The free scale less the reference at the day's start if the reference runs on, and its rate; NaN if cold.
    coast: Floats
    target_offsets: Floats  # each target clock less their mean
    daily_variances: Floats  # the last days' estimates of the Allan variance at one day
    segment: Floats  # the MJD of the last cold start; NaN if that is not known
    outage_days: Floats  # whole days since a clock last had weight; 0 before the first start
    is_restart: Floats  # 1 in a segment that followed an outage, else 0


class State(NamedTuple):
    day: int  # the next day to come, counted from 1970
    names: Names  # sorted; the rows of clocks, records and memory
    clocks: Clocks
    records: Records
    memory: Memory
    scale: Scale
    steering: Steering
    unfinished: Block | None = None  # the input of `day` so far

    @property
    def started(self) -> bool:
        return bool(np.isfinite(self.scale.coast[0]))

    def with_clocks(self, names: Names) -> "State":
        """The state with rows for just these clocks: NaN for those that it did not know."""
        if np.array_equal(names, self.names):
            return self
        rows = rows_of(self.names, names)
        return self._replace(
            names=names,
            clocks=Clocks(*(take_rows(array, rows) for array in self.clocks)),
            records=Records(*(take_rows(array, rows) for array in self.records)),
            memory={key: take_rows(array, rows) for key, array in self.memory.items()},
        )

    def renamed(self, names: Names) -> "State":
        """The same state, with its clocks called as they are among these names."""

        def matched(held: Names) -> Names:
            return np.array(match_names(held.tolist(), names.tolist()), str)

        own, begun = matched(self.names), self.unfinished
        if begun is not None:
            begun = begun._replace(roster=begun.roster._replace(names=matched(begun.roster.names)))
        return self._replace(names=own, unfinished=begun).with_clocks(np.sort(own))

    def to_text(self) -> str:
        """Base64 of a NumPy .npz archive with one named array a field."""
        arrays: dict[str, Any] = {
            "version": STATE_VERSION,
            "day": self.day,
            "names": np.array(self.names.tolist(), str),
        }
        for part in ("clocks", "records", "memory", "scale", "steering"):
            fields = self.memory if part == "memory" else getattr(self, part)._asdict()
            arrays |= {f"{part}.{key}": array for key, array in fields.items()}
        if (begun := self.unfinished) is not None:
            arrays["first_epoch"] = begun.first_epoch
            for part in ("roster", "inputs"):
                arrays |= {f"{part}.{key}": array for key, array in getattr(begun, part)._asdict().items()}
        archive = io.BytesIO()
        np.savez(archive, **arrays)
        return base64.b64encode(archive.getvalue()).decode()

    @classmethod
    def from_text(cls, stored: str) -> "State":
        try:
            with np.load(io.BytesIO(base64.b64decode(stored))) as archive:
                arrays = dict(archive)
            if arrays["version"] > STATE_VERSION:
                raise ClockarrayError(
                    f"The ensemble's state has format version {arrays['version']}, and this clockarray reads up to "
                    f"{STATE_VERSION}. Upgrade clockarray."
                )
            if arrays["version"] == 1:
                arrays |= _new_in_version_2(arrays)

            def part(name: str) -> dict[str, Any]:
                return {key.removeprefix(f"{name}."): arrays[key] for key in arrays if key.startswith(f"{name}.")}

            day, begun = int(arrays["day"]), None
            if "first_epoch" in arrays:
                begun = Block(day, int(arrays["first_epoch"]), Roster(**part("roster")), Inputs(**part("inputs")))
            return cls(
                day,
                arrays["names"],
                Clocks(**part("clocks")),
                Records(**part("records")),
                part("memory"),
                Scale(**part("scale")),
                Steering(**part("steering")),
                begun,
            )
        except ClockarrayError:
            raise
        except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile) as error:
            raise ClockarrayError(f"The ensemble's stored state is damaged ({error}). Form the scale anew.") from error


def _new_in_version_2(arrays: dict[str, Any]) -> dict[str, Any]:
    unseen, sums = arrays["clocks.unseen"], arrays["memory.allan_sums"]
    if sums.ndim == 4:  # the paper's method, which has gained the tau of one interval: white FM gives it from 1200 s
        factor = max(arrays["memory.yesterday"].shape[1] * 1200 / DAY, 1)
        sums = np.insert(sums, 0, sums[:, :, 0] * [factor, 1], axis=2)
    sums = as_own(sums)
    name, shape = ("older_sums", sums.shape[2:]) if sums.ndim == 4 else ("slow_filter", (6,))
    return {
        f"memory.{name}": np.full((len(sums), *shape), np.nan),
        "memory.allan_sums": sums,
        "steering.free": np.pad(arrays["steering.free"], (0, 1)),
        "steering.covariance": np.pad(arrays["steering.covariance"], (0, 1)),
        "steering.wander_sums": start_steering(0.0).wander_sums,
        "scale.segment": np.array(np.nan),
        "scale.is_restart": np.array(0.0),
        "scale.outage_days": np.array(unseen.min() // DAY if unseen.size else 0.0),
    }


def rows_of(held: Names, wanted: Names) -> Ints:
    """Where each wanted name stands among those held; -1 where it does not."""
    if not held.size:
        return np.full(wanted.size, -1)
    order = np.argsort(held, kind="stable")
    rows: Ints = order[np.searchsorted(held, wanted, "right", order) - 1]
    rows[held[rows] != wanted] = -1
    return rows


def are_named(held: Names, named: tuple[str, ...] | None) -> Bools:
    """Which of the clocks held a user means by these names or patterns; all of them by None."""
    if named is None:
        return np.ones(held.size, bool)
    return np.array([is_meant(name, named) for name in held.tolist()], bool)


def take_rows(array: Floats, rows: Ints) -> Floats:
    """These rows of the array, and NaN for row -1."""
    if len(array) == 0:
        return np.full((rows.size, *array.shape[1:]), np.nan)
    taken = array[rows]
    taken[rows < 0] = np.nan
    return taken
