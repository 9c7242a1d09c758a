import tracemalloc

import pytest

import clockarray as ca
from tests.cli.test_run import invoke
from tests.io.clock_files import day_text, write


@pytest.mark.parametrize("option", ["--members", "--clocks", "--group", "--steer-to"])
@pytest.mark.parametrize("value", ["", " , "])
def test_an_empty_list_of_names_is_wrong_usage(tmp_path, option, value):
    said = invoke("run", "in.clk", "-o", tmp_path, option, "WSRT,BRUX", option, value, code=2).stderr
    assert f"'{option}': {value!r} names nothing" in said


def test_an_empty_path_is_not_the_current_folder():
    for read in (ca.open_clocks, ca.read_daily_series):
        with pytest.raises(ca.ClockarrayError, match="is empty"):
            read("")


def test_a_version_without_rinex_is_wrong_usage(tmp_path):
    assert "needs --rinex" in invoke("run", "in.clk", "-o", tmp_path, "--rinex-version", "3.04", code=2).stderr


@pytest.mark.parametrize(("name", "line"), [("rollover.clk", 6), ("fifty46.clk", 52)])
def test_records_years_apart_are_refused(data, name, line):
    said = invoke("stability", data / "cases/misread" / name, code=1).stderr
    assert f"{name}, line {line}: the epoch" in said


def test_files_years_apart_are_refused_before_the_memory_is_taken(tmp_path):
    clocks = {f"S{number:03d}": 1e-9 for number in range(46)}
    paths = [write(tmp_path / f"{year}.clk", day_text(f"{year}-01-01", clocks)) for year in (1985, 2025)]
    assert ca.open_clocks(paths, interval="1D").phase.count() == 92
    tracemalloc.start()
    try:
        with pytest.raises(ca.ClockarrayError, match="only 8 of its"):
            ca.open_clocks(paths)
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("error", [MemoryError(), RuntimeError("can't start new thread"), OSError(12, "no memory")])
def test_running_out_of_memory_gives_a_message(monkeypatch, error):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr("clockarray.cli.reading.open_inputs", fail)
    assert "Error: Out of memory" in invoke("stability", "in.clk", code=1).stderr
