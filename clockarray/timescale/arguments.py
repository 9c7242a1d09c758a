"""From the arguments of `ensemble` to a checked recipe."""

import dataclasses
import enum
import warnings
from collections.abc import Iterable
from typing import Any, get_args

import xarray as xr

from clockarray.model.errors import ClockarrayError, ClockarrayWarning
from clockarray.model.schema import STATE, has_daily_solutions, interval_of
from clockarray.model.units import DAY
from clockarray.timescale.conversion import names_of
from clockarray.timescale.core.pace import Pace
from clockarray.timescale.core.settings import Recipe, Settings, Start
from clockarray.timescale.core.state import are_named
from clockarray.timescale.methods import METHODS

LONGEST_INTERVAL = 5 * DAY


class Unset(enum.Enum):
    """Marks an argument that was not given, where None has a meaning."""

    UNSET = enum.auto()

    def __repr__(self) -> str:
        return "<GPS, or as before>"


SteerTo = str | Iterable[str] | xr.DataArray | None | Unset


def recipe_for(ds: xr.Dataset, previous: xr.Dataset | None, **arguments: Any) -> Recipe:
    """The `arguments` of `make_recipe`, checked against the Dataset and the result that it goes on from."""
    if previous is None:
        pace = Pace.of(interval := interval_of(ds))
        origin = 0 if pace.is_calendar else int(ds["epoch"].values[0].astype("M8[ns]").astype("i8"))
        blank = Recipe(interval, daily_solutions=pace.is_calendar and has_daily_solutions(ds), origin_ns=origin)
        recipe = make_recipe(interval, **arguments, earlier=blank)
        _check_names(ds, recipe)
        return recipe
    earlier = _earlier_recipe(previous, ds)
    if ds.sizes["epoch"] != 1 and (interval := interval_of(ds)) != earlier.interval:
        raise ClockarrayError(
            f"`previous` was formed at {earlier.interval:g} s, but the new data are at {interval:g} s. Open them with "
            f"interval={earlier.interval:g}: open_clocks keeps 5 minutes by default."
        )
    if changes := make_recipe(earlier.interval, **arguments, earlier=earlier).changes_from(earlier):
        raise ClockarrayError(
            f"Cannot go on from `previous`: {'; '.join(changes)}. Form the scale anew to change that."
        )
    if earlier.target == "UTC" and c0_of(arguments["steer_to"]) is None:
        raise ClockarrayError("`previous` is steered to UTC, so this call needs steer_to=read_c0(path) too.")
    return earlier


def make_recipe(
    interval: float,
    method: str | None = None,
    members: Iterable[str] | None = None,
    *,
    settings: Settings | None = None,
    steer_to: SteerTo = Unset.UNSET,
    groups: Iterable[Iterable[str]] | None = None,
    start: Start | None = None,
    earlier: Recipe | None = None,
) -> Recipe:
    """What is not given comes from the `earlier` recipe, or else is the default."""
    if interval > LONGEST_INTERVAL:
        raise ClockarrayError(f"The ensemble needs an interval of at most 5 days, not {interval / DAY:g} days.")
    given: dict[str, Any] = {"interval": interval}
    if method is not None:
        if method not in METHODS:
            raise ClockarrayError(f"There is no method {method!r}; choose from {', '.join(METHODS)}.")
        given["method"] = method
    if members is not None:
        given["members"] = _names(members, "members")
        if len(given["members"]) < 2 and not set("*?[") & set("".join(given["members"])):
            raise ClockarrayError(f"An ensemble needs at least two members, not {list(given['members'])}.")
    if settings is not None:
        if not isinstance(settings, Settings):
            raise ClockarrayError(f"settings must be a clockarray.Settings, not a {type(settings).__name__}.")
        given["settings"] = settings
    if groups is not None:
        given["groups"] = _groups(groups)
    if not isinstance(steer_to, Unset):
        given["target"], given["target_clocks"] = _target(steer_to)
    if start is not None:
        if start not in get_args(Start):
            raise ClockarrayError(f"There is no start {start!r}; choose from {', '.join(get_args(Start))}.")
        given["start"] = start
    recipe = dataclasses.replace(earlier or Recipe(interval), **given).with_fitting_defaults()
    if recipe.start != "fit":
        return recipe
    fit = earlier.settings if earlier and earlier.start == "fit" else Settings()
    as_fitted = recipe.starting_at(fit.start_offset_ns, fit.start_rate_ns_per_day)
    if recipe not in (as_fitted, recipe.starting_at(0.0, 0.0)):
        raise ClockarrayError("A fitted start sets start_offset_ns and start_rate_ns_per_day itself. Leave them out.")
    return as_fitted


