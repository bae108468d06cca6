import numpy as np
import pytest
from astropy.table import MaskedColumn, Table

import qplus
from qplus.io.catalog import Catalog
from qplus.io.where import select

TABLE = Table(
    {
        "n": [0, 1, 2, 3],
        "Pmem": MaskedColumn([0.9, 0.7, 0.2, 0.9], mask=[0, 0, 0, 1], dtype="f4"),
        "Class": [b"II", b"III", b"II ", b""],
        "V-I": [1.0, -2.0, np.nan, 3.0],
        "2MASS": [6242554649124043520 + i for i in range(4)],
        "member": ["True", "false", "TRUE", ""],
    }
)


@pytest.mark.parametrize(
    ("where", "rows"),
    [
        ("Pmem > 0.5", [0, 1]),
        ("pmem>=0.7", [0, 1]),
        ("not Pmem > 0.5", [2]),
        ("Pmem != 0.2", [0, 1]),
        ("0.5 < Pmem < 0.8", [1]),
        ("Pmem > 0.5 & n > 0", [1]),
        ("(Pmem > 0.8) | (n == 3)", [0, 3]),
        ("Pmem > .8 OR missing(Pmem)", [0, 3]),
        ("Class = 'II'", [0, 2]),
        ('Class not in ("III", "I")', [0, 2]),
        ("n in [1, 3]", [1, 3]),
        ("abs(`V-I`) * 2 - n > 2.5", [1, 3]),
        ("`V-I` < -1e0", [1]),
        ("2MASS == 6242554649124043521", [1]),
        ("member", [0, 2]),
        ("member == false", [1]),
    ],
)
def test_conditions(where, rows):
    assert select(Catalog(TABLE), where).table["n"].tolist() == rows


def test_the_note_counts_the_rows_left_out():
    (note,) = select(Catalog(TABLE), "Pmem > 0.5").notes
    assert (
        note == "Kept 2 of 4 rows where Pmem > 0.5; 1 of the others had a blank cell."
    )


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("Pmen > 0.5", "Did you mean 'Pmem'"),
        ("Class == II", "'quoted text'"),
        ("Class > 2", "holds text"),
        ("Pmem > 2", "None of the 4 rows"),
        ("Pmem >", "Compare columns"),
        ("", "Compare columns"),
        ("n ** 99 > 1", "Compare columns"),
        ("n.real > 1", "Compare columns"),
        ("n in []", "Compare columns"),
        ("n > 1 / 0", "Compare columns"),
        ("-" * 5000 + "n > 1", "Compare columns"),
    ],
    ids=lambda text: text[:20],
)
def test_bad_conditions(where, message):
    with pytest.raises(qplus.QPlusError, match=message):
        select(Catalog(TABLE), where)


@pytest.mark.parametrize("code", ["open('{}', 'w')", "__import__('os').mkdir('{}')"])
def test_python_is_never_run(code, tmp_path):
    with pytest.raises(qplus.QPlusError):
        select(Catalog(TABLE), code.format(tmp_path / "made"))
    assert not list(tmp_path.iterdir())


def test_messages_keep_the_files_row_and_line(read):
    text = "ra,dec,p\n1,95,0\n1,2,1\n1,3,1\n1,96,1"
    with pytest.raises(qplus.QPlusError, match=r"96 degrees in row 4 \(line 5\)"):
        read(text, where="p > 0")
