import pickle

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.io import fits
from astropy.wcs import WCS
from mocpy import MOC

import qplus

CENTER = SkyCoord(359.9, 40, unit="deg")
ALONG_L = CENTER.galactic.spherical_offsets_by(
    [-0.5, 0.5, 3] * u.deg, [0, 0, 0] * u.deg
)
HALVES = np.tile(np.repeat([0.25, 0.75], 50), (80, 1))


def test_a_map_in_another_frame(image, tmp_path):
    image(HALVES[None, None], CENTER).writeto(tmp_path / "map.fits.gz")
    selection = qplus.Selection(completeness=tmp_path / "map.fits.gz")
    assert selection(ALONG_L.fk4).tolist() == [0.75, 0.25, 0]


@pytest.mark.parametrize("is_swapped", [False, True])
def test_a_map_from_longitude_0_to_360(is_swapped):
    pixels = np.tile(np.arange(360) / 360, (20, 1))
    x, y = "21" if is_swapped else "12"
    header = {f"CTYPE{x}": "GLON-CAR", f"CRPIX{x}": 0.5, f"CDELT{x}": 1}
    header |= {f"CTYPE{y}": "GLAT-CAR", f"CRPIX{y}": 10.5, f"CDELT{y}": 1}
    plane = fits.PrimaryHDU(pixels.T if is_swapped else pixels, fits.Header(header))
    longitudes = np.array([1, 179, 180, 359])
    stars = SkyCoord(longitudes + 0.5, [3] * 4, unit="deg", frame="galactic")
    assert qplus.Selection(completeness=plane)(stars) == pytest.approx(longitudes / 360)


@pytest.mark.parametrize("kind", [fits.ImageHDU, fits.CompImageHDU])
@pytest.mark.parametrize(
    ("dtype", "blank"), [("i2", 32767), ("u2", 32767), ("u1", 255)]
)
def test_a_blank_among_integers(kind, dtype, blank, image, tmp_path):
    pixels = np.where(HALVES > 0.5, np.iinfo(dtype).max, 1).astype(dtype)
    mask = kind(pixels, WCS(image(HALVES, CENTER).header).to_header())
    mask.header["BLANK"] = blank
    fits.HDUList([fits.PrimaryHDU(), mask]).writeto(tmp_path / "mask.fits")
    assert qplus.Selection(tmp_path / "mask.fits")(ALONG_L).tolist() == [0, 1, 0]


def test_a_distortion_is_in_the_fingerprint(image):
    def distorted(amount):
        hdu = image(HALVES, CENTER, ("RA", "DEC"))
        hdu.header.update(CTYPE1="RA---TAN-SIP", CTYPE2="DEC--TAN-SIP")
        hdu.header.update(A_ORDER=2, B_ORDER=2, A_2_0=amount)
        return qplus.Selection(hdu).fingerprint

    assert distorted(1e-4) == distorted(1e-4) != distorted(2e-4)


def test_a_blank_is_unseen_and_a_footprint_is_the_positive_part(image):
    blanks = image(np.where(HALVES > 0.5, np.nan, HALVES), CENTER)
    assert qplus.Selection(completeness=blanks)(ALONG_L).tolist() == [0, 0.25, 0]
    exposure = fits.HDUList([fits.PrimaryHDU(), image(1e4 * HALVES - 5e3, CENTER)])
    assert qplus.Selection(exposure)(ALONG_L).tolist() == [1, 0, 0]


@pytest.mark.parametrize("format", ["fits", "json", "ascii"])
def test_a_moc(format, tmp_path):
    spot = ALONG_L[0].icrs
    moc = MOC.from_cone(spot.ra, spot.dec, radius=0.3 * u.deg, max_depth=10)
    moc.save(str(tmp_path / "moc"), format=format)
    from_file, from_object = qplus.Selection(tmp_path / "moc"), qplus.Selection(moc)
    assert from_file.fingerprint == from_object.fingerprint
    assert pickle.loads(pickle.dumps(from_file))(ALONG_L).tolist() == [1, 0, 0]


def test_a_function_is_asked_only_inside_the_footprint(image):
    def completeness(coords):
        assert len(coords) == 2
        return np.ma.masked_array([0.5, 1], [False, True])

    both = qplus.Selection(image(HALVES, CENTER), completeness)
    assert both(ALONG_L).tolist() == [0.5, 0, 0]


