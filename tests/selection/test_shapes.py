import astropy.units as u
import numpy as np
import pytest
import regions
from astropy.coordinates import SkyCoord

import qplus

HEADER = "# Region file format: DS9 version 4.1\nglobal color=green include=1\n"
CENTERS = [(83.8, -5.4), (0.01, 20), (359.9, -60), (120, 89.8), (10, -90)]


@pytest.fixture
def footprint(tmp_path):
    def read(text):
        (tmp_path / "f.reg").write_text(text)
        return qplus.Selection(tmp_path / "f.reg")

    return read


def scattered(center, rng):
    """Stars about a center, and their offsets east and north in degrees."""
    angle, reach = rng.uniform(0, 2 * np.pi, 2000), np.sqrt(rng.random(2000))
    stars = center.directional_offset_by(angle * u.rad, reach * u.deg)
    return stars, reach * np.sin(angle), reach * np.cos(angle)


@pytest.mark.parametrize("frame", ["icrs", "fk4", "galactic"])
@pytest.mark.parametrize("place", CENTERS[:4], ids=str)
def test_a_box_and_an_ellipse_less_a_circle(frame, place, footprint, rng):
    stars, east, north = scattered(SkyCoord(*place, unit="deg", frame=frame), rng)
    at = "{},{}".format(*place)
    selection = footprint(
        f'{HEADER}{frame}\n-circle({at},360")\nbox({at},1.6,0.4,0)\n'
        f"ellipse({at},0.9,0.2,60)\n"
    )
    # DS9's angles go from west toward north.
    along, across = -east / 2 + north * 0.75**0.5, east * 0.75**0.5 + north / 2
    expected = (abs(east) < 0.8) & (abs(north) < 0.2)
    expected |= np.hypot(along / 0.9, across / 0.2) < 1
    expected &= np.hypot(east, north) > 0.1
    assert np.sum(selection(stars) != expected) <= 2


@pytest.mark.parametrize("place", CENTERS, ids=str)
def test_a_concave_polygon(place, rng):
    center = SkyCoord(*place, unit="deg")
    stars, east, north = scattered(center, rng)
    x, y = np.array([[-1, -1], [1, -1], [1, 0], [0, 0], [0, 1], [-1, 1]]).T / 2
    vertices = center.directional_offset_by(
        np.arctan2(x, y) * u.rad, np.hypot(x, y) * u.deg
    )
    expected = (np.maximum(abs(east), abs(north)) < 0.5) & ((east < 0) | (north < 0))
    selection = qplus.Selection(vertices.galactic)
    assert np.sum(selection(stars) != expected) <= 1
    assert not selection(SkyCoord(stars.ra + 180 * u.deg, -stars.dec)).any()


def test_a_wide_circle_is_true(footprint, rng):
    stars = SkyCoord(rng.uniform(0, 360, 999), rng.uniform(-90, 90, 999), unit="deg")
    near = stars.separation(SkyCoord(10, 50, unit="deg")).deg < 100
    assert (footprint("icrs; circle(10,50,100)")(stars) == near).all()


def test_exclusions_alone_leave_the_rest_of_the_sky(footprint):
    stars = SkyCoord([10, 12, 200], [0, 0, 5], unit="deg")
    assert footprint("fk5\n-circle(10,0,1)")(stars).tolist() == [0, 1, 1]


def test_casa_regions_and_annuli(footprint):
    stars = SkyCoord([10, 10.5, 10.8, 12], [0] * 4, unit="deg")
    casa = (
        "#CRTFv0\nannulus[[10deg, 0deg], [0.2deg, 1deg]] coord=J2000\n"
        "-circle[[10.8deg, 0deg], 0.1deg] coord=J2000\n"
    )
    assert footprint(casa)(stars).tolist() == [0, 1, 0, 0]


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("ellipse(10,60,0.9,0.5)", "ellipse(10,60,0.9,0.5,0)"),
        ('annulus(10,60,0.000",0.2,0.5)', "circle(10,60,0.5)"),
        ("# fk5; circle(10,60,1)\ncircle(10,60,0.5)", "circle(10,60,0.5)"),
        ("# Chandra; 2014\ncircle(10,60,0.5) # tag={a;b}", "circle(10,60,0.5)"),
        ("circle 00:40:00 +60:00:00 30' # color=red", "circle(10,60,0.5)"),
        (
            "# composite(10,60,0) || composite=1\n"
            "-circle(10,60,.2) ||\ncircle(10,60,.5)",
            "annulus(10,60,0.2,0.3,0.5)",
        ),
        (
            "#CRTF\ncircle[[10deg,60deg],0.5deg]\n # circle[[10deg,60deg],1deg]",
            "circle(10,60,0.5)",
        ),
        (
            "#CRTF\npoly[[9deg,59deg], [11deg,59deg], [ 11deg, 61deg ], [9deg,60deg]]",
            "polygon(9,59,11,59,11,61,9,60)",
        ),
        (
            "#CRTF\ncircle[[10deg,60deg],0.9deg]\n-circle[[10deg,60deg],0.5deg]\n"
            "circle[[10deg,60deg],0.3deg]",
            "annulus(10,60,0.5,0.9); circle(10,60,0.3)",
        ),
    ],
)
def test_two_spellings_of_one_footprint(text, plain, footprint, rng):
    stars, _, _ = scattered(SkyCoord(10, 60, unit="deg"), rng)
    if text.startswith("#CRTF"):
        text = text.replace("\n", "\nglobal coord=J2000\n", 1)
    else:
        text = f"fk5\n{text}"
    assert (footprint(text)(stars) == footprint(f"fk5; {plain}")(stars)).all()


