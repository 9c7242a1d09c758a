import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import clockarray as ca

pytestmark = pytest.mark.filterwarnings("error::clockarray.model.errors.ClockarrayWarning")

TEQC_HEADING = "      first epoch    last epoch    hrs   dt  #expt  #have   %   mp1   mp2 o/slps\n"
TEQC_ROW = "SUM 01  5 14 00:00 01  5 14 23:59 24.00  30  24810  24102  97  0.41  0.52    310\n"


@pytest.fixture
def read(tmp_path):
    def read(text, name="series.csv", encoding="utf-8", **options):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return ca.read_daily_series(tmp_path / name, **options)

    return read


def by_day(series):
    return {f"{day:%Y-%m-%d}": value for day, value in series.squeeze(set(series.dims) - {"day"}).to_series().items()}


def meteo(types, *records):
    header = {
        "RINEX VERSION / TYPE": "     2.11           METEOROLOGICAL DATA",
        "MARKER NAME": "ALGO",
        "# / TYPES OF OBSERV": f"{len(types):6}" + "".join(f"{name:>6}" for name in types),
        "END OF HEADER": "",
    }
    return "".join(f"{content:60}{label}\n" for label, content in header.items()) + "\n".join(records) + "\n"


@pytest.mark.parametrize(
    ("name", "station", "day", "column"),
    [
        ("bahr1620.04m", "BAHR", "2004-06-10", 7),
        ("gode0030.96m", "GODE", "1996-01-03", 8),
        ("usno0200.05m", "USNO", "2005-01-20", 7),
    ],
)
def test_real_meteorological_files_give_their_mean(data, name, station, day, column):
    records = (data / "met" / name).read_text().partition("END OF HEADER")[2].strip().split("\n")
    found = ca.read_daily_series(data / "met" / name)["temperature"].sel(clock=station)
    assert by_day(found) == {day: pytest.approx(np.loadtxt(records)[:, column].mean())}


def test_a_folder_of_real_files_names_its_stations_and_leaves_out_a_part_day(data):
    with pytest.warns(ca.ClockarrayWarning, match="1 day"):
        days = ca.read_daily_series(data / "met")["temperature"].count("day").to_series().to_dict()
    assert days == {"ABVI": 0, "BAHR": 1, "GODE": 1, "POTS00DEU": 1, "USNO": 1, "ZIMM": 8}


def test_blank_touching_and_filled_values_keep_their_columns(read):
    text = meteo(
        ["PR", "TD", "HR"],
        " 01  2  3  0  0  0          -1.0   50.0",
        " 01  2  3  6  0  0 1000.0   -2.0",
        " 01  2  3  7  0  0 1000.0          50.0",
        " 01  2  3  8  0  0 1000.0 -999.9   50.0",
        " 01  2  3 12  0  0 1000.0   -3.0-9999.9",
        " 01  2  3 18  0  0 1000.0   -6.0   50.0",
    )
    assert by_day(read(text)["temperature"]) == {"2001-02-03": -3}


def test_a_temperature_on_a_continuation_line_is_found(read):
    records = [f" 01  2  3 {hour:2}  0  0{'    1.0' * 8}\n       {hour:4.1f}" for hour in (0, 6, 12, 18)]
    text = meteo(["PR", "HR", "ZW", "ZD", "ZT", "WD", "WS", "RI", "TD"], *records)
    assert by_day(read(text)["temperature"]) == {"2001-02-03": 9}


def test_teqc_gives_slips_from_observations_per_slip_and_a_dash_is_not_zero(read):
    later = "SUM 01  5 15 00:00 01  5 15 23:59 24.00  30      -  24000   -  0.40     -      -\n"
    found = read(TEQC_HEADING + TEQC_ROW + later, "hob21340.01S").sel(clock="HOB2")
    np.testing.assert_allclose(
        found[["slips", "mp1", "mp2"]].to_array(), [[24102 / 310, np.nan], [0.41, 0.4], [0.52, np.nan]]
    )
    assert read(f"4-character ID          : MATE\n{TEQC_ROW}", "report.txt")["clock"].item() == "MATE"


@pytest.mark.parametrize(
    "text",
    [
        "date,temperature\n2001-02-03,-1.5\n2001-02-13,2\n",
        "\ufeffsep=;\r\nWeather at ALGO;;\r\nDate;2024-01-01;\r\n\r\nDatum;Temperatur (°C);\r\n"
        "03.02.2001;−1,5;\r\n;;\r\n13.02.01;2;\r\n",
        'Date,Mean temp [C],Note\n"Feb 3, 2001","-1,5","cold,\nwindy"\n13-Feb-01,2 °C\n',
        "date\tT\n2/3/2001 12:00:00 AM\t-1.5\n2/13/2001 12:00:00 AM\t2\n",
        "date|T\n03/02/2001|-1.5\n13/02/2001|2\n14/02/2001|#N/A\n15/02/2001|-999",
        "# MJD   TD\n51943  -1.5\n# a note\n51953.5  2\n",
        "year,doy,temp (K)\n2001,34,271.65\n2001,44,275.15\n",
        "year,month,day,temp_F\n2001,2,3,29.3\n2001,2,13,35.6\n",
        "date,temp\n20010203,-1.5\ndate,temp\n2001:044,2\n20010203,-1.5\n",
        "date,temp\n2001-02-03T00:00:00+01:00,-1.5\n2001/2/13,2\n",
        "date,ALGO\nSaturday 3 February 2001,-1.5\n2001 Feb 13,2\n",
    ],
)
def test_tables_read_the_same_however_they_were_saved(read, text):
    assert by_day(read(text)["temperature"]) == pytest.approx({"2001-02-03": -1.5, "2001-02-13": 2})


