"""Text as people save it. Each sample holds the same three stars."""

import codecs
import re

import astropy.units as u
import numpy as np
import pytest

import qplus
from qplus import QPlusError, QPlusWarning
from qplus.io.formats.text import plain

TRUTH = np.array([[83.5, -0.75], [83.75, -0.25], [84.25, 0.5]])
CSV = "name,ra,dec\nMüller 1,83.5,-0.75\nb,83.75,-0.25\nc,84.25,0.5\n"
SIX = "05 34 00.0 -00 45 00\n05 35 00.0 -00 15 00\n05 37 00.0 +00 30 00\n"
CDS = """Byte-by-byte Description of file: stars.dat
--------------------------------------------------------------------------------
   Bytes Format Units  Label  Explanations
--------------------------------------------------------------------------------
   1-  2 I2     h      RAh    Hours
   4-  5 I2     min    RAm    Minutes
   7- 10 F4.1   s      RAs    Seconds
  12- 14 I3     deg    DEd    Degrees, with their sign
  16- 17 I2     arcmin DEm    Arcminutes
  19- 20 I2     arcsec DEs    Arcseconds
--------------------------------------------------------------------------------
"""
VIZIER = """#-out.max=unlimited
#Table\tJ_X_1:
#Column\tRA_\t(F5.2)\tWhere\t[ucd=pos.eq.ra;meta.main]
#Column\tDE_\t(F5.2)\tWhere\t[ucd=pos.eq.dec;meta.main]
RA_\tDE_
deg\tdeg
-----\t-----
83.50\t-0.75
83.75\t-0.25
84.25\t+0.50

#END#
"""

SAMPLES = {
    "UTF-8 mark": codecs.BOM_UTF8 + CSV.encode(),
    "UTF-16": CSV.encode("utf-16"),
    "UTF-16 with no mark": CSV.encode("utf-16-be"),
    "UTF-32": CSV.encode("utf-32"),
    "Windows": CSV.replace("-", "\u2013").replace("\n", "\r\n").encode("cp1252"),
    "old Mac": CSV.replace("\n", "\r"),
    "Unicode minus": CSV.replace("-", "\u2212"),
    "semicolons": CSV.replace(",", ";"),
    "decimal commas": "sep=;\n" + CSV.replace(",", ";").replace(".", ","),
    "quoted decimal commas": 'ra,dec\n"83,5","-0,75"\n"83,75","-0,25"\n"84,25","0,5"',
    "spaced decimal commas": "ra dec\n83,5 -0,75\n83,75 -0,25\n84,25 0,5",
    "tabs, some trailing": "ra\tdec\tm\n83.5\t-0.75\t\n83.75\t-0.25\t3\n84.25\t0.5\t\n",
    "padding tabs": "ra\t\tdec\n83.5\t\t-0.75\n83.75\t-0.25\n84.25\t0.5",
    "padded": CSV.replace(",", " \u00a0,  "),
    "title": "Table 2: RA, Dec of 3 members,,\nOrion, 2019,\n\n" + CSV,
    "comments and gaps": "# a,b\n% c\n" + CSV.replace("\nb", "\n\n# 1,2,3\n  \nb") + "# end",
    "trailing comment": "ra dec\n83.5 -0.75 # bright\n83.75 -0.25\n84.25 0.5",
    "commented header": "# stars\n# id RA Dec\n1 83.5 -0.75\n2 83.75 -0.25\n3 84.25 0.5",
    "units in header": "RA (h) Dec (deg)\n5.566666667 -0.75\n5.583333333 -0.25\n5.616666667 0.5",
    "row of units": "ra,dec\n[h],[deg]\n5.566666667,-0.75\n5.583333333,-0.25\n5.616666667,0.5",
    "numbers in header": "3.6,4.5,5.8,ra,dec\n1,2,3,83.5,-0.75\n1,2,3,83.75,-0.25\n1,2,3,84.25,0.5",
    "quoted line break": CSV.replace("\nb,", '\n"b, or\nnot b",'),
    "stray quotes": 'ra,dec,note\n83.5,-0.75,"\n83.75,-0.25,"\n84.25,0.5,x',
    "Markdown": "| ra | dec |\n|----|-----|\n| 83.5 | -0.75 |\n| 83.75 | -0.25 |\n| 84.25 | 0.5 |",
    "names with spaces": "name ra dec\nHD 12 83.5 -0.75\nVega 83.75 -0.25\nV410 Tau 84.25 0.5",
    "aligned with gaps": "m   ra    dec\n    83.50 -0.75\n1.2 83.75 -0.25\n1.3 84.25  0.50",
    "R row names": '"ra" "dec"\n"1" 83.5 -0.75\n"2" 83.75 -0.25\n"3" 84.25 0.5',
    "six bare": SIX,
    "six with commas": SIX.replace(" ", ","),
    "six under two names": "RA Dec\n" + SIX,
    "six among others": "".join(f"star{i} {row} 12.5\n" for i, row in enumerate(SIX.splitlines())),
    "six named": "RAh RAm RAs DEd DEm DEs\n" + SIX,
    "sign column": "RAh,RAm,RAs,DE-,DEd,DEm,DEs\n5,34,0,-,0,45,0\n5,35,0,-,0,15,0\n5,37,0,,0,30,0",
    "colons, no header": "a 5:34:0 -0:45:0\nb 5:35:0 -0:15:0\nc 5:37:0 0:30:0",
    "spaced marks": "5h 34m 0s -0° 45' 0\"\n5h 35m 0s -0° 15' 0\"\n5h 37m 0s 0° 30' 0\"",
    "both in a column": "id|coord\n" + "".join(f"a|{row}\n" for row in SIX.splitlines()),
    "journal table": "Title: Stars\n" + CDS + SIX,
    "VizieR tabs": VIZIER,
    "VizieR semicolons": VIZIER.replace("\t-", ";-").replace("\t+", ";+").replace("_\tD", "_;D").replace("g\t", "g;"),
    "SExtractor": "#   1 ALPHA_J2000 RA [deg]\n#   2 DELTA_J2000 Dec [deg]\n83.5 -0.75\n83.75 -0.25\n84.25 0.5",
    "DS9": '# Region file format: DS9\nfk5; circle(5:34:00,-0:45:00,3") # text={a;b}\npoint(83.75d,-0.25d)\nbox point 84.25 0.5',
}  # fmt: skip