@pytest.mark.parametrize("ra", [10, 0])
def test_a_casa_box_runs_between_its_corners(ra, footprint):
    corners = f"[{(ra - 1) % 360}deg, 59.5deg], [{ra + 1}deg, 60.5deg]"
    stars = SkyCoord(ra + np.array([-1.1, -0.9, 0.9, 1.1]), [60.4] * 4, unit="deg")
    box = footprint(f"#CRTFv0\nbox [{corners}] coord=J2000")
    assert box(stars).tolist() == [0, 1, 1, 0]


def test_objects_and_their_compounds():
    a, b = (
        regions.CircleSkyRegion(SkyCoord(ra, 0, unit="deg"), 1 * u.deg) for ra in (5, 6)
    )
    stars = SkyCoord([4.5, 5.5, 6.5, 8], [0] * 4, unit="deg")
    cases = [(a, "1100"), ([a, b], "1110"), (regions.Regions([a, b]), "1110")]
    for source, expected in [*cases, (a & b, "0100"), (a ^ b, "1010")]:
        assert qplus.Selection(source)(stars).tolist() == list(map(int, expected))


def test_stars_on_a_plane(footprint):
    pixels = [[9.2, 10], [10.8, 10], [8.8, 10]] * u.pix
    assert footprint("image\ncircle(10,10,1)")(pixels).tolist() == [1, 1, 0]
    triangle = qplus.Selection([[0, 0], [1, 0], [0, 1]] * u.kpc)
    assert triangle([[400, 400], [600, 600]] * u.pc).tolist() == [1, 0]
    with pytest.raises(qplus.QPlusError, match="in kpc, and the stars are in pix"):
        triangle(pixels)
    with pytest.raises(qplus.QPlusError, match="on the sky, and the stars are on a"):
        footprint("fk5\ncircle(10,10,1)")(pixels)


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("fk5\ncircle(1,1,1)\npanda(1,1,0,360,4,0.1,1,1)", "panda"),
        ("fk5\ncircle(1,1,1)\npoint(1,1)", "point"),
        ("fk5\ncircle(1,1,1)\nline(1,1,2,2)", "line"),
        ("fk5\ncircle(1,1,1)\npie(1,1,0,90)", "pie"),
        ("fk5\ncircle(1,1)", "f.reg"),
        ("fk5\ncircle(1,1,1)\n-circle(1,1)", r"-circle\(1,1\) is not one center"),
        ("fk5\n-box(1,1,2)", "not a center, a width and a height"),
        ("fk5\nellipse(1,1)", "not a center and two radii"),
        ("fk5\nannulus(1,1,2)", "not a center and two radii"),
        ("fk5\npolygon(1,1,2,2,1,2,3)", "not 3 or more vertices"),
        ("fk5\ncircle(1,1,1) & !circle(1,1,0.5)", "not one center and radius"),
        ("fk5\ncircle(1,1,1)\npolygon(1,1,2,2)", "3 or more"),
        ("#CRTFv0\ncircle[[1deg,1deg],1deg]", "coord=J2000"),
        ("image\ncircle(1,1,1)", "pixels"),
        ("physical\ncircle(1,1,1)", "pixels"),
        ("circle(1,1,1)", "coordinate system"),
        ("image\ncircle(1,1,1)\nfk5\ncircle(1,1,1)", "mixes"),
        (HEADER, "no shape"),
        ("\x00\x01", "not a DS9"),
    ],
)
def test_nothing_is_skipped_in_silence(text, named, footprint):
    with pytest.raises(qplus.QPlusError, match=named):
        footprint(text)(SkyCoord([1], [1], unit="deg"))


def test_a_label_is_left_out_with_a_warning(footprint):
    with pytest.warns(qplus.QPlusWarning, match="1 label"):
        footprint("fk5\ncircle(1,1,1)\n# text(1,1) text={A}")