def test_each_fingerprint_follows_the_contents(image):
    def made(k):
        square = np.array([[0, 0], [k, 0], [1, 1], [0, 1]])
        return [
            qplus.Selection(square * u.pc),
            qplus.Selection(SkyCoord(*square.T, unit="deg")),
            qplus.Selection(completeness=image(HALVES / k, CENTER)),
            qplus.Selection(completeness=image(HALVES, ALONG_L[k])),
            qplus.Selection(completeness=lambda xy: 1 / k),
        ]

    first, again, other = ([s.fingerprint for s in made(k)] for k in (1, 1, 2))
    assert first == again
    assert len({*first, *other}) == 10


@pytest.mark.parametrize(
    ("make", "named"),
    [
        (lambda image: fits.PrimaryHDU(HALVES), "no WCS"),
        (lambda image: image(8 * HALVES, CENTER), "2 to 6.*Extinction"),
        (lambda image: image(-HALVES, CENTER), "share from 0 to 1"),
        (lambda image: image(np.nan * HALVES, CENTER), "Every pixel is blank"),
        (lambda image: image([HALVES, HALVES], CENTER), "cube"),
        (lambda image: image(HALVES, CENTER, ("ELON", "ELAT")), "Reproject|WCS"),
        (lambda image: fits.BinTableHDU(), "no image"),
        (lambda image: lambda coords: coords.dec.deg, "function's values"),
        (lambda image: lambda coords: [1, 1], "N shares"),
        (lambda image: lambda coords: coords.x, "function failed"),
        (lambda image: 0.8, "from a float"),
        (lambda image: "absent.fits", "absent.fits. No such file"),
        (lambda image: __file__, "not a FITS image"),
    ],
)
def test_a_bad_completeness_is_named(make, named, image):
    with pytest.raises(qplus.QPlusError, match=named):
        qplus.Selection(completeness=make(image))(ALONG_L)


@pytest.mark.parametrize(
    "unit", ["mag", "MAGNITUDES", "mag (A_K)", "Av", "JY/BEAM", "%"]
)
def test_a_unit_that_no_share_has(unit, image):
    hdu = image(HALVES, CENTER)
    hdu.header["BUNIT"] = unit
    with pytest.raises(qplus.QPlusError, match=r"BUNIT is.*Extinction"):
        qplus.Selection(completeness=hdu)
    assert qplus.Selection(footprint=hdu)(ALONG_L).tolist() == [1, 1, 0]


@pytest.mark.parametrize("unit", ["", "1", "fraction", "None", "N/A", "completeness"])
def test_a_unit_that_means_none(unit, image):
    hdu = image(HALVES, CENTER)
    hdu.header["BUNIT"] = unit
    assert qplus.Selection(completeness=hdu)(ALONG_L).tolist() == [0.75, 0.25, 0]


def test_a_map_that_is_cut_short(image, tmp_path):
    image(HALVES, CENTER).writeto(path := tmp_path / "map.fits")
    path.write_bytes(path.read_bytes()[:5000])
    with pytest.raises(qplus.QPlusError, match="damaged"):
        qplus.Selection(completeness=path)


@pytest.mark.parametrize(
    ("footprint", "named"),
    [
        ([[0, 0], [1, 1]] * u.pc, "3 or more"),
        (np.zeros((2, 5)), r"\(M, 2\)"),
        (["a.reg", "b.reg"], "not a polygon"),
        (7, "from a int"),
    ],
)
def test_a_bad_footprint_is_named(footprint, named):
    with pytest.raises(qplus.QPlusError, match=named):
        qplus.Selection(footprint)


def test_the_real_footprints(shared):
    galex = qplus.Selection(shared / "surveys/galex_moc.fits")
    taurus = qplus.read(shared / "catalogues/taurus_gaia_parallax_438.csv")
    assert galex(taurus.coords).mean() == pytest.approx(0.44, abs=0.005)
    with pytest.raises(qplus.QPlusError, match="Extinction"):
        qplus.Selection(completeness=shared / "surveys/perseus_extinction.fits")
