"""Frames that are given by a table's keywords and comments, and not by its columns."""

# ruff: noqa: E501

import io

import pytest

from qplus import Cluster, QPlusWarning

VIZIER = "#Table\tx:\n#Column\tRA\t(F9.5)\t{}\n#Column\tDec\t(F9.5)\t\nRA\tDec\n"
TABULAR = "\\begin{tabular}{cc}\n"
#: What comes before the rows, between their cells, after each, and after all.
TEXTS = {
    "comment": ("# Equinox: B1950\nRA Dec\n", " ", "", ""),
    "two comments": ("# Frame: FK4\n# Equinox: 1950\n# Epoch: J2000\nRA,Dec\n", ",", "", ""),
    "title": ("Coordinates are B1950\nRA,Dec\n", ",", "", ""),
    "column": ("RA,Dec,Equinox\n", ",", ",1950.0", ""),
    "Coosys": ("#Coosys\tB1950:\teq_FK4 B1950\n" + VIZIER.format(""), "\t", "", ""),
    "Column": (VIZIER.format("Right ascension (B1950)"), "\t", "", ""),
    "caption": ("\\begin{deluxetable}{cc}\\tablecaption{Positions (B1950)}\n\\tablehead{RA & Dec}\\startdata\n", "&", "\\\\", ""),
    "caption below": (TABULAR + "RA & Dec\\\\\n", "&", "\\\\", "\\end{tabular}\\caption{Equinox 1950}"),
    "multicolumn": (TABULAR + "\\multicolumn{2}{c}{Position (B1950)}\\\\\nRA & Dec\\\\\n", "&", "\\\\", ""),
}  # fmt: skip


@pytest.mark.parametrize("kind", TEXTS)
def test_b1950_in_text(kind, table_of, is_orion, read):
    head, between, end, foot = TEXTS[kind]
    rows = (f"{ra}{between}{dec}{end}\n" for ra, dec in table_of("a|d", "fk4"))
    cluster = read(head + "".join(rows) + foot)
    assert is_orion(cluster)
    assert "FK4 at B1950" in " ".join(cluster.notes)


@pytest.mark.parametrize(
    ("format", "meta", "frame"),
    [
        ("ascii.ipac", {"keywords": {"EQUINOX": {"value": "B1950"}}}, "fk4"),
        ("ascii.ecsv", {"RADESYS": "FK4", "EQUINOX": 1950.0}, "fk4"),
        ("fits", {"EPOCH": 1950.0}, "fk4"),
        ("fits", {"EPOCH": 1950.0, "EQUINOX": 2000.0}, "icrs"),
        ("fits", {"EPOCH": 1950.0, "RADESYS": "ICRS"}, "icrs"),
        ("fits", {"EPOCH": 1950.0, "RADE1": "ICRS", "RADE2": "ICRS"}, "icrs"),
        ("fits", {"EPOCH": 2016.0}, "icrs"),
        ("ascii", {"comments": ["Positions precessed from B1950 to J2000"]}, "icrs"),
        ("ascii", {"comments": ["Observed in 1950", "Positions by Haro 1950"]}, "icrs"),
        ("ascii", {"comments": ["Equinox J2000", "The names are B1950"]}, "icrs"),
    ],
)
def test_metadata(format, meta, frame, table_of, is_orion, read):
    table = table_of("ra|dec", frame)
    table.meta.update(meta)
    file = io.BytesIO() if format == "fits" else io.StringIO()
    table.write(file, format=format)
    assert is_orion(read(file.getvalue()))


@pytest.mark.parametrize(
    "comments", [["The finding charts are B1950"], ["Equinox B1950", "Equinox J2000"]]
)
def test_doubtful_remarks_are_quoted(comments, table_of, is_orion):
    table = table_of("RA|Dec")
    table.meta["comments"] = comments
    with pytest.warns(QPlusWarning, match=f"as ICRS, but .*{comments[0]}"):
        assert is_orion(Cluster(table))
    table.rename_columns(["RA", "Dec"], ["RA_J2000", "Dec_J2000"])
    assert is_orion(Cluster(table))


def test_a_remark_on_other_columns(table_of, is_orion):
    table = table_of("RA|Dec", **table_of("RA1950|DE1950", "fk4"))
    table.meta["comments"] = ["Equinox B1950"]
    assert is_orion(Cluster(table, columns="RA,Dec"))
