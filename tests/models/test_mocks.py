import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.table import Table
from numpy.testing import assert_allclose, assert_array_equal

from qplus import Cluster, QPlusError, QPlusWarning, Selection
from qplus.cluster.derived import in_dimensions
from qplus.core.arguments import as_direction
from qplus.models import observe, place_on_sky

KM_S, MAS_YR = u.km / u.s, u.mas / u.yr
CENTER, DRIFT = SkyCoord(250 * u.deg, -60 * u.deg), [60, -45, 80] * KM_S
RNG = np.random.default_rng(0)
XYZ, V = RNG.normal(size=(1000, 3)) * u.pc, RNG.normal(0, 0.5, (1000, 3)) * KM_S
M = RNG.lognormal(size=1000) * u.Msun
SNAPSHOT = Table([*XYZ.T, *V.T, M], names=["x", "y", "z", "vx", "vy", "vz", "mass"])
EVERYTHING = {
    "line_of_sight": "random",
    "mass_limit": 0.5 * u.Msun,
    "field_radius": 2 * u.pc,
    "crop": True,
    "completeness": 0.9,
    "count": 251,
    "contamination": 0.2,
    "binaries": 0.3,
    "velocity_error": 0.15 * KM_S,
    "without_motion": 0.1,
}


def values(table, *names):
    return np.column_stack([np.ma.filled(table[name], np.nan) for name in names])


def centered(vectors):
    return vectors - np.nanmean(vectors, axis=0)


@pytest.mark.parametrize("sight", [None, "x", (1, 2, -3)])
def test_masses_and_motions_stay_with_their_stars(sight):
    mock = Cluster(observe(SNAPSHOT, line_of_sight=sight, seed=1), mass_column="mass")
    seen = in_dimensions(Cluster(SNAPSHOT), 2, sight and as_direction(sight))
    ours, theirs = np.argsort(mock.masses), np.argsort(M)
    assert_allclose(mock.positions[ours], seen.positions[theirs], atol=1e-12)
    found, true = mock.velocities.value[ours], seen.velocities.value[theirs]
    assert_allclose(centered(found), centered(true), atol=1e-9)


def test_a_random_view_turns_positions_and_velocities_alike():
    snapshot = Cluster(XYZ, velocities=XYZ.value * KM_S)
    mock = observe(snapshot, line_of_sight="random", dimensions=3, seed=1)
    positions = values(mock, *"xyz")
    assert_allclose(
        centered(values(mock, "vx", "vy", "vz")), centered(positions), atol=1e-9
    )
    assert np.abs(np.sort(positions[:, 0]) - np.sort(XYZ.value[:, 0])).max() > 0.1


def test_every_flaw_at_once_whatever_the_order_of_the_rows():
    mock = observe(SNAPSHOT, **EVERYTHING, seed=1)
    assert len(mock) == 251
    assert np.hypot(mock["x"], mock["y"]).max() < 2.02
    assert mock["mass"][:194].min() >= 0.5  # the rest are companions
    assert 10 < mock["vx"].mask.sum() < 45
    assert_array_equal(mock["vx"].mask, mock["vy_error"].mask)
    again = observe(SNAPSHOT[::-1], **EVERYTHING, seed=1)
    assert_allclose(
        values(again, *mock.colnames), values(mock, *mock.colnames), atol=1e-9
    )
    merged = observe(SNAPSHOT, **EVERYTHING, threshold="0.03pc", chance="none", seed=1)
    assert len(merged) <= 251 - 57
    assert Cluster(merged).mst_lengths.min() >= 0.03 * u.pc
    assert set(merged["mass"]) <= set(M.value)


def test_errors_and_field_stars_are_as_large_as_asked():
    still = Cluster(XYZ, velocities=0 * V)
    mock = observe(still, velocity_error=[0.1, 0.2, 2] * KM_S, dimensions=3, seed=1)
    assert_allclose(values(mock, "vx", "vy", "vz").std(0), [0.1, 0.2, 2], rtol=0.08)
    for given, expected in ((None, 1.5), (7 * KM_S, 7)):
        mock = observe(SNAPSHOT, contamination=0.5, field_dispersion=given, seed=1)
        assert mock["vy"][1000:].std() == pytest.approx(expected, rel=0.1)


def test_selections_hide_members_and_field_stars():
    east = Selection([[0, -9], [9, -9], [9, 9], [0, 9]] * u.pc)
    mock = observe(SNAPSHOT, selection=east, contamination=0.5, seed=1)
    assert mock["x"].min() > 0
    assert len(mock) == 2 * (XYZ[:, 0] > 0).sum()
    north = Selection(completeness=lambda sky: 0.5 * (sky.dec > CENTER.dec))
    mock = place_on_sky(SNAPSHOT, CENTER, 400 * u.pc, selection=north)
    assert mock["dec"].min() > -60
    assert len(mock) == pytest.approx(250, abs=45)


