"""Damaged tables give a result or a `FileFormatError`. For a longer run, execute this file with a number of cases."""

import random
import sys
import tempfile
import warnings
from pathlib import Path
from unittest import mock

import pandas as pd
import pytest
import xarray as xr

import clockarray as ca
from clockarray.io.tables import sheet
from clockarray.io.tables.read_table import read_table

CLOCKS = xr.Dataset(coords={"clock": ["ABCD"], "epoch": pd.date_range("2018-04-15", periods=2)})
METEO = (
    f"{'     2.11           METEOROLOGICAL DATA':60}RINEX VERSION / TYPE\n"
    f"{'     2    PR    TD':60}# / TYPES OF OBSERV\n"
    f"{'':60}END OF HEADER\n 18  4 15  0  0  0 1000.0   20.0\n"
)
LOG = (
    "Four Character ID : ABCD\nX coordinate (m) : 4027881.6\n6. Frequency Standard\n6.1 Standard Type : H-MASER\n"
    " Effective Dates : 2005-01-DD/2019-06-30\n"
)
SAMPLES = {
    "clocks": [
        "Log\ntime,A (ns),sigma,B (ps)\n" + "".join(f"2018-04-15T0{n}:00:00Z,{n}.5,0.1,-{n}\n" for n in range(6)),
        "Datum;Zeit;clock;phase/ns\n" + "".join(f"1{n // 2}.04.18;12:00;{'AB'[n % 2]};{n},5\n" for n in range(6)),
        "# UTC(A) UTC(GPS)\n0 0\n" + "".join(f"5822{n}.5 {n}e-9 x # note\n" for n in range(6)),
        "Tau: 1\nfrequency\n1.0e-12\n2.0e-12\nnan\n1.5e-12\n2.5e-12\n",
        "year\tdoy\thour\tA_ns\n" + "".join(f"2018\t105\t{n}\t{n}\n" for n in range(6)),
        "unix   A (ns)  B (ns)\n" + "".join(f"15237504{n}0.01  {n}  1\n" for n in range(6)),
        "epoch,clock,phase,flag,gps_time,kind\n"
        + "".join(f"2018-04-15T00:0{n}:00,A,1e-9,0,0,station\n" for n in range(4)),
    ],
    "c0": [
        "MJD,C0/ns,N\n58223,1.5,89\n58224,-,0\n58225,2,8\n",
        "C0\nDate MJD C0/ns N0\nJAN 1 55927 1.5 8\nJAN 2 55928 2 8\n",
    ],
    "series": [
        "date,time,station,temp (F),mp1\n4/15/2018,6:00 AM,ABCD,50,0.4\n4/16/2018,6:00 PM,ABCD,-999,0.5\n",
        METEO,
        "a:SUM 18  4 15 00:00 18  4 15 23:59 24.00  30  25000  24000  96  0.41  0.52    240\n",
    ],
    "stations": [
        "clock,standard,from,to,x,y,z\nABCD,Cs,25/01/2017,present,4027881,306998,4919499\nB,Rb,,1/1/2019,,,\n",
        LOG,
    ],
}
PIECES = [
    *'\n\r\t ,;|"#-.:/()[]%eE0919\0\x1aé²٣',
    "",
    "nan",
    "inf",
    "1e999",
    "1e300",
    "99999",
    "0" * 30,
    "MJD",
    "Jan",
    " PM",
]


def read(kind, path, rng):
    if kind == "clocks":
        options = rng.choice([{}, {}, {"unit": "s"}, {"resample": "interpolate"}, {"resample": "mean"}])
        return read_table(path, **options)
    return {"c0": ca.read_c0, "series": ca.read_daily_series, "stations": CLOCKS.igs.add_metadata}[kind](path)


def damaged(text, rng):
    for _ in range(rng.randint(1, 4)):
        at, other = rng.randrange(len(text) + 1), rng.randrange(len(text) + 1)
        piece = rng.choice(PIECES) if rng.random() < 0.8 else text[other : other + 30]
        text = text[:at] + piece + text[at + rng.choice([0, 0, 1, 1, 3, 12, 1000]) :]
    return text.encode()


def fuzz(kind, folder, count, seed=0):
    """How many of the damaged files were read."""
    rng, path, results = random.Random(seed), folder / "fuzzed.txt", 0
    for _ in range(count):
        path.write_bytes(damaged(rng.choice(SAMPLES[kind]), rng))
        with warnings.catch_warnings(), mock.patch.object(sheet, "QUICK_FROM", rng.choice([0, 10**6])):
            warnings.simplefilter("error")
            warnings.simplefilter("ignore", ca.ClockarrayWarning)
            try:
                sheet.is_table(str(path))
                results += read(kind, path, rng) is not None
            except ca.FileFormatError:
                pass
            except Exception as error:
                error.add_note(repr(path.read_bytes()))
                raise
    return results


@pytest.mark.parametrize("kind", SAMPLES)
def test_any_input_gives_a_result_or_a_format_error(kind, tmp_path):
    assert 0 < fuzz(kind, tmp_path, 80) < 80


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        print({kind: fuzz(kind, Path(name), int(sys.argv[1]), seed=1) for kind in SAMPLES})
