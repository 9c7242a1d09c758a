"""The manual is complete, and the code of the README and the quick start runs as printed."""

import re
from pathlib import Path

import matplotlib
import pytest
from matplotlib import image, pyplot

import clockarray as ca

ROOT = Path(__file__).resolve().parents[1]


def text_of(page):
    return (ROOT / page).read_text("utf-8")


@pytest.mark.parametrize(("page", "picture"), [("README.md", "demo.png"), ("docs/quick-start.md", "masers.png")])
def test_the_code_runs_and_reaches_a_picture(page, picture, tmp_path, monkeypatch):
    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)
    exec("\n".join(re.findall(r"```python\n(.*?)```", text_of(page), re.DOTALL)), {})
    pyplot.close("all")
    assert image.imread(picture).std() > 0.05


def test_the_api_page_lists_what_is_public_and_nothing_else():
    public = {*ca.__all__, *(f"plots.{name}" for name in ca.plots.__all__)} - {"plots"}
    assert set(re.findall(r":: clockarray\.([\w.]+)", text_of("docs/api.md"))) == public


def test_the_readme_links_every_page():
    pages = {f"docs/{path.name}" for path in ROOT.glob("docs/*.md")} - {"docs/index.md"}
    assert set(re.findall(r"\((docs/[\w-]+\.md)", text_of("README.md"))) == pages
