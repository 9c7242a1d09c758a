import base64
from xml.etree import ElementTree

import numpy as np
import pytest

from clockarray.report.picture import picture, report_style
from clockarray.report.plots import canvas

SVG = "{http://www.w3.org/2000/svg}"


def drawn(plot):
    with report_style():
        return ElementTree.fromstring(base64.b64decode(picture(plot, 4.0).svg))


def test_the_ticks_stand_where_matplotlib_draws_those_values():
    def plot(ax):
        ax.plot([2, 8], [1e-15, 1e-12], "o")
        ax.set(yscale="log", xlim=(0, 10), ylim=(2e-16, 5e-12), xlabel=r"$\tau$ / s")

    svg = drawn(plot)
    points = [(float(mark.get("x")), float(mark.get("y"))) for mark in svg.iter(f"{SVG}use")]
    texts = {text.text: (float(text.get("x")), float(text.get("y"))) for text in svg.iter(f"{SVG}text")}
    middles = [(texts[x][0], texts[y][1] - 3.6) for x, y in [("2", "10⁻¹⁵"), ("8", "10⁻¹²")]]
    np.testing.assert_allclose(points, middles, atol=0.1)
    assert "τ / s" in texts


@pytest.mark.parametrize("name", ["<script>&", r"$\tau$ and $", "時計\x01"])
def test_a_name_stays_text_on_an_axis_and_in_a_legend(name):
    def plot(ax):
        ax.plot([0, 1], label=canvas.plain(name))
        ax.set_ylabel(canvas.plain(name))
        canvas.legend(ax)

    assert sum(text.text.startswith(name.rstrip("\x01")) for text in drawn(plot).iter(f"{SVG}text")) == 2


def test_the_offset_of_an_axis_is_shown():
    def plot(ax):
        ax.plot([1e6, 1e6 + 1])
        ax.set_ylabel("ns")

    assert "ns (+1e6)" in [text.text for text in drawn(plot).iter(f"{SVG}text")]
