"""The ensemble's settings, and the recipe that says all about how a timescale is formed."""

import dataclasses
import fnmatch
import functools
import json
import math
import numbers
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal

from clockarray.model.errors import ClockarrayError
from clockarray.model.names import usual_name
from clockarray.model.units import DAY
from clockarray.timescale.core.pace import Pace

_SIGNED = {"start_offset_ns", "start_rate_ns_per_day"}
_MAY_BE_ZERO = {"formal_error_bound", "midnight_jump_ns", "hold_out_hours"}


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Settings of :func:`ensemble`, in the paper's units. Where the paper gives a value, that is the default.

    The paper's values are for daily solutions at 5 minutes. For other data, those left at their defaults are chosen
    anew from the interval; the result's attribute `ensemble_settings` records what was used.

    See Also
    --------
    ensemble : Takes them as `settings`.

    Examples
    --------
    >>> ca.Settings(outlier_sigmas=8).hold_out_hours
    12.0
    """

    random_walk_fm: float = 1e-3
    """Process noise of the rate, ns²/day³."""
    random_run_fm: float = 1e-4
    """Process noise of the drift, ns²/day⁵."""
    formal_error_bound: float = 1.0
    """Formal errors count up to this multiple of the clock's measured scatter; 0 ignores them."""
    outlier_sigmas: float = 10.0
    """A frequency this many standard deviations from its prediction is an outlier."""
    midnight_jump_ns: float = 0.2
    """The rms day-boundary jump that the outlier test allows for in the day's first interval."""
    step_sigmas: float = 6.0
    """The smoothed residual signals a frequency step at this many of its standard deviations."""
    hold_out_hours: float = 12.0
    """Hours of data without weight after a frequency step, and for a new clock."""
    max_rms_ns_per_day: float = 200.0
    """A clock whose frequency scatters more about the day's mean is left out for that day."""
    weight_taus: tuple[float, ...] = (1200.0, 10200.0, 43200.0)
    """Averaging times of the Allan variances that give the weights, in s; at most half a day, or 12 intervals."""
    weight_days: int = 7
    """Days of data behind the weights. A clock that is absent for longer starts anew."""
    weight_limit: float = 0.1
    """The weight cap in a large ensemble."""
    weight_limit_factor: float = 2.5
    """The cap is at least this over the number of masers, and over the number of clocks."""
    time_constant_days: float = 34.0
    """Decay time of the steering loop, in days; at least 2. The adaptive method takes it as the longest."""
    start_offset_ns: float = 0.0
    """The scale less its target at its first epoch."""
    start_rate_ns_per_day: float = 0.0
    """The scale's rate less its target's on the first day."""

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            if field.name == "weight_taus":
                taus = value if hasattr(value, "__iter__") else [value]
                value = tuple(_number(field.name, tau) for tau in taus)
            else:
                value = _number(field.name, value)
            object.__setattr__(self, field.name, value)
        _require(self.weight_days % 1 == 0, "weight_days", "a whole number", self.weight_days)
        object.__setattr__(self, "weight_days", int(self.weight_days))
        _require(len(self.weight_taus) > 0, "weight_taus", "at least one time", self.weight_taus)
        _require(self.weight_limit <= 1, "weight_limit", "at most 1", self.weight_limit)
        _require(self.time_constant_days >= 2, "time_constant_days", "at least 2", self.time_constant_days)


def _require(holds: bool, name: str, demand: str, value: object) -> None:
    if not holds:
        raise ClockarrayError(f"The setting {name} must be {demand}, not {value!r}.")


def _number(name: str, value: float) -> float:
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    _require(is_number and math.isfinite(value), name, "a finite number", value)
    if name in _MAY_BE_ZERO:
        _require(value >= 0, name, "zero or more", value)
    elif name not in _SIGNED:
        _require(value > 0, name, "positive", value)
    return float(value)


Target = Literal["GPS", "UTC", "clocks", "none"]
MethodName = Literal["igs", "adaptive"]
Start = Literal["first-day", "fit"]


@functools.lru_cache(maxsize=1 << 14)
def is_meant(clock: str, named: tuple[str, ...]) -> bool:
    """Whether one of these shell patterns, or short or long names, means the clock."""
    return any(usual_name(clock) == usual_name(each) or fnmatch.fnmatchcase(clock, each) for each in named)