def _earlier_recipe(previous: xr.Dataset, ds: xr.Dataset) -> Recipe:
    if (
        not isinstance(previous, xr.Dataset)
        or STATE not in previous.variables
        or not previous[STATE].size
        or "ensemble_settings" not in previous.attrs
    ):
        raise ClockarrayError(
            f"`previous` must be a result of `ensemble`, with its coordinate `{STATE}` and its attributes. "
            "Open a stored one with clockarray.open_clocks: plain xarray does not read the state."
        )
    before, now = (each.attrs.get("time_system") for each in (previous, ds))
    if before and now and before != now:
        raise ClockarrayError(f"`previous` has its epochs in {before} time, and the new data in {now} time.")
    return Recipe.from_json(previous.attrs["ensemble_settings"])


def _check_names(ds: xr.Dataset, recipe: Recipe) -> None:
    held = names_of(ds).tolist()
    absent = recipe.absent_from(held)
    if len(held) < 2:
        raise ClockarrayError(f"An ensemble needs at least two clocks, but the Dataset has {len(held)}.")
    if recipe.members is not None and are_named(names_of(ds), recipe.members).sum() < 2:
        raise ClockarrayError(f"Fewer than two of the members {', '.join(recipe.members)} are in the Dataset.")
    if recipe.target_clocks and set(recipe.target_clocks) <= set(absent):
        raise ClockarrayError(f"Cannot steer to {', '.join(recipe.target_clocks)}: the Dataset has no such clock.")
    if absent:
        warnings.warn(f"The Dataset has no clock named {', '.join(absent)}.", ClockarrayWarning, stacklevel=4)


def _names(names: Any, argument: str) -> tuple[str, ...]:
    if isinstance(names, xr.DataArray):
        names = names.values.ravel().tolist()
    listed = [names] if isinstance(names, str) or not isinstance(names, Iterable) else list(names)
    if not all(isinstance(name, str) for name in listed):
        raise ClockarrayError(f"{argument} must be names of clocks, not {listed[:3]}.")
    return tuple(sorted({name.upper() for name in listed}))


def _groups(groups: Iterable[Iterable[str]]) -> tuple[tuple[str, ...], ...]:
    result = tuple(sorted(_names(group, "groups") for group in groups))
    names = [name for group in result for name in group]
    if len(set(names)) < len(names) or any(len(group) < 2 for group in result):
        raise ClockarrayError(
            "groups must be lists of two or more clocks, with no clock in two, such as [['WAB1', 'WAB2']]; "
            f"not {groups!r}."
        )
    return result


def c0_of(steer_to: SteerTo) -> xr.DataArray | None:
    """The series of C0, if that is what is steered to."""
    return steer_to if isinstance(steer_to, xr.DataArray) and steer_to.dtype.kind == "f" else None


def _target(steer_to: SteerTo) -> tuple[str, tuple[str, ...]]:
    if steer_to is None:
        return "none", ()
    if c0_of(steer_to) is not None:
        return "UTC", ()
    names = _names(steer_to, "steer_to")
    if names == ("UTC",):
        raise ClockarrayError("To steer to UTC, give its offset from GPS time: steer_to=read_c0(path), or --c0 FILE.")
    if not names:
        raise ClockarrayError("steer_to names no clock. To leave the scale unsteered, give steer_to=None.")
    if names == ("GPS",):
        return "GPS", ()
    return ("none", ()) if names == ("NONE",) else ("clocks", names)
