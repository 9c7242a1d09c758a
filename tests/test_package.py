"""The public surface, and the direction of imports."""

import ast
import doctest
import inspect
import pickle
import re
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib import pyplot

import clockarray as ca

ROOT = Path(ca.__file__).parent
# What each package may import beside itself and `model`. The doors (`accessor` and `cli`) may import anything.
MAY_IMPORT = {
    "model": "",
    "io": "",
    "io.files": "",
    "simulation": "",
    "timescale": "",
    "timescale.core": "",
    "timescale.methods": "timescale.core",
    "jumps": "",
    "stability": "timescale jumps",
    "clocks": "stability io",
    "downloading": "io",
    "report": "clocks stability jumps timescale io",
    "archive": "report stability jumps timescale io",
    "opening": "archive.folder io",
}


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            parent = f"{node.module}." if isinstance(node, ast.ImportFrom) and not node.level else ""
            yield from (parent + alias.name for alias in node.names)


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_imports_point_one_way(package):
    allowed = tuple(f"clockarray.{name}" for name in [package, "model", "__version__", *MAY_IMPORT[package].split()])
    for path in ROOT.joinpath(*package.split(".")).rglob("*.py"):
        for name in imports_of(path):
            assert not name.startswith("clockarray") or name.startswith(allowed), (path, name)
            assert not (package.startswith("timescale.") and name.startswith(("xarray", "dask"))), (path, name)


def test_every_package_has_its_rule_and_says_what_it_may_import():
    assert {path.parent.name for path in ROOT.glob("*/__init__.py")} <= {*MAY_IMPORT, "cli"}
    for path in ROOT.glob("*/**/__init__.py"):
        assert "Imports" in ast.get_docstring(ast.parse(path.read_text("utf-8"))), path


def test_every_function_of_a_dataset_is_a_method_and_nothing_else_is():
    functions = {name: each for name in ca.__all__ if inspect.isfunction(each := getattr(ca, name))}
    firsts = {name: next(iter(inspect.signature(each).parameters.values()), None) for name, each in functions.items()}
    of_a_dataset = {name for name, first in firsts.items() if first and "Dataset" in str(first.annotation)}
    accessor = xr.Dataset().igs
    assert {name for name in dir(accessor) if not name.startswith("_")} == of_a_dataset | {"plot"}
    assert accessor.ensemble.__doc__ == ca.ensemble.__doc__
    assert next(iter(inspect.signature(accessor.ensemble).parameters)) == "method"
    assert all(getattr(ca.IGSAccessor, name) is functions[name] for name in of_a_dataset)
    assert all(getattr(accessor.plot, name).__func__ is getattr(ca.plots, name) for name in ca.plots.__all__)


def test_a_dataset_can_be_pickled_after_its_accessor_was_used():
    ds = ca.simulate(1, network={"maser": 3})
    result = ds.igs.ensemble()
    assert result.igs.plot
    for each in (ds, result):
        xr.testing.assert_identical(pickle.loads(pickle.dumps(each)), each)


PUBLIC = {name: getattr(ca, name) for name in ca.__all__} | {
    f"plots.{n}": getattr(ca.plots, n) for n in ca.plots.__all__
}


@pytest.mark.filterwarnings("ignore::clockarray.ClockarrayWarning")
@pytest.mark.parametrize("name", [name for name, each in PUBLIC.items() if "Examples" in (each.__doc__ or "")])
def test_the_docstrings_example_runs_as_printed(name, tmp_path, monkeypatch):
    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)
    names = {"ca": ca, "np": np, "pd": pd, "xr": xr, "Path": Path}
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, names, name, None, None)
    failed, tried = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE).run(example)[:2]
    pyplot.close("all")
    assert (failed, tried > 0) == (0, True)


def test_every_public_function_has_a_docstring_that_is_enough_to_use_it():
    for name, each in PUBLIC.items():
        if inspect.isfunction(each):
            text = inspect.getdoc(each)
            assert all(f"{part}\n{'-' * len(part)}" in text for part in ("Returns", "See Also", "Examples")), name
            assert all(re.search(rf"\b{argument}\b", text) for argument in inspect.signature(each).parameters), name
