"""Damaged text gives a table or a QPlusError, and no other exception."""

import warnings
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qplus import QPlusError
from qplus.io.formats.text import read_text
from qplus.io.limits import Limits

# The formats that qplus parses itself.
SAMPLES = {
    "DS9": 'fk5\ncircle(5:34:00,-0:45:00,3")\n# text(1.4r,-0.25) text={a}\n',
    "CASA": "#CRTF\nglobal coord=B1950\nbox [[5:34:0, -0.45.00], [1.4rad, 2deg]]\nsymbol [[1deg, 2deg], .]",
    "LaTeX": "\\begin{tabular}{cc}\n\\multicolumn{2}{c}{RA} & Dec \\\\\n5 & 34 & $-$0.5 \\\\\n5 & 35 & 1 \\\\\n\\end{tabular}",
    "JSON": '{"metadata": [{"name": "ra", "unit": "deg"}, "dec"], "data": [[1, 2], [3, null]]}',
    "SPLASH": "# time: (yrs)\n# 1.5 1.0\n# npart:  gas  sink\n# 1 2\n# x  y itype\n1 2 1\n3 4 2\n5 6 2\n",
    "FLASH": "[00]part_tag [01]time [02]posx\n1 1.0 2.0\n1 2.0 3.0\n2 2.0 4.0\n",
    "DAOPHOT": " NL NX NY\n 2 20 20\n\n1 2.0 3.0\n 4.0 5.0\n2 3.0 4.0\n 4.0 5.0\n",
    "merged": "RA,,,Dec,,,\nh,m,s,,d,m,s\n5,34,0,-,0,45,0\n5,35,0,+,0,15,0\n",
    "packed": "Name RA Dec\n(B1950) (B1950)\na 053400.0 -004500\nb 053500.0 +001500\n",
    "signs": "# n, RA, Dec\n# h m s d m s\na 5 34 0 - 0 45 0\nb 5 35 0 + 0 15 0\n",
}  # fmt: skip
PIECES = [*"\n\t ,;|&#\"'()[]{}\\$-+.:019e\u2212", "", "nan", "\\\\", "1e999", "9" * 30]
EDITS = st.tuples(st.integers(0, 120), st.integers(0, 12), st.sampled_from(PIECES))


@pytest.mark.parametrize("sample", SAMPLES)
@settings(max_examples=60)
@given(st.lists(EDITS, min_size=1, max_size=4))
def test_only_our_error_comes_out(sample, edits):
    text = SAMPLES[sample]
    for place, length, piece in edits:
        place %= len(text) + 1
        text = text[:place] + piece + text[place + length :]
    with warnings.catch_warnings(action="ignore"), suppress(QPlusError):
        for catalog in read_text(text.encode(), "-", Limits.checked()):
            assert catalog.lines is None or len(catalog.lines) == len(catalog.table)