def test_the_sky_is_as_astropy_has_it():
    mock = place_on_sky(SNAPSHOT, CENTER, 20 * u.pc, velocity=DRIFT)
    ra, dec, parallax, _, pmra, pmdec, speed, _ = (c.quantity for c in mock.itercols())
    motions = {"pm_ra_cosdec": pmra, "pm_dec": pmdec, "radial_velocity": speed}
    stars = SkyCoord(ra, dec, parallax.to(u.pc, u.parallax()), **motions)
    local = stars.transform_to(CENTER.skyoffset_frame())  # away, east, north
    xyz, v = (
        np.roll(a.T, -1, axis=1) for a in (local.cartesian.xyz, local.velocity.d_xyz)
    )
    assert u.allclose(xyz - [0, 0, 20] * u.pc, XYZ, atol=1e-9 * u.pc)
    assert u.allclose(v - DRIFT, Cluster(SNAPSHOT).velocities, atol=1e-8 * KM_S)


@pytest.mark.parametrize("parsecs", [150, 1000])
def test_the_round_trip(parsecs):
    seen = observe(SNAPSHOT, **EVERYTHING, seed=1)
    cluster = Cluster(place_on_sky(seen, CENTER, parsecs * u.pc, velocity=DRIFT))
    assert "depth" in seen.colnames
    assert cluster.distance.value == pytest.approx(parsecs, abs=0.3)
    # Perspective magnifies the near side, by up to depth over distance.
    offsets = centered(cluster.positions.value) - centered(values(seen, "x", "y"))
    assert offsets.std() < 1.5 / parsecs
    found, true = cluster.velocities.value, values(seen, "vx", "vy")
    assert_array_equal(np.isnan(found), np.isnan(true))
    assert np.nanstd(centered(found) - centered(true)) < 2 / parsecs
    errors = cluster.velocity_errors.value[np.isfinite(true)]
    assert_allclose(errors, 0.15, rtol=0.005)


def test_parallax_errors_do_not_depend_on_the_order_of_the_rows():
    place = CENTER, 400 * u.pc
    exact = place_on_sky(SNAPSHOT, *place)
    mock = place_on_sky(SNAPSHOT, *place, parallax_error="0.05mas")
    assert np.std(mock["parallax"] - exact["parallax"]) == pytest.approx(0.05, rel=0.08)
    other = place_on_sky(SNAPSHOT[::-1], *place, parallax_error="0.05mas")
    assert_allclose(other["parallax"][::-1], mock["parallax"])


@pytest.mark.parametrize("frame", ["icrs", "galactic"])
@pytest.mark.parametrize("parts", [(1, 1), (1, 0), (0, 1)])
@pytest.mark.parametrize("distance", [None, 400 * u.pc])
def test_the_center_can_carry_the_motion(frame, parts, distance):
    across = {"pm_ra_cosdec": 8 * MAS_YR, "pm_dec": -3 * MAS_YR} if parts[0] else {}
    along = {"radial_velocity": 20 * KM_S} if parts[1] else {}
    center = SkyCoord(CENTER.ra, CENTER.dec, distance=distance, **across, **along)
    mock = place_on_sky(SNAPSHOT, center.transform_to(frame), 400 * u.pc)
    found = np.median(values(mock, "pmra", "pmdec", "radial_velocity"), axis=0)
    assert_allclose(found, [8 * parts[0], -3 * parts[0], 20 * parts[1]], atol=0.05)


def test_a_snapshot_on_an_orbit_is_centered():
    far = Cluster(XYZ + [8, 0, 0] * u.kpc)
    with pytest.warns(QPlusWarning, match="median is put there"):
        assert len(observe(far, field_radius=2 * u.pc, crop=True, seed=1)) > 800
    with pytest.warns(QPlusWarning, match="not at that center"):
        place_on_sky(far, CENTER, 400 * u.pc)


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        (XYZ, {"mass_limit": 1 * u.Msun}, "with masses"),
        (Cluster(XYZ), {"without_motion": 0.1}, "with velocities"),
        (Cluster(XYZ.value), {}, "unit of length"),
        (XYZ[:, :2], {"line_of_sight": "x"}, "needs x, y and z"),
        (SNAPSHOT, {"mass_limit": 1}, "unit like solMass"),
        (SNAPSHOT, {"mass_limit": 1e3 * u.Msun}, "No star is left"),
        (SNAPSHOT, {"velocity_error": 1 * MAS_YR}, "unit like km / s"),
        (SNAPSHOT, {"without_motion": 1}, "below 1"),
        (SNAPSHOT, {"count": 1001}, "only 1,000 are seen"),
        (SNAPSHOT, {"crop": True}, "field_radius="),
        (XYZ, {"binaries": 0.1, "separations": 100 * u.au}, "two lengths"),
    ],
)
def test_mistakes_in_observing(data, options, words):
    with pytest.raises(QPlusError, match=words):
        observe(data, **options, seed=1)


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        (XYZ, {"velocity": DRIFT}, "with velocities"),
        (XYZ, {"parallax_error": 1 * u.mas}, "need a snapshot"),
        (SNAPSHOT, {"velocity": 20 * KM_S}, "three speeds"),
        (SNAPSHOT, {"parallax_error": 0.1}, "unit like mas"),
    ],
)
def test_mistakes_in_placing(data, options, words):
    with pytest.raises(QPlusError, match=words):
        place_on_sky(data, CENTER, 400 * u.pc, **options)


def test_a_center_must_be_one_direction():
    for center in "84 -5", SkyCoord([1, 2] * u.deg, [3, 4] * u.deg):
        with pytest.raises(QPlusError, match="one SkyCoord"):
            place_on_sky(SNAPSHOT, center, 400 * u.pc)
