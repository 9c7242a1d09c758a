"""`clockarray reprocess`, on the cluster that `--scheduler` names."""

import re

import pytest
from click.testing import CliRunner

from clockarray.cli import main
from tests.archive.archives import assert_archive_is, contents, in_memory


@pytest.fixture
def invoke(cluster, out):
    def run(*arguments, **more):
        line = ["reprocess", "-o", out, "--scheduler", cluster.scheduler_address, *arguments]
        return CliRunner().invoke(main, list(map(str, line)), catch_exceptions=False, **more)

    return run


def test_it_logs_plain_lines_and_reports_once(invoke, files, out):
    first = invoke(*files[:3], "--steer-to", "none")
    assert first.exit_code == 0
    assert re.search(r"Reprocessing: 3/3 days, at 2022-12-23, [\d.]+ days/s, 0:00:00 left\n", first.stderr)
    assert "\x1b" not in first.output and "Warning" not in first.output
    assert "HM01" in (out / "report.html").read_text()
    assert_archive_is(out, in_memory(files[:3], steer_to=None))
    before = contents(out)
    assert "up to date" in invoke(*files[:3], "--steer-to", "none").stdout
    assert contents(out) == before
    assert re.search(r"Formed +1 day, 2022-12-24", invoke(files[3], "--steer-to", "none", "--no-report").stdout)


def test_it_gives_a_verdict_and_removes_and_replaces_days(invoke, files):
    few = ["--no-report", "--members", "HM0[12]", "--start", "fit", "--from", "2022-12-22"]
    first = invoke(*files[:5], *few)
    assert "Warning: The scale rests on one or two clocks" in first.stderr
    assert re.search(r"CAUTION .*The scale rests on", first.stdout) and re.search(r"Start +fitted", first.stdout)
    assert re.search(r"Removed +1 day, 2022-12-25", invoke("--remove", "2022-12-25", *few).stdout)
    assert re.search(r"Passed over +1 of the files", invoke(*files[:5], *few).stdout)
    assert re.search(r"Formed +1 day, 2022-12-25", invoke(*files[:5], "--replace", *few).stdout)
    assert invoke().exit_code == invoke(files[0], "--rinex-version", "3.04").exit_code == 2


def test_a_terminal_gets_a_bar(invoke, files):
    result = invoke(files[0], "--no-report", env={"FORCE_COLOR": "1", "TERM": "xterm", "COLUMNS": "100"})
    assert "━" in result.stderr and "days/s" in result.stderr


def test_bad_files_and_changed_settings_have_their_exit_codes(invoke, files):
    files[1].write_text("<html>")
    quietly = [*files[:3], "--no-report", "--quiet"]
    stopped, skipped = invoke(*quietly), invoke(*quietly, "--skip-bad")
    assert (stopped.exit_code, skipped.exit_code) == (1, 3)
    assert files[1].name in stopped.stderr and files[1].name in skipped.stderr
    assert "--start-over" in invoke(*quietly, "--set", "outlier_sigmas=8").stderr
    again = invoke(files[0], "--no-report", "--quiet", "--set", "outlier_sigmas=8", "--start-over")
    assert (again.exit_code, again.output) == (0, "")
    assert invoke(*quietly, "--workers", 2).exit_code == 2


def test_it_has_the_options_of_run():
    run, reprocess = ({each.name for each in main.get_command(None, name).params} for name in ("run", "reprocess"))
    assert reprocess - run == {"workers", "scheduler", "start_over", "replace", "remove"}
    of_tables = "unit quantity nominal columns time_column name_column time_format resample reference master"
    assert run - reprocess == {"predicted", *of_tables.split()}  # an archive takes neither tables nor predictions
