"""The report's figures: which they are, what their captions say, and their pictures."""

import functools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import xarray as xr
from matplotlib import dates
from matplotlib.axes import Axes

from clockarray.model.reference import GPS
from clockarray.report import plots, wording
from clockarray.report.evidence import Evidence, Lacking, attempt, spans_with_data
from clockarray.report.picture import Picture, picture, report_style
from clockarray.report.plots import canvas
from clockarray.report.plots.world import has_positions, has_standards
from clockarray.report.second_core import both

_SCALE = "The scale"
_HEAVIEST = 8
_NAMED_ROWS = 50
_MOST_PANELS = 4
_FEWEST_FOR_A_HISTOGRAM = 30
_FEWEST_MIDNIGHTS_TO_COUNT = 10


class _Plan(NamedTuple):
    title: str
    caption: str
    drawing: Callable[[], Picture] | Lacking


class Exhibit(NamedTuple):
    title: str
    caption: str
    picture: Picture | Lacking


def sections(evidence: Evidence) -> Callable[[], dict[str, list[Exhibit]]]:
    """Draw all that need not wait for the scale's own stability, and return the function that draws the rest."""
    plans = {_SCALE: list(_of_the_scale(evidence)), "The clocks": list(_of_the_clocks(evidence))}
    if evidence.has_jumps:
        plans["Day-boundary jumps"] = list(_of_the_jumps(evidence))
    drawings = [plan.drawing for section in plans.values() for plan in section if not isinstance(plan.drawing, Lacking)]

    def draw(some: list[Callable[[], Picture]]) -> list[Picture | Lacking]:
        return [attempt(drawing) for drawing in some]

    with report_style():
        if evidence.result.chunks:  # a copy of this process must not read files that this one has open
            pictures = draw(drawings)
        else:
            pictures = [Lacking("")] * len(drawings)
            pictures[1::2], pictures[::2] = both(lambda: draw(drawings[1::2]), lambda: draw(drawings[::2]))
    drawn = {
        heading: [
            Exhibit(title, caption, drawing if isinstance(drawing, Lacking) else pictures[drawings.index(drawing)])
            for title, caption, drawing in section
        ]
        for heading, section in plans.items()
    }
    return lambda: drawn | {_SCALE: [_own_stability(evidence), *drawn[_SCALE]]}


def _own_stability(evidence: Evidence) -> Exhibit:
    followed = evidence.summary.followed
    lines = {
        "free scale, from two halves": evidence.scale_stability,
        f"free scale − {followed}": evidence.against_reference,
        "− true time": evidence.true_stability,
    }
    known = {label: line.drop_attrs(deep=False) for label, line in lines.items() if not isinstance(line, Lacking)}

    def plot(ax: Axes) -> None:
        for label, line in known.items():
            plots.stability(line, label=label, ax=ax)
        ax.set_title("", loc="left")

    caption = (
        "Two scales of disjoint halves of the network measure it without any better reference. Errors that all clocks "
        "share do not show there. "
    ) * (not isinstance(evidence.scale_stability, Lacking))
    if not isinstance(evidence.against_reference, Lacking):
        caption += f"The line against {followed} holds the noise of both. "
    with report_style():
        drawn = attempt(lambda _: picture(plot, 4.2), next(iter(known.values()), evidence.scale_stability))
    return Exhibit("Stability of the scale", f"{caption}Bars are 1σ limits. {evidence.recent_in_words}", drawn)


def _of_the_scale(evidence: Evidence) -> Iterator[_Plan]:
    followed = evidence.summary.followed
    shown = [slice(*span["epoch"].values[[0, -1]]) for span in evidence.spans[-_MOST_PANELS:]]
    gaps = f"The long gaps between the panels are left out. {evidence.since(shown[0].start)}" * (len(shown) > 1)
    source = "The input does not give GPS time throughout, and its reference stands in for it."
    if not evidence.summary.daily_solutions:
        source = f"The line holds the wander of both the scale and {followed}."
    elif followed == GPS:
        source = (
            "GPS time is the input's GPST record or, without one, its reference. Products are aligned to it day by "
            "day, which shows here as steps at midnight."
        )
    yield _Plan(
        f"The scale against {followed}",
        f"{source} {gaps}",
        _drawing(functools.partial(_offset_in_panels, spans=shown), evidence.summary.epochs, 3.2),
    )
    days = evidence.summary.recipe.pace.stretch
    every = "each day" if abs(days - 1) < 0.05 else f"every {days:.3g} days"
    yield _Plan(
        "Weights",
        f"Each clock's share of the scale, heaviest at the bottom. The weights are set anew {every}. "
        + evidence.since(evidence.result["epoch"].values[0]),
        _drawing(plots.weights, evidence.result, 4.2),
    )


def _offset_in_panels(epochs: xr.Dataset, spans: list[slice], ax: Axes) -> None:
    if len(spans) == 1:
        plots.offset(epochs, ax=ax)
        return
    figure = ax.figure
    ax.remove()
    for place, (panel, span) in enumerate(zip(figure.subplots(1, len(spans), sharey=True), spans, strict=True)):
        if isinstance(attempt(functools.partial(plots.offset, ax=panel), epochs.sel(epoch=span)), Lacking):
            continue
        panel.xaxis.set_major_locator(dates.AutoDateLocator(minticks=2, maxticks=4))  # type: ignore[no-untyped-call]
        panel.label_outer()
        if legend := panel.get_legend():
            legend.set_visible(not place)


