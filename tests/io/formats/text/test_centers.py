"""The region files of DS9 and CASA."""

import numpy as np
import pytest
from astropy.coordinates import SkyCoord

from qplus import QPlusError, QPlusWarning

POINTS = "fk5\npoint(83.5,-0.75)\npoint(83.75,-0.25)\npoint(84.25,0.5)\n"
CASA = """#CRTFv0 CASA Region Text Format version 0
ellipse [[05:34:00.0, -000.45.00.0], [1.2arcsec, 0.8arcsec], 35deg] coord=ICRS, corr=[I]
ann symbol [[83.75deg, -0.25deg], .] coord=J2000, label="#2, coord=B1950"
circle[[5h37m00s, +0d30m00s], 3"]
"""
SAMPLES = {
    "text alone": POINTS.replace("point", "# text"),
    "text among points": POINTS.replace("point(84", "# text(84").replace("5)\n", "5) # text={a}\n", 2),
    "text on one line": "fk5;# text(83.5,-0.75) text={a}\nfk5; #text(83.75,-0.25)\nfk5;text 84.25 0.5 text=\"a;b\"",
    "other comments": POINTS + "# point(1,2)\n# text (see above)\n# compass(1,2,3)",
    "radians": POINTS.replace("83.5,", f"{np.radians(83.5)}r,"),
    "CASA": CASA,
    "CASA with no first line": CASA.partition("\n")[2],
    "CASA in radians": CASA.replace("83.75deg", f"{np.radians(83.75)}rad"),
    "CASA with dotted degrees": CASA.replace("05:34:00.0", "83.30.00"),
    "CASA's corners": CASA.replace('circle[[5h37m00s, +0d30m00s], 3"]', "box [[05:36:59, +0.29.00], [05:37:01, +0.31.00]]"),
}  # fmt: skip


@pytest.mark.parametrize("sample", SAMPLES)
def test_gives_the_stars(sample, has_the_stars):
    assert has_the_stars(SAMPLES[sample]).n_dropped == 0


@pytest.mark.parametrize("count", [1, 3])
def test_text_that_may_only_label_the_stars_is_reported(count, read):
    text = POINTS + "".join(f"# text(83,0.{i}) text={{a}}\n" for i in range(count))
    with pytest.warns(QPlusWarning, match=f"{count} text region.*shape != 'text'"):
        assert len(read(text)) == 3 + count
    assert len(read(text, where="shape != 'text'")) == 3


def test_an_ecliptic_longitude_is_in_degrees(catalog_in):
    table = catalog_in('ecliptic\ncircle(+12:30:00,-28:30:00,5")').table
    assert table["elon"][0] == 12.5
    assert table["elon"].meta["frame"] == "barycentricmeanecliptic"


@pytest.mark.parametrize(
    ("name", "frame"), [("B1950", "fk4"), ("GALACTIC", "galactic")]
)
def test_casas_global_frame(name, frame, read):
    text = f"global coord={name}\nsymbol [[10deg, 5deg], .]\nsymbol [[11deg, 5deg], .]"
    first = SkyCoord(10, 5, unit="deg", frame=frame).icrs
    assert read(text).coords[0].separation(first).arcsec < 0.01


def test_casas_pixels(read):
    text = "#CRTF\nsymbol [[10pix, 5.5pix], .]\nbox [[0pix, 2pix], [400pix, 4pix]]"
    assert read(text).positions.value.tolist() == [[10, 5.5], [200, 3]]


def test_a_box_across_zero_hours(catalog_in):
    table = catalog_in("box [[359deg, 1deg], [3deg, 2deg]]").table
    assert tuple(table[0]) == (1, 1.5)


@pytest.mark.parametrize(
    "region", ["-circle [[1deg, 2deg], 3deg]", "poly [[1deg, 2deg], [3deg, 4deg]]"]
)
def test_a_region_that_is_no_star_is_dropped_and_counted(region, has_the_stars):
    with pytest.warns(QPlusWarning, match="line 5"):
        assert has_the_stars(CASA + region).n_dropped == 1


def test_an_unknown_frame_is_refused(read):
    with pytest.raises(QPlusError, match="Line 2 has coordinates in SUPERGAL"):
        read(CASA.replace("ICRS", "SUPERGAL"))
