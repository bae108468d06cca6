"""What is written comes back from Table.read as it was, or else there is a warning."""

import io
import json
import re
import warnings

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.io import votable
from astropy.table import Column, MaskedColumn, QTable, Table
from hypothesis import example, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import qplus
from qplus.io.writing import FORMATS

PIECES = [
    *"ab1#%!=-@&<'\",;|:/ \t\n\r\x00\x01\x0c\x1a\x1f\x7f\x85\xa0\xe9",
    *"\u03c1\u2028\ufeff\uffff\udce9\U0001f31f",
    *["\n#", "\n\n", "NaN", "--"],
]
TEXT = st.lists(st.sampled_from(PIECES), max_size=5).map("".join)
NAMES = st.lists(TEXT.filter(bool), min_size=1, max_size=3, unique=True)
TYPES = ["?", "i1", "u1", "i2", "u2", "i4", "u4", ">i4", "i8", "u8", "f2", "f4", "f8"]
each_format = pytest.mark.parametrize("format", FORMATS)
quick = settings(max_examples=25)


@pytest.fixture(scope="module")
def reopen(tmp_path_factory):
    """Return a table as it is read back, and the warnings from writing it."""
    folder = tmp_path_factory.mktemp("reopening")

    def run(table, format):
        path = folder / f"table.{format}"
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", qplus.QPlusWarning)
            qplus.write(table, path, overwrite=True)
        said = " ".join(str(warning.message) for warning in caught)
        run.path = path
        if format == "json":
            rows = json.loads(path.read_text(), parse_constant=pytest.fail)
            cells = {name: [row[name] for row in rows] for name in rows[0]}
            return Table({k: np.array(v, object) for k, v in cells.items()}), said
        with warnings.catch_warnings(action="ignore"):
            return Table.read(path), said

    return run


def texts(column):
    cells = (c.decode() if isinstance(c, bytes) else c for c in column.tolist())
    return ["" if cell is None else cell for cell in cells]


def unescaped(text):
    def character(match):
        return chr(int(match[0][2:], 16))

    return re.sub(r"\\(x\w\w|u\w{4}|U\w{8})", character, text)


def assert_kept(found, given, said):
    """Text is the same; or there was a warning, and it can be worked out again."""
    if found != given:
        assert said
        given = given.replace("\udce9", "\xe9")
        assert unescaped(found) in (given, f"'{given}" if "formula" in said else given)


@each_format
@quick
@given(st.lists(st.none() | TEXT, min_size=1, max_size=4), st.booleans())
@example(["#10", "a\n#b", "a\n\nb", " a", "a ", "", None, "a\x00", 'a"'], True)
def test_text(format, reopen, cells, is_alone):
    cells = [*cells, "word"]
    mask = [cell is None for cell in cells]
    column = MaskedColumn(np.array([c or "" for c in cells], object), mask=mask)
    table = Table({"s": column} | ({} if is_alone else {"n": range(len(cells))}))
    again, said = reopen(table, format)
    assert again.colnames == table.colnames
    for found, cell in zip(texts(again["s"]), cells, strict=True):
        assert_kept(found, cell or "", said)
    assert is_alone or list(again["n"]) == list(table["n"])


@each_format
def test_ordinary_text_needs_no_warning(format, reopen):
    cells = ["#10", "a\n#b", 'a "b", c', "\u03c1 Oph", "-05:23:10", "-", "a\\x0a", "<&"]
    again, said = reopen(Table({"name": cells, "n": range(len(cells))}), format)
    assert (again.colnames, texts(again["name"]), said) == (["name", "n"], cells, "")


@quick
@given(st.lists(TEXT.filter(lambda text: "\udce9" not in text), min_size=1))
def test_ecsv_holds_any_text(reopen, cells):
    again, said = reopen(Table({"s": np.array(cells, object)}), "ecsv")
    assert (texts(again["s"]), said) == (cells, "")