@pytest.mark.parametrize("sample", SAMPLES)
def test_gives_the_clean_files_stars(sample, read, degrees):
    assert degrees(read(SAMPLES[sample])) == pytest.approx(TRUTH)


@pytest.mark.parametrize(
    ("sample", "note"),
    [
        ("Windows", "read it as cp1252"),
        ("decimal commas", "decimal marks"),
        ("title", "above the table (line 1, 2)"),
        ("comments and gaps", "1 comment line among the rows"),
        ("six named", "RAh RAm RAs (h m s)"),
        ("semicolons", "ra (deg assumed)"),
    ],
)
def test_says_what_it_assumed(sample, note, read):
    assert note in " ".join(read(SAMPLES[sample]).notes)


def test_names_survive_a_code_page(read):
    assert read(SAMPLES["Windows"]).table["name"][0] == "Müller 1"


def test_thousands_separators(read):
    cluster = read('x,y\n"1,234.5",2.5\n"2,000","-1,000.25"', unit="pc")
    assert cluster.positions.value.tolist() == [[1234.5, 2.5], [2000, -1000.25]]


def test_a_cds_table_is_described_by_its_readme(tmp_path, degrees):
    other = CDS.replace("stars.dat", "other.dat").replace("RAh", "Age")
    (tmp_path / "ReadMe").write_text(f"J/X/1\n{other}\n{CDS.replace('stars', 'st*')}")
    (tmp_path / "stars.dat").write_text(SIX)
    cluster = qplus.read(tmp_path / "stars.dat")
    assert degrees(cluster) == pytest.approx(TRUTH)
    assert cluster.table["DEm"].unit == u.arcmin


