"""A plot as a picture for the page: SVG, which is sharp at any size and needs no pixels drawn or compressed.

Matplotlib would spend most of its time on five objects for each tick, on laying them out several times over, and on
parsing the mathematics in labels. So it draws only the data and the legend. The frame of grid, ticks and labels is
written here, from the axes' own locators and formatters.
"""

import base64
import contextlib
import html
import io
import re
import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_mixed import MixedModeRenderer
from matplotlib.backends.backend_svg import RendererSVG
from matplotlib.figure import Figure

from clockarray.report import wording
from clockarray.report.plots import canvas

# Lengths are in points.
_INCH, _EDGE, _TICK, _LINE = 72, 5.0, 3.5, 14.0
_LEAST_LEFT, _COLOUR_BAR, _BETWEEN_PANELS = 56.0, 78.0, 10.0
_LETTER = 0.64  # of the font's size: as wide as a digit
_FEWEST_PIXELS = 300
_STYLE = {"svg.fonttype": "none", "svg.hashsalt": "", "font.sans-serif": ["DejaVu Sans"], "axes.facecolor": "none"}
_CSS = (
    "text{font-family:'DejaVu Sans',sans-serif;white-space:pre}"
    f".tick{{stroke:#000;stroke-width:.7}}.grid{{stroke:{canvas.GREY};stroke-width:.6;opacity:.25}}.minor{{opacity:.1}}"
)
_SYMBOLS = {r"\times": "×", r"\pm": "±", r"\tau": "τ", r"\sigma": "σ", r"\mathdefault": "", "{": "", "}": ""}


class Picture(NamedTuple):
    svg: str  # base 64
    width: int
    height: int


