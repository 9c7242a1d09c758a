import pytest

from clockarray.model.names import ClockNames, match_names


@pytest.mark.parametrize(
    ("files", "clocks"),
    [
        ("WTZR | WTZR00DEU", "WTZR | WTZR"),
        ("WTZR00DEU | WTZR", "WTZR00DEU | WTZR00DEU"),
        ("WTZR | WTZR00DEU WTZR01DEU", "WTZR | WTZR WTZR01DEU"),
        ("WTZR | WTZR00DEU | WTZR01DEU", "WTZR | WTZR | WTZR01DEU"),
        ("WTZR00DEU | WTZR01DEU", "WTZR00DEU | WTZR01DEU"),
        ("ABCD | ABCD00USA ABCD00DEU", "ABCD | ABCD00USA ABCD00DEU"),
        ("WTZR WTZR00DEU | WTZR00DEU", "WTZR WTZR00DEU | WTZR00DEU"),
        ("WTZR | WTZR00DEU | WTZR WTZR00DEU", "WTZR | WTZR | WTZR WTZR00DEU"),
        ("MASE | MASERLAB1", "MASE | MASERLAB1"),
    ],
)
def test_a_short_and_a_long_name_are_one_clock_only_where_that_is_clear(files, clocks):
    state = {}
    for names, expected in zip(files.split("|"), clocks.split("|"), strict=True):
        following = ClockNames(state)  # as a later run would go on
        assert following.resolve(names.split()) == expected.split()
        state = following.clock_of


def test_names_are_matched_to_known_ones():
    assert match_names(["G01", "WTZR00DEU", "BRUX00BEL"], ["WTZR", "G01"]) == ["G01", "WTZR", "BRUX00BEL"]