@each_format
@quick
@given(NAMES)
@example(["#id", "a b", "a_b", "A_B", "it's", "a: 1"])
def test_names(format, reopen, names):
    table = Table([[n + 0.5] for n in range(len(names))], names=names)
    again, said = reopen(table, format)
    assert list(again[0]) == list(table[0])
    assert said or again.colnames == names
    if format == "votable":
        again = Table.read(reopen.path, use_names_over_ids=True)
    for found, name in zip(again.colnames, names, strict=True):
        assert_kept(found.removesuffix("_2"), name, said)


def test_a_colon_in_a_name_is_kept_in_fits(reopen):
    again, said = reopen(Table({"gaia:ra": [1.5], ":": [2]}), "fits")
    assert (dict(again[0]), said) == ({"gaia:ra": 1.5, ":": 2}, "")


def test_long_names_stay_apart_in_fits(reopen):
    names = ["a" * 68, "b" * 80, "b" * 81]
    again, said = reopen(Table([[1], [2], [3]], names=names), "fits")
    assert again.colnames == ["a" * 68, "b" * 64, "b" * 64 + "_2"]
    assert "cut short" in said


@each_format
@pytest.mark.parametrize("dtype", TYPES)
# numpy's default fill value is too large for float16.
@pytest.mark.filterwarnings("ignore:overflow encountered in cast")
@settings(max_examples=6)
@given(data=st.data())
def test_numbers(format, dtype, reopen, data):
    dtype = np.dtype(dtype)
    if dtype.kind == "f":
        extremes = [np.inf, -np.inf, np.nan, np.finfo(dtype).max, 0.1]
    elif dtype.kind == "b":
        extremes = [0, 1]
    else:
        extremes = [np.iinfo(dtype).min, np.iinfo(dtype).max]
    values = data.draw(arrays(dtype, 4))
    if data.draw(st.booleans()):
        values = np.append(values, np.array(extremes, dtype)).astype(dtype)
    mask = np.arange(len(values)) < data.draw(st.integers(0, 3))
    column = MaskedColumn(values, mask=mask, fill_value=1, format="{:.1f}")
    again, said = reopen(Table({"a": column if mask.any() else values}), format)

    assert again.colnames == ["a"]
    is_beyond_votable = dtype == "u8" and (column.filled(0) >= np.uint64(2**63)).any()
    assert bool(said) == (format == "votable" and is_beyond_votable)
    if format in ("ecsv", "fits", "votable") and not said:
        assert again["a"].dtype.kind in {"u": "iu"}.get(dtype.kind, dtype.kind)
    for found, value in zip(again["a"].tolist(), column.tolist(), strict=True):
        if value is None:
            assert found in (None, "")
        elif value != value:
            assert found is None or found != found
        elif dtype.kind == "f":
            assert dtype.type(found) == value
        else:
            assert str(found) == str(value)


@pytest.mark.parametrize("format", ["ecsv", "fits", "votable"])
@pytest.mark.parametrize(
    "unit", ["deg", "mas/yr", "solMass", "pix", "%", "hourangle", "dex", "mag(AB)"]
)
def test_units(format, unit, reopen):
    again, said = reopen(QTable({"a": [1.5] * u.Unit(unit)}), format)
    assert again["a"][0] == 1.5
    assert u.Unit(str(again["a"].unit)) == u.Unit(unit)
    assert said or again["a"].unit == u.Unit(unit)
    assert not (said and unit in ("deg", "mas/yr", "solMass", "pix"))


def test_a_votable_spells_units_as_its_standard_does(reopen):
    reopen(QTable({"a": [1.5] * u.pc**-2}), "votable")
    assert 'unit="pc**-2"' in reopen.path.read_text()


@pytest.mark.parametrize("format", ["ecsv", "fits", "votable"])
@quick
@given(TEXT, st.sampled_from([1, 40]), st.sampled_from(["note", "a_long_keyword"]))
def test_metadata_and_descriptions(format, reopen, text, repeats, key):
    text *= repeats
    table = Table([Column([1], "a", description=f"The {text}.")], meta={key: text})
    again, said = reopen(table, format)
    meta = {key.lower(): value for key, value in again.meta.items()}
    if format == "votable":
        meta = {i.name: i.value for i in votable.parse(reopen.path).iter_info()}
    assert_kept(meta[key], text, said)
    found, given = (" ".join(t["a"].description.split()) for t in (again, table))
    assert_kept(found.replace(" ", ""), given.replace(" ", ""), said)


