import re
import shlex

import pandas as pd
from click.testing import CliRunner

import clockarray as ca
from clockarray.cli import main
from tests.test_docs import DOCS, code_of


def test_the_commands_lead_from_a_log_to_a_report(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = DOCS / "how-to/laboratory.md"
    exec(re.search(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL)[1], {})
    for command in filter(None, code_of(page, "console").split("\n")):
        result = CliRunner().invoke(main, shlex.split(command.removeprefix("$ clockarray")), catch_exceptions=False)
        assert result.exit_code == 0, result.output
    report = (tmp_path / "out/report.html").read_text("utf-8")
    assert "HM1" in report and "GPS time" not in report
    scale = ca.open_clocks("out/timescale.nc")
    assert scale["weight"].sel(clock=["CS1", "CS2"]).mean() < 0.01 < scale["weight"].sel(clock="HM1").mean()
    realigned = (scale["phase"].sel(clock="HM2") - scale["phase"].sel(clock="HM1")) * 1e9
    assert abs(realigned - pd.read_csv("log.csv")["HM2"].values).max() < 1e-6
