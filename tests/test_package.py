"""The public surface, and the direction of imports."""

import ast
import inspect
import pickle
from pathlib import Path

import pytest
import xarray as xr

import clockarray as ca

# A module imports only from its own layer and those before it.
LAYERS = ["errors units flags kernel", "schema", "io", "analysis simulation", "timescale", "report", "archive"]
DOORS = "__init__ __main__ accessor cli"


def test_imports_point_one_way():
    rank = {name: index for index, layer in enumerate([*LAYERS, DOORS]) for name in layer.split()}
    root = Path(ca.__file__).parent
    for path in root.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("clockarray"):
                imported = node.module.split(".")[1:2] or [alias.name for alias in node.names]
                own = rank[path.relative_to(root).parts[0].removesuffix(".py")]
                assert all(rank[name] <= own for name in imported if name != "__version__"), (path, node.module)


def test_every_function_of_a_dataset_is_a_method_and_nothing_else_is():
    functions = {name: each for name in ca.__all__ if inspect.isfunction(each := getattr(ca, name))}
    firsts = {name: next(iter(inspect.signature(each).parameters.values()), None) for name, each in functions.items()}
    of_a_dataset = {name for name, first in firsts.items() if first and "Dataset" in str(first.annotation)}
    accessor = xr.Dataset().igs
    assert set(dir(accessor)) == of_a_dataset | {"plot"}
    assert accessor.ensemble.__doc__ == ca.ensemble.__doc__
    assert next(iter(inspect.signature(accessor.ensemble).parameters)) == "method"
    with pytest.raises(AttributeError, match="choose from add_metadata"):
        accessor.simulate()


def test_a_dataset_can_be_pickled_after_its_accessor_was_used():
    ds = ca.simulate(1, network={"maser": 3})
    result = ds.igs.ensemble()
    assert result.igs.plot
    for each in (ds, result):
        xr.testing.assert_identical(pickle.loads(pickle.dumps(each)), each)
