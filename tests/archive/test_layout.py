"""The parts of `archive` import one way."""

import pytest

from tests.test_package import ROOT, imports_of

MAY_IMPORT = {"folder": [], "weeks": ["folder"], "planning": ["arguments", "weeks", "folder"]}


@pytest.mark.parametrize("part", MAY_IMPORT)
def test_imports_point_one_way(part):
    names = {name for path in (ROOT / "archive" / part).glob("*.py") for name in imports_of(path)}
    assert {name.split(".")[2] for name in names if name.startswith("clockarray.archive.")} == {part, *MAY_IMPORT[part]}