@pytest.mark.parametrize("encoding", ["utf-16", "cp1252"])
def test_the_encodings_of_windows_are_read(read, encoding):
    assert read("date;temp (°F)\n2001-02-03;50\n", encoding=encoding)["temperature"].item() == pytest.approx(10)


@given(
    st.dates(datetime.date(1980, 1, 1), datetime.date(2079, 1, 1)),
    st.sampled_from(["%d.%m.%y", "%m/%d/%Y", "%d%b%Y", "%B %d %Y", "%Y-%j"]),
)
def test_any_date_comes_back(tmp_path_factory, date, spelling):
    path = tmp_path_factory.getbasetemp() / "any_date.csv"
    path.write_text(f"date,mp1\n{date:{spelling}},1\n")
    assert by_day(ca.read_daily_series(path, day_first="." in spelling)["mp1"]) == {str(date): 1}


def test_stations_come_from_a_column_from_headings_or_from_the_caller(read):
    long = read("site,date,temp,SNR\nalgo,2001-02-03,1,40\nNRC1,2001-02-03,2,41\n")
    wide = read("date,ALGO,NRC1\n2001-02-03,1,2\n")
    assert long["temperature"].equals(wide["temperature"])
    assert long["snr"].sel(clock="NRC1").item() == 41
    assert read("date,temp\n2001-02-03,1\n").sizes == {"day": 1}
    assert read("date,temp\n2001-02-03,1\n", station="algo")["clock"].item() == "ALGO"


def test_digits_grouped_by_spaces_are_one_number(read):
    assert read("date;slips\n2001-02-03;1\N{NO-BREAK SPACE}200\n")["slips"].item() == 1200


def test_values_within_a_day_are_averaged(read):
    rows = "".join(f"2001-02-03,{hour}:00,{hour}\n" for hour in (0, 6, 12, 18))
    assert by_day(read(f"date,time,temp\n{rows}")["temperature"]) == {"2001-02-03": 9}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,temp\n01/02/2001,1\n", "line 2.*day or month"),
        ("date,temp\n13/02/01,1\n", "which number is the year"),
        ("date,temp\n13/02/2001,1\n02/14/2001,1\n", "line 3.*not a date"),
        ("date,temp\n36925,1\n", "headed MJD"),
        ("date,temp\nFeb 2001,1\n", "not a date"),
        ("date,temp\n2001-02-03,1,5\n", "line 2.*semicolons"),
        ("date;temp\n2001-02-03;1,5\n2001-02-04;1.5\n", "one decimal mark"),
        ('date,slips\n2001-02-03,"1,234"\n', "thousands"),
        ("date;slips\n2001-02-03;35\n2001-02-04;1.200\n", "line 3.*thousands"),
        ("date,temp\n2001-02-03,warm\n", "not a plain number"),
        ("date,temp\n2001-02-03,275\n", r"add \(K\)"),
        ("date,temp\n2001-02-03,1\n2001-02-03,2\n", "line 3.*second, different"),
        ("date,temp\n2001-02-03,1\n,2\n", "line 3.*needs a date"),
        ("date,temp\n", "no rows"),
        ("2001-02-03,1\n", "headed date"),
        (TEQC_ROW[:-12], "line 1.*SUM row"),
        (meteo(["PR", "TD"], " 01  2  3  0  0  0 1000.0   12"), "line 5.*cut short"),
        (meteo(["PR", "HR"]), "no dry temperature"),
    ],
)
def test_what_is_ambiguous_or_broken_is_refused_with_its_cause(read, text, message):
    with pytest.raises(ca.FileFormatError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("date,temp,T\n2001-02-03,50,9\n", "temp"),
        ("date,where,T\n2001-02-03 06:00,ALGO,50\n2001-02-03 07:00,NRC1,50\n", {"station": "where"}),
        ("date,logger,T\n2001-02-03 06:00,1,50\n2001-02-03 06:00,2,9\n", {"station": 2}),
    ],
)
def test_a_doubt_about_columns_is_the_users_to_settle(read, text, columns):
    with pytest.raises(ca.FileFormatError, match="--series-columns"):
        read(text)
    assert read(text, columns=columns, unit="F")["temperature"].values.flat[0] == pytest.approx(10)


def test_a_duration_is_no_time_of_day(read):
    found = read("date,hours,seconds,mp1\n2018-04-15,24,86400,0.4\n")
    assert by_day(found["hours"]) == {"2018-04-15": 24}