@dataclass(frozen=True)
class Recipe:
    """All that decides a timescale but the data. A run can only go on under the recipe that it began with."""

    interval: float  # s
    method: str = "igs"
    members: tuple[str, ...] | None = None
    groups: tuple[tuple[str, ...], ...] = ()
    target: Target = "GPS"
    target_clocks: tuple[str, ...] = ()
    settings: Settings = Settings()
    start: Start = "first-day"  # with "fit", the settings hold the fitted offset and rate
    daily_solutions: bool = True  # whether the clocks may jump at midnight
    origin_ns: int = 0  # of the steps, where they are no calendar days

    @functools.cached_property
    def pace(self) -> Pace:
        return Pace.of(self.interval, self.origin_ns)

    @property
    def epochs_per_day(self) -> int:
        return self.pace.epochs

    @functools.cached_property
    def compressed(self) -> "Recipe":
        """The same in the time of `Pace`, in which a step is a day."""
        if self.pace.is_calendar:
            return self
        stretch, given = self.pace.stretch, self.settings
        settings = dataclasses.replace(
            given,
            random_walk_fm=given.random_walk_fm * stretch,
            random_run_fm=given.random_run_fm * stretch**3,
            midnight_jump_ns=given.midnight_jump_ns / stretch,
            hold_out_hours=given.hold_out_hours / stretch,
            weight_taus=tuple(tau / stretch for tau in given.weight_taus),
            weight_days=max(round(given.weight_days / stretch), 1),
            start_offset_ns=given.start_offset_ns / stretch,
        )
        return dataclasses.replace(self, interval=DAY / self.pace.epochs, settings=settings)

    def with_fitting_defaults(self) -> "Recipe":
        """With the settings that are at the paper's values replaced by those that suit these data."""
        stretch, paper = self.pace.stretch, Settings()
        fitting: dict[str, Any] = {} if self.daily_solutions else {"midnight_jump_ns": 0.0}
        if self.interval > 3600:
            fitting |= {
                "random_walk_fm": paper.random_walk_fm / stretch,
                "random_run_fm": paper.random_run_fm / stretch**3,
                "hold_out_hours": max(paper.hold_out_hours, 6 * self.interval / 3600),
                "weight_taus": tuple(factor * self.interval for factor in (1, 3, 12)),
                "weight_days": round(paper.weight_days * stretch),
                "time_constant_days": max(paper.time_constant_days, 20 * self.interval / DAY),
            }
        changes = {
            name: value for name, value in fitting.items() if getattr(self.settings, name) == getattr(paper, name)
        }
        settings = dataclasses.replace(self.settings, **changes)
        longest = max(DAY, self.pace.epochs * self.interval) / 2
        _require(max(settings.weight_taus) <= longest, "weight_taus", f"at most {longest:g} s", settings.weight_taus)
        return dataclasses.replace(self, settings=settings)

    def absent_from(self, clocks: Iterable[str]) -> list[str]:
        """The members, targets and grouped clocks that are none of these."""
        named = {*(self.members or ()), *self.target_clocks, *(name for group in self.groups for name in group)}
        held = list(clocks)
        return sorted(name for name in named if not any(is_meant(clock, (name,)) for clock in held))

    def starting_at(self, offset_ns: float, rate_ns_per_day: float) -> "Recipe":
        settings = dataclasses.replace(self.settings, start_offset_ns=offset_ns, start_rate_ns_per_day=rate_ns_per_day)
        return dataclasses.replace(self, settings=settings)

    def steering_in_words(self) -> str:
        """To follow "Steered to GPS time" in a sentence."""
        limit = "at most " * (self.method == "adaptive")
        return f"with a time constant of {limit}{self.settings.time_constant_days:g} days"

    def to_json(self) -> str:
        return json.dumps(self._flat())

    @classmethod
    def from_json(cls, text: str) -> "Recipe":
        flat = json.loads(text)
        settings = {field.name: flat[field.name] for field in dataclasses.fields(Settings) if field.name in flat}
        return cls(
            interval=flat["interval"],
            method=flat["method"],
            members=None if flat["members"] is None else tuple(flat["members"]),
            groups=tuple(map(tuple, flat["groups"])),
            target=flat["target"],
            target_clocks=tuple(flat["target_clocks"]),
            settings=Settings(**settings),
            start=flat.get("start", "first-day"),
            daily_solutions=flat.get("daily_solutions", True),
            origin_ns=flat.get("origin_ns", 0),
        )

    def changes_from(self, earlier: "Recipe") -> list[str]:
        """Each difference in words, such as "method was 'igs' and is now 'adaptive'"."""
        was, now = earlier._flat(), self._flat()
        return [f"{name} was {was[name]!r} and is now {now[name]!r}" for name in now if was[name] != now[name]]

    def _flat(self) -> dict[str, object]:
        fields = dataclasses.asdict(self)
        settings = fields.pop("settings")
        return {**fields, **settings}
