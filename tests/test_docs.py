"""The manual is complete, and its code runs as printed."""

import doctest
import re
import warnings
from pathlib import Path

import matplotlib
import pytest
from matplotlib import image, pyplot

import clockarray as ca

ROOT = Path(__file__).resolve().parents[1]
DOCS = ROOT / "docs"


def code_of(page, language="python"):
    """All the page's code, but for the blocks that follow a comment `<!-- not run: why -->`."""
    blocks = re.findall(rf"(<!-- not run: .*\n)?```{language}\n((?s:.*?))```", page.read_text("utf-8"))
    return "\n".join(code for excuse, code in blocks if not excuse)


@pytest.fixture
def empty_folder(tmp_path, monkeypatch):
    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)
    yield tmp_path
    pyplot.close("all")


def test_the_readme_draws_its_picture(empty_folder):
    exec(code_of(ROOT / "README.md"), {})
    assert image.imread("demo.png").std() > 0.05


def test_the_tutorial_prints_and_draws_what_it_shows(empty_folder):
    page = DOCS / "tutorial.md"
    session = doctest.DocTestParser().get_doctest(code_of(page, "pycon"), {}, page.name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(session)
    assert attempted and not failed
    shown = set(re.findall(r"\(images/(.*?)\)", page.read_text("utf-8")))
    assert shown == {path.name for path in empty_folder.glob("*.png")}


@pytest.mark.parametrize(
    "page", [page for page in sorted(DOCS.glob("how-to/*.md")) if code_of(page)], ids=lambda p: p.stem
)
def test_a_how_to_page_runs_among_the_real_files(page, data, empty_folder):
    for name, path in {path.name: path for path in data.glob("*/*") if path.parent.name != "zoo"}.items():
        (empty_folder / name).symlink_to(path)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ca.ClockarrayWarning)
        exec(compile(code_of(page), page.name, "exec"), {})


def test_the_reference_lists_what_is_public_and_nothing_else():
    public = {*ca.__all__, *(f"plots.{name}" for name in ca.plots.__all__)} - {"plots"}
    listed = "".join((DOCS / "reference" / name).read_text("utf-8") for name in ("api.md", "accessor.md"))
    assert set(re.findall(r":: clockarray\.([\w.]+)", listed)) == public


def test_the_accessors_page_lists_every_method():
    methods = {name for name in dir(ca.IGSAccessor) if not name.startswith("_")} - {"plot"}
    assert set(re.findall(r"^   (\w+)$", (DOCS / "reference/accessor.md").read_text("utf-8"), re.MULTILINE)) == methods


def test_the_data_model_names_every_variable_and_flag_of_a_result():
    result = ca.simulate(1, network={"maser": 3}).igs.ensemble()
    named = set(re.findall(r"`(\w+)`", (DOCS / "reference/data-model.md").read_text("utf-8")))
    assert {*result.data_vars, *result.attrs, *ca.Flag.__members__} <= named


def test_the_readme_links_every_page():
    pages = {path.relative_to(ROOT).as_posix() for path in [*DOCS.glob("*/*.md"), DOCS / "tutorial.md"]}
    assert set(re.findall(r"\((docs/[\w/-]+\.md)", (ROOT / "README.md").read_text("utf-8"))) == pages