@pytest.mark.parametrize("length", [*range(50, 56), 118, 119, 3000])
@pytest.mark.parametrize("key", ["a_long_keyword", "a.b c", "k" * 60])
def test_long_text_under_a_long_keyword(key, length, reopen):
    text = ("Orion's belt, " * length)[:length] + "."
    meta = {key: text, "several_items": ["a", text, 3], "SEED": 3}
    again, said = reopen(Table({"a": [1, 2]}, meta=meta), "fits")
    assert (again.meta, list(again["a"]), said) == (meta, [1, 2], "")


def test_a_header_keeps_what_has_no_card_as_text(reopen):
    meta = {"nested": {"a": 1}, "gap": np.nan, "comments": ["\xe9"], "seed": 3}
    again, said = reopen(Table({"a": [1]}, meta=meta), "fits")
    expected = {"NESTED": '{"a": 1}', "GAP": "NaN", "comments": ["\\xe9"], "SEED": 3}
    assert again.meta == expected
    assert all(key in said for key in ("nested", "gap", "comments"))


@each_format
def test_no_display_setting_rounds_a_value(format, reopen):
    column = Column([1.23456789], format=".1f", meta={"precision": "F1", "width": 3})
    assert reopen(Table({"a": column}), format)[0]["a"][0] == 1.23456789


def test_text_that_a_reader_of_csv_takes_for_numbers(reopen):
    assert reopen(Table({"id": ["7", "10"]}), "csv")[1] == ""
    assert "no types" in reopen(Table({"id": ["007", "10"]}), "csv")[1]
    assert reopen.path.read_text() == "id\n007\n10\n"


@each_format
def test_the_table_is_left_as_it_was(format, reopen):
    def made():
        cells = MaskedColumn(["\x01 "], unit="dex", description="a\nb", meta={1: "\n"})
        sky = SkyCoord([1], [2], unit="deg")
        return Table({"a\n": cells, "sky": sky}, meta={"comments": ["\x01"]})

    table = made()
    reopen(table, format)
    assert (repr(table), table.meta) == (repr(made()), made().meta)
    assert table["a\n"].attrs_equal(made()["a\n"])


@each_format
@quick
@given(st.lists(TEXT, min_size=3, max_size=3), TEXT.filter(bool), st.booleans())
@example(["#10", "a\n#b", "% c"], "#id", True)
@example(["\u03c1 Oph", "NGC 1 #5", "\n"], "\xe9", False)
def test_qplus_finds_every_star_again(format, reopen, cells, name, is_first):
    table = Table({"ra": [10.5, 11.5, 12.5], "dec": [-1.5, 2.5, 0.5]})
    table.add_column(cells, name=name, index=0 if is_first else 2)
    reopen(table, format)
    coords = qplus.read(reopen.path).coords
    assert coords.ra.deg == pytest.approx(table["ra"])
    assert coords.dec.deg == pytest.approx(table["dec"])


@each_format
def test_qplus_finds_the_names_again(format, reopen):
    cells = ["#10", "a\n#b\n#c", "\u03c1 Oph", "NGC 1 #5"]
    reopen(Table({"id": cells, "ra": [1, 2, 3, 4.5], "dec": [4, 1, 2, 3.5]}), format)
    assert texts(qplus.read(reopen.path).table["id"]) == cells


def test_lines_of_comment_in_a_csv_are_still_skipped():
    text = '"# a, b",,\nid,ra,dec\n"a\nb",1,2\n#c,3,4\nd,5,6\ne,x,7\nf,8,9\n'
    with pytest.warns(qplus.QPlusWarning, match="line 7"):
        cluster = qplus.read(io.StringIO(text))
    assert cluster.coords.ra.deg == pytest.approx([1, 5, 8])