def _of_the_clocks(evidence: Evidence) -> Iterator[_Plan]:
    since, recent = evidence.recent_in_words, evidence.recent
    weights = recent["weight"].sum("epoch").to_series().nlargest(_HEAVIEST)
    heaviest = weights.index[weights > 0]
    yield _Plan(
        "The heaviest clock, before and after",
        f"Where the input was on a good timescale already, the two lines are alike. {since}",
        _drawing(plots.realignment, recent, 3.4),
    )
    yield _Plan(
        "The heaviest clocks against the scale",
        "Steps at midnight are day-boundary jumps. " * evidence.summary.daily_solutions
        + f"Spikes that the ensemble rejected are left out. {since}",
        _drawing(plots.phase, recent, 4.8),
    )
    yield _Plan(
        "Stability of the heaviest clocks",
        f"{evidence.removed_in_words} A clock looks a little better against a scale it is in. {since}",
        _drawing(plots.stability, attempt(lambda all_: all_.sel(clock=heaviest), evidence.deviations), 4.6),
    )
    count, whole_since = recent.sizes["clock"], evidence.since(evidence.result["epoch"].values[0])
    for rows in dict.fromkeys([min(count, _NAMED_ROWS), count]):
        yield _Plan(
            f"Gaps and flags of {'all clocks' if rows == count else f'the {rows} heaviest clocks'}",
            "A white column is a gap in all clocks. "
            + (whole_since or "Rows follow the ranks in the table of clocks."),
            _drawing(plots.flags, evidence.result, canvas.map_height(min(rows, _NAMED_ROWS)), clocks=rows),
        )
    if not has_positions(recent) and not evidence.summary.has_stations:
        return
    source = "Standards are from the metadata given."
    if "true_time" in recent:
        source = "The simulator places its stations at random."
    elif not has_standards(recent):
        source = f"The input names no frequency standards; --metadata or add_metadata supplies them. {since}"
    yield _Plan(
        "The stations" if evidence.summary.has_kinds else "Where the clocks are",
        f"{source} Outlines: Natural Earth.",
        _drawing(plots.stations, recent, 4.5),
    )


def _of_the_jumps(evidence: Evidence) -> Iterator[_Plan]:
    jumps = evidence.jumps
    if isinstance(jumps, Lacking):
        yield _Plan("Jumps and the stability floor", "", jumps)
        return
    *earlier, last = spans_with_data(jumps["boundary"].values, jumps["jump"].notnull().any("clock").values)
    latest = jumps.isel(boundary=last).dropna("clock", how="all")
    count = latest.sizes["clock"]
    rows = min(count, _NAMED_ROWS)
    yield _Plan(
        "Jumps over time",
        "A clock's first value of a day minus its last of the day before, which tests the accuracy of time transfer. "
        "Only clocks as steady as masers give one."
        + (f" Of {count} such clocks, these have the largest; the table of jumps has all." if rows < count else "")
        + f" From {wording.minute(latest['boundary'].values[0])} on." * bool(earlier),
        _drawing(plots.jumps, latest, canvas.map_height(rows), clocks=rows),
    )
    midnights = jumps.sizes["boundary"]
    too_few = Lacking(f"This needs {_FEWEST_MIDNIGHTS_TO_COUNT} midnights, and there are {midnights}.")
    yield _Plan(
        "Jumps by their number",
        "The mean should tend to zero as jumps add up, while the rms stays a property of the clock.",
        too_few if midnights < _FEWEST_MIDNIGHTS_TO_COUNT else _drawing(plots.jumps_by_count, jumps, 4.0),
    )
    total = int(jumps["jump"].count())
    too_few = Lacking(f"A histogram needs {_FEWEST_FOR_A_HISTOGRAM} jumps, and there are {total}.")
    yield _Plan(
        "Distribution of the jumps",
        "All clocks pooled. They differ in their level, which alone makes the peak sharper than a Gaussian's.",
        too_few if total < _FEWEST_FOR_A_HISTOGRAM else _drawing(plots.jump_histogram, jumps, 3.6),
    )
    if evidence.summary.has_stations:
        yield from _of_the_floor(evidence.floor, evidence.recent_in_words)


def _of_the_floor(floor: xr.Dataset | Lacking, since: str) -> Iterator[_Plan]:
    doubt = ""
    if not isinstance(floor, Lacking) and floor["slope"][0] < 2 * floor["slope_error"][0]:
        doubt = "Here the line does not rise by twice its error, so this is a typical station's level, not a floor."
    yield _Plan(
        "Short-term stability against jumps",
        f"The line's value at zero estimates the stability of a station without day-boundary jumps. {doubt} {since}",
        _drawing(plots.floor_fit, floor, 4.2),
    )
    if not isinstance(floor, Lacking):
        at_one_day = float(floor["floor_at_one_day"])
        law = f"The power law, carried on beyond its points, gives {wording.deviation(at_one_day)} at 1 day."
        yield _Plan(
            "The floor of time transfer",
            "Those intercepts at several averaging times, with the most stable station. "
            + f"{law if at_one_day > 0 else 'No power law fits them.'} {doubt}",
            _drawing(plots.floor, floor, 4.4),
        )


def _drawing(
    plot: Callable[..., Any], data: xr.Dataset | Lacking, height: float, **options: Any
) -> Callable[[], Picture] | Lacking:
    return data if isinstance(data, Lacking) else lambda: picture(functools.partial(plot, data, **options), height)
