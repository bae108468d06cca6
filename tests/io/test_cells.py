import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from qplus.io.cells import read_cells


@pytest.mark.parametrize(
    "text",
    [
        "-00 42 10.5",
        "-0:42:10.5",
        "-00d42m10.5s",
        "-00d 42m 10s.5",
        "-00°42'10.5\"",
        "\u221200° 42\u2032 10.5\u2033",
        "\u201300:42:10.5",
        "- 0  42  10.5",
        "=-00:42:10.5",
        "'-00:42:10.5",
        "-00 42.175",
        "00:42:10.5S",
        "00 42 10.5 S",
        "-00:42:10.5S",
        "00d42m10.5sS",
        "-00D42M10.5S",
        "0.70291666666667 S",
        "-00.42.10.5",
        "-000.42.10.5000",
        "-0.70291666666667",
        "-7.0291666666667D-1",
        "-0.70291666666667°",
        "-\uff10:\uff14\uff12:10.5",
        b"-00 42 10.5",
    ],
)
def test_spellings_of_one_declination(text):
    assert read_cells(np.array([text])).values[0] == pytest.approx(
        -(42 / 60 + 10.5 / 3600)
    )


@pytest.mark.parametrize(
    "text", ["", " ", "---", "NaN", "null", "N/A", "...", "~", "\u2014"]
)
def test_blanks(text):
    cells = read_cells(np.array([text]))
    assert np.isnan(cells.values[0])
    assert not cells.unreadable[0]


@pytest.mark.parametrize(
    "text",
    [
        "12 61 00",
        "12:30:61",
        "1.5 30",
        "1:2.5:3",
        "12:",
        "1.2.3",
        "12.03.21",
        "12.03.2021",
        "-05.61.10.5",
        "8O.5",
        "1e999",
    ],
)
def test_unreadable_cells(text):
    cells = read_cells(np.array([text]))
    assert np.isnan(cells.values[0])
    assert cells.unreadable[0]


@pytest.mark.parametrize(
    ("text", "in_degrees"),
    [("+05.30.00", True), ("005.30.00.0", True), ("05.30.00.0", False)],
)
def test_a_dotted_angle_is_in_degrees_if_it_cannot_be_hours(text, in_degrees):
    cells = read_cells(np.array([text]))
    assert (cells.values[0], cells.in_degrees[0]) == (5.5, in_degrees)


@given(
    st.lists(
        st.from_regex(
            r"[+-]?[0-9]{1,3}[: ][0-9][0-9]?[: ][0-9][0-9]?(\.[0-9]{0,4})?",
            fullmatch=True,
        )
    )
)
def test_reading_a_whole_column_equals_reading_each_cell(texts):
    together = read_cells(np.array(texts, dtype=str))
    one_by_one = read_cells(np.array(texts, dtype=object))
    for field, values in vars(together).items():
        assert_array_equal(values, getattr(one_by_one, field))
