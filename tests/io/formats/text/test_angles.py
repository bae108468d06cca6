"""Angles spread over columns, or packed into one number."""

import pytest

from qplus import QPlusError, QPlusWarning

SIX = "a,5,34,0,-0,45,0\nb,5,35,0.0,-0,15,0.0\nc,5,37,0,0,30,0\n"
SEVEN = SIX.replace(",-0,", ",-,0,").replace(",0,30", ",+,0,30")
PACKED = "a 053400.00 -004500.0\nb 053500.00 -001500.0\nc 053700.00 +003000.0\n"

SAMPLES = {
    "merged": "Star,RA,,,Dec,,\n" + SIX,
    "merged, with units": "Star,RA (J2000),,,Dec (J2000),,\n,h,m,s,d,m,s\n" + SIX,
    "merged, with decimal commas": ("Star,RA,,,Dec,,\n" + SIX).replace(",", ";").replace(".", ","),
    "merged, by pandas": "Star,RA,Unnamed: 2,Unnamed: 3,Dec,Unnamed: 5,Unnamed: 6\n" + SIX,
    "merged, repeated": "Star,RA,RA,RA,Dec,Dec,Dec\n" + SIX,
    "merged, with a sign": "Star,RA,,,Dec,,,\n" + SEVEN,
    "merged, sign on the minutes": "Star,RA,,,Dec,,\n" + SIX.replace("-0,", "0,-"),
    "merged, with exponents": "Star,RA,,,Dec,,\n" + SIX.replace(",15,0.0", ",1.4E+01,6.0E+01"),
    "merged, two fields": "RA,,Dec,\n5,34.0,-0,45.0\n5,35.0,-0,15.0\n5,37.0,0,30.0",
    "two names for six": "Star,RA,Dec\n" + SIX,
    "two names for seven": "#Star,RA,Dec\n" + SIX,
    "sign": SEVEN.replace(",", " "),
    "sign, with commas": SEVEN,
    "sign, blank in the north": SEVEN.replace(",", " ").replace("+", " "),
    "sign, under two names": "Star RA Dec\n" + SEVEN.replace(",", " "),
    "sign, named": "Star,RAh,RAm,RAs,sign,DEd,DEm,DEs\n" + SEVEN,
    "sign, named as CDS does": "Star RAh RAm RAs DE- DEd DEm DEs\n" + SEVEN.replace(",", " "),
    "sign, at times attached": "a 5 34 0 - 0 45 0\nb 5 35 0 -00 15 0\nc 5 37 0 + 0 30 0",
    "sign, before colons": "a 5:34:00 - 0:45:00\nb 5:35:00 - 0:15:00\nc 5:37:00 + 0:30:00",
    "packed": "Name RA Dec\n" + PACKED,
    "packed, no header": PACKED,
    "packed, whole seconds": "Name,RA,Dec\n" + PACKED.replace(".00", "").replace(".0", "").replace(" ", ","),
    "packed, by a spreadsheet": "Name RA Dec\n" + PACKED.replace(" 05", " 5").replace("+", ""),
}  # fmt: skip


@pytest.mark.parametrize("sample", SAMPLES)
def test_gives_the_stars(sample, has_the_stars):
    has_the_stars(SAMPLES[sample])


def test_a_missing_field_is_reported(read):
    with pytest.warns(QPlusWarning) as caught:
        cluster = read("Star,RA,,,Dec,,\n" + SIX + "d,5,,10,0,30,0")
    assert "line 5" in str(caught[0].message)
    assert cluster.n_dropped == 1


def test_fields_that_make_no_angle_are_refused(read):
    with pytest.raises(QPlusError, match="Cannot read 2 cells of column RA"):
        read("RA,,,Dec,,\n5,16.7,34,-5,22,1\n5,11.7,35,-5,22,2")


def test_an_unnamed_error_is_not_a_field(has_the_stars):
    has_the_stars("RA,,Dec,\n83.5,0.1,-0.75,0.1\n83.75,0.2,-0.25,0.1\n84.25,1,0.5,1")


@pytest.mark.parametrize("header", ["x y\n", ""])
def test_large_numbers_on_a_plane_are_not_packed(header, read):
    cluster = read(f"{header}123456.0 103000.0\n113000.5 104500.0", unit="pix")
    assert cluster.positions.value[0].tolist() == [123456, 103000]


def test_fewer_digits_are_not_taken_for_seconds(read):
    with pytest.raises(QPlusError, match="outside"):
        read("RA Dec\n053416.7 -0522\n053511.7 -0523\n053556.1 -0524")


HEMISPHERES = "Star,RA,Dec\ns1,5 34 0.0,0 45 0.0 S\ns2,5 35 0.0,0 15 0.0 S\ns3,5 37 0.0,0 30 0.0 N"  # fmt: skip


@pytest.mark.parametrize("delimiter", ",\t ")
@pytest.mark.parametrize("between", " :")
@pytest.mark.parametrize("gap", [" ", ""])
def test_north_and_south(delimiter, between, gap, has_the_stars):
    text = HEMISPHERES.replace(" S", "_S").replace(" N", "_N").replace(" ", between)
    has_the_stars(text.replace("_", gap).replace(",", delimiter))


@pytest.mark.parametrize(("old", "new"), [(" S", " south"), (",0 ", ",+0 ")])
def test_a_csv_of_unreadable_angles_is_not_split_at_spaces(old, new, read):
    with pytest.raises(QPlusError, match="Cannot read 2 cells of column Dec"):
        read(HEMISPHERES.replace(old, new))


def test_packed_numbers_are_refused_with_their_cause(read):
    text = PACKED.replace(" 05", " 5").replace("-00", "-").replace("+00", "")
    with pytest.raises(QPlusError, match="packed as hhmmss and ddmmss"):
        read("Name RA Dec\n" + text)


def test_tabs_that_pad_rows_under_a_header(has_the_stars):
    has_the_stars("RA\tDec\n83.5\t-0.75\n83.75\t\t-0.25\n84.25\t0.5\n")