@contextlib.contextmanager
def report_style() -> Iterator[None]:
    """A report looks the same whatever the user's own settings for matplotlib."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # the browser has more fonts
        yield


def picture(plot: Callable[..., object], inches: float) -> Picture:
    """What `plot(ax=...)` draws, this high, under `report_style`. It may add a colour bar, or panels side by side."""
    figure = Figure((canvas.SIZE[0], inches), _INCH, frameon=False)
    plot(ax=figure.add_subplot())
    width, height = figure.bbox.size
    metadata = dict.fromkeys(["Creator", "Date", "Format", "Type"])
    svg = RendererSVG(width, height, drawn := io.StringIO(), image_dpi=2 * _INCH, metadata=metadata)  # type: ignore[no-untyped-call]
    renderer: Any = MixedModeRenderer(figure, canvas.SIZE[0], inches, 2 * _INCH, svg)  # type: ignore[no-untyped-call]
    titles = [_handed_over(ax) for ax in figure.axes]
    _lay_out(figure, renderer, has_title=any(titles))
    figure.draw(renderer)
    renderer.finalize()

    frame = []
    for ax, title in zip(figure.axes, titles, strict=True):
        for each in (ax, *ax.child_axes):
            frame += [*_ruler(each.xaxis, height), *_ruler(each.yaxis, height)]
        above = _LINE * bool(ax.child_axes) + 7
        frame.append(_text(title, ax.bbox.x0, height - ax.bbox.y1 - above, 8.33, "start"))
    data = re.sub(r"(?m)^L (\S+\.\d\d)\d* (\S+\.\d\d)\d* \n", r"L\1 \2", drawn.getvalue())
    start = data.index(">", data.index("<svg")) + 1
    whole = f"{data[data.index('<svg') : start]}<style>{_CSS}</style>{''.join(frame)}{data[start:]}"
    return Picture(base64.b64encode(whole.encode(errors="replace")).decode(), round(2 * width), round(2 * height))


def _handed_over(ax: Axes) -> str:
    """Keep matplotlib from drawing the frame and from work that a browser does better, and return the title."""
    for each in (ax, *ax.child_axes):
        each.xaxis.set_visible(False)
        each.yaxis.set_visible(False)
    if legend := ax.get_legend():
        for text in (*legend.texts, legend.get_title()):
            text.set(text=_without_mathematics(text.get_text()), parse_math=False)
    for image in ax.images:
        cells: Any = image.get_array()
        for axis in (0, 1):  # some browsers would blur a few large cells
            cells = cells.repeat(-(-_FEWEST_PIXELS // cells.shape[axis]), axis)
        image.set(data=cells, interpolation="none")
    if title := ax.get_title("left"):
        ax.set_title("", loc="left")
    return title


def _lay_out(figure: Figure, renderer: Any, has_title: bool) -> None:
    (width, height), first = figure.bbox.size, figure.axes[0]
    panels = [ax for ax in figure.axes if ax.get_label() != "<colorbar>"]
    bars = figure.axes[len(panels) :]
    left = max(_label_room(first.yaxis) + _LINE * len(first.get_ylabel().splitlines()) + _EDGE, _LEAST_LEFT)
    right = _COLOUR_BAR if bars else 4 * _EDGE
    bottom = _EDGE + _LINE * (2.3 if first.get_xlabel() else 1.2)
    top = _EDGE + _LINE * (has_title + bool(first.child_axes))
    if legend := first.get_legend():
        box = legend.get_window_extent(renderer)
        if box.x0 >= first.bbox.x1:
            right = box.width + 3 * _EDGE
        else:
            top += box.height + _EDGE
    step, tall = (width - left - right + _BETWEEN_PANELS) / len(panels), height - bottom - top
    boxes = [(left + place * step, step - _BETWEEN_PANELS) for place in range(len(panels))]
    for ax, (x, wide) in zip(figure.axes, boxes + [(width - right + 8, 11.0)] * len(bars), strict=True):
        ax.set_box_aspect(None)
        ax.set_position((x / width, bottom / height, wide / width, tall / height))


def _ticks(axis: Axis, minor: bool) -> list[tuple[float, str]]:
    """The place on the figure and the label of each tick in view."""
    values = axis.get_minorticklocs() if minor else axis.get_majorticklocs()
    labels = (axis.get_minor_formatter() if minor else axis.get_major_formatter()).format_ticks(list(values))
    ax, along = axis.axes, int(axis is axis.axes.yaxis)
    transform = ax.get_yaxis_transform() if along else ax.get_xaxis_transform()
    places = transform.transform(np.column_stack([values, values]))[:, along]
    low, high = ax.bbox.get_points()[:, along]
    ticks = zip(places, labels, strict=True)
    return [(place, label) for place, label in ticks if low - 0.01 <= place <= high + 0.01]


def _label_room(axis: Axis) -> float:
    """How far the ticks and their labels reach out from a vertical axis."""
    letters = max((_length(label) for minor in (False, True) for _, label in _ticks(axis, minor)), default=0)
    return 2 * _TICK + letters * _LETTER * float(axis.get_major_ticks(1)[0].label1.get_fontsize())


def _ruler(axis: Axis, height: float) -> Iterator[str]:
    """One axis: its grid, ticks, their labels, and its own label. SVG counts y from the top."""
    box, sample = axis.axes.bbox, axis.get_major_ticks(1)[0]
    is_x, is_far = axis is axis.axes.xaxis, sample.label2.get_visible()
    is_labelled, size = is_far or sample.label1.get_visible(), float(sample.label1.get_fontsize())
    ends = (height - box.y0, height - box.y1) if is_x else (box.x0, box.x1)
    edge, outward = ends[is_far], 1 if is_x != is_far else -1

    def stroke(place: float, start: float, stop: float) -> str:
        return f"M{place:.2f} {start:.2f}V{stop:.2f}" if is_x else f"M{start:.2f} {height - place:.2f}H{stop:.2f}"

    widest = 0.0
    for minor in (False, True):
        ticks = _ticks(axis, minor)
        length = sample.tick1line.get_markersize() * (0.6 if minor else 1)
        yield f'<path class="tick" d="{"".join(stroke(at, edge, edge + outward * length) for at, _ in ticks)}"/>'
        if sample.gridline.get_visible():
            yield f'<path class="grid{" minor" * minor}" d="{"".join(stroke(at, *ends) for at, _ in ticks)}"/>'
        near = edge + outward * (length + _TICK)
        for place, label in ticks if is_labelled else ():
            widest = max(widest, _length(label))
            if is_x:
                yield _text(label, place, near + (0 if is_far else 0.8 * size), size, "middle")
            else:
                yield _text(label, near, height - place + 0.36 * size, size, "start" if is_far else "end")

    offset, lines = axis.get_major_formatter().get_offset() * is_labelled, axis.get_label_text().splitlines()
    if is_x:
        yield _text(offset, box.x1, edge + 2.2 * _LINE, size, "end")
        yield _text(" ".join(lines), (box.x0 + box.x1) / 2, edge + 2.2 * _LINE, 10, "middle")
        return
    lines[-1:] = [f"{line} ({offset})" if offset else line for line in lines[-1:]]
    near = edge + outward * (3 * _TICK + widest * _LETTER * size)
    for number, line in enumerate(lines):
        across = near + _LINE * (number + 0.6 if is_far else number + 1 - len(lines))
        yield f'<g transform="rotate(-90)">{_text(line, (box.y0 + box.y1) / 2 - height, across, 10, "middle")}</g>'


def _length(label: str) -> float:
    """In widths of a digit."""
    return sum(
        1.15 if letter.isupper() else 0.7 if letter in "⁻⁰¹²³⁴⁵⁶⁷⁸⁹." else 1 for letter in _without_mathematics(label)
    )


def _text(text: str, x: float, y: float, size: float, anchor: str) -> str:
    words = html.escape(_without_mathematics(text))
    return words and f'<text x="{x:.1f}" y="{y:.1f}" font-size="{size:.3g}" text-anchor="{anchor}">{words}</text>'


def _without_mathematics(text: str) -> str:
    """In Unicode. The plots use no more of matplotlib's mathematics than this knows, and escape a user's dollars."""

    def spelled(match: re.Match[str]) -> str:
        if match[1] is None:
            return "$"
        formula = re.sub(r"\^\{(-?\d+)\}", lambda power: wording.raised(int(power[1])), match[1])
        for command, symbol in _SYMBOLS.items():
            formula = formula.replace(command, symbol)
        return formula.replace("-", "−")

    return re.sub(r"\\\$|\$(.+?)\$", spelled, text)