def test_ra_wraps_at_zero(read):
    separation = read("ra,dec\n359.9,0\n0.1,0").max_separation
    assert separation.to_value(u.deg) == pytest.approx(0.2, rel=1e-5)


@pytest.mark.parametrize("blank", ["", "NaN", "---", "  "])
@pytest.mark.parametrize("row", [1, 2, 4])
def test_a_blank_position_is_dropped_and_counted(blank, row, read, degrees):
    lines = ["ra,dec", "83.5,-0.75", "83.75,-0.25", "84.25,0.5"]
    lines.insert(row, f"{blank},{blank}")
    with pytest.warns(QPlusWarning, match=rf"Dropped 1 row .*line {row + 1}\)"):
        cluster = read("\n".join(lines))
    assert degrees(cluster) == pytest.approx(TRUTH)


@pytest.mark.parametrize(
    ("text", "report"),
    [
        (CSV + "d,8O.1,1.5", r"column ra .*'8O.1' in row 4 \(line 5\)"),
        (
            CSV.replace("\nM", "\nd,abc,def\nM"),
            r"column dec .*'def' in row 1 \(line 2\)",
        ),
        (SIX + "05 61 00.0 +00 30 00", r"col1 col2 col3 .*line 4"),
        (CDS + SIX + "05 3x 00.0 +00 30 00", r"RAh RAm RAs .*line 15"),
        (CSV + "d,1,83,0.5", r"line 5\) with more than 3 cells"),
        (CSV + "d,83.1", r"line 5\) with fewer than 3 cells"),
        (
            "ra dec m\n83.5 -0.75 1.5\n83.75 -0.25 2.5\n84 0.5\n84.25 0.5 3.5",
            "line 4.* usual 3",
        ),
        (SAMPLES["DS9"] + "\npolygon(1,2,3,4,5,6)", "line 5"),
    ],
)
def test_a_bad_row_is_reported_and_counted(text, report, read, degrees):
    with pytest.warns(QPlusWarning) as caught:
        cluster = read(text)
    assert any(re.search(report, str(w.message)) for w in caught)
    assert cluster.n_dropped == 1
    assert degrees(cluster) == pytest.approx(TRUTH)


def test_a_table_cut_at_viziers_limit_is_reported(read):
    with pytest.warns(QPlusWarning, match="cut this table short"):
        read(VIZIER.replace("unlimited", "3"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CSV + "d,83,95", r"Column dec has 95 degrees in row 4 \(line 5\)"),
        ("dec,ra\n183.5,-0.75\n183.7,-0.25", "Column dec .* row 1 .*swapped"),
        ("ra,dec\n5:35:17,0:1:2\n25:35:17,0:1:3\n5:1:1,0:1:4", "Column ra .* row 2"),
        ("ra,dec\nfoo,bar\nbaz,qux", "Cannot read 2 cells of column ra"),
        (CSV + "d,1,(0.5)\ne,1,(0.6)\nf,1,0.7-", "Cannot read 3 cells of column dec"),
        ("ra,dec\n", "no rows"),
        ("# nothing\n", "only comments"),
        ("Dear colleague,\nthe stars follow.", "Cannot tell which columns"),
        ("fk5\npoint(1,2)\nimage\npoint(3,4)", "one coordinate system"),
    ],
)
def test_errors_name_the_cause(text, message, read):
    with pytest.raises(QPlusError, match=message):
        read(text)


@pytest.mark.parametrize("end", ["", "\n", "\n# last\n\n"])
def test_comments_and_blank_lines_among_rows_keep_the_quick_way(end, monkeypatch):
    monkeypatch.delattr(plain, "table_from_rows")
    catalog = plain.read_plain(f"x,y\n1,2\n# one\n\n3,4\n5,6\n#two, 9\n7,8{end}")
    assert catalog.table["y"].tolist() == [2, 4, 6, 8]
    assert catalog.lines.tolist() == [2, 5, 6, 8]
    assert catalog.notes[-1] == "Skipped 2 comment lines among the rows."
