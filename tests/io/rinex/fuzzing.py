"""Fuzzes the byte kernels. test_fuzzing.py runs it in a process of its own, where numba checks every index."""

import sys

import ncompress
import numpy as np
import pytest
from clock_files import header, plain_records, record
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from clockarray import FileFormatError
from clockarray.io.files import lzw
from clockarray.io.files.words import word
from clockarray.io.rinex.records import parse_records
from clockarray.io.rinex.scan_usual import scan_usual
from clockarray.io.rinex.write_records import format_records
from clockarray.model.kernel import lean_kernel

EXAMPLES = int(sys.argv[1]) if len(sys.argv) > 1 else 300
fuzz = settings(
    max_examples=EXAMPLES, derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)

records = st.builds(
    lambda name, epoch, values, kind: record(name, epoch, *values, kind=kind),
    st.sampled_from(["G01", "G 1", "WTZR", "WTZR00DEU", "abcd"]),
    st.sampled_from(["2016-12-31T23:59:59.5", "2020-02-29", "2020-02-29T00:00:30"]),
    st.lists(st.floats(allow_infinity=False) | st.floats(-1e-3, 1e-3), min_size=1, max_size=6),
    st.sampled_from(["AR", "AS", "CR", "DR", "MS"]),
)
insertions = st.sampled_from(
    [b"", b" ", b"\n", b"\r", b"-", b".", b"0", b"6", b"9", b"E", b"d", b"9" * 25]
) | st.binary(max_size=3)
edits = st.lists(st.tuples(st.integers(0, 400), st.integers(0, 2) | st.just(1000), insertions), max_size=3)


def edited(data, changes):
    for place, removed, inserted in changes:
        at = place % (len(data) + 1)
        data = data[:at] + inserted + data[at + removed :]
    return data


def check_records(body):
    try:
        expected = plain_records(body)
    except ValueError:
        expected = None
    try:
        found = parse_records(header().encode() + body, "fuzzed", 6)
    except FileFormatError as error:
        assert expected is None or "ends inside a number" in error.cause, error  # "E-00" after "E-004" looks cut
        assert error.line is not None
        return
    assert expected is not None
    labels = [(found.types[series], found.names[series]) for series in found.series]
    assert labels == [each[:2] for each in expected]
    assert found.run_epoch[found.run].tolist() == [each[2] for each in expected]
    np.testing.assert_array_equal(found.values, np.reshape([each[3] for each in expected], (-1, 6)))


@fuzz
@given(st.lists(records, max_size=4), edits)
def parser_agrees_with_the_plain_reader(lines, changes):
    check_records(edited("".join(lines).encode(), changes))


def parser_agrees_on_every_cut_and_every_changed_byte(lines, is_usual):
    body = "".join(record(name, "2020-02-29", *values) for name, *values in lines).encode()
    assert (scan_usual(np.frombuffer(body, np.uint8), 0, 2) is not None) == is_usual
    for at in range(len(body)):
        check_records(body[:at])
        for byte in b" \n\0\xff-.06/:EnX_":
            check_records(body[:at] + bytes([byte]) + body[at + 1 :])


@fuzz
@given(st.binary(max_size=30), st.integers(0, 300), edits, st.integers(0, 10_000))
def lzw_decoder_agrees_with_ncompress(pattern, repeats, changes, capacity):
    packed = ncompress.compress(pattern * repeats)
    damaged = packed[:3] + edited(packed[3:], changes)
    status, output, _ = lzw.decode(damaged, capacity)
    if damaged == packed:
        assert status == (lzw.DONE if len(pattern) * repeats <= capacity else lzw.FULL)
        assert (pattern * repeats).startswith(output.tobytes())
    if status == lzw.DONE:
        try:
            expected = ncompress.decompress(damaged)
        except ValueError:
            return
        assert output.tobytes() == expected


@lean_kernel
def _beyond_the_end(text):
    return word(text, 1)


if __name__ == "__main__":
    with pytest.raises(IndexError):  # or the checks are off, and the rest proves less than it says
        _beyond_the_end(np.zeros(8, np.uint8))
    unusual = [("G01", 1.5e-4, -2e-11, 3e-15), ("G02", 1e-4), ("WTZR00DEU", -1e-4, 2e-11)]
    parser_agrees_on_every_cut_and_every_changed_byte(unusual, False)
    parser_agrees_on_every_cut_and_every_changed_byte(
        [("G01", 1.5e-4, 2e-11), ("G02", 1e-4), ("WTZR", -1.0, 0.0)], True
    )
    parser_agrees_on_every_cut_and_every_changed_byte([("WTZR00DEU", 1e-4), ("WTZR01DEU", -1e-4, 2e-11)], True)
    assert format_records(np.zeros((1, 8), np.uint8), np.zeros((1, 26), np.uint8), *np.ones((2, 1, 1))).size == 80
    parser_agrees_with_the_plain_reader()
    lzw_decoder_agrees_with_ncompress()
