"""A selection through the whole pipeline."""

import astropy.units as u
import numpy as np
import pytest
import regions
from astropy.coordinates import SkyCoord
from astropy.table import Table
from matplotlib.figure import Figure

import qplus
from qplus.models import fractal, plummer
from qplus.plotting import stars as cluster_map

ELL = np.array([[-1, -1], [1, -1], [1, -0.2], [-0.2, -0.2], [-0.2, 1], [-1, 1]])


@pytest.fixture
def ell():
    return qplus.Selection(ELL * 10 * u.pc)


@pytest.fixture
def square(rng):
    return rng.uniform(-10, 10, (900, 2)) * u.pc


@pytest.fixture
def even(square, ell):
    return square[ell(square) > 0]


def test_stars_outside_are_dropped_and_counted(square, even, ell):
    with pytest.warns(qplus.QPlusWarning, match=r"stars outside the selection \(3\d%"):
        cut = qplus.analyze(qplus.Cluster(square), selection=ell)
    whole = qplus.analyze(even[::-1], selection=ell).to_dict()
    assert cut.to_dict() == whole | {"n_outside": len(square) - len(even)}
    assert whole["selection_id"] == ell.fingerprint
    assert cut.systems.membership["system"].mask.sum() == len(square) - len(even)


def test_a_few_are_only_noted(even, ell):
    result = qplus.analyze(np.vstack([even, [[5, 5]] * u.pc]), selection=ell)
    assert "Dropped 1 star outside the selection." in str(result)


def test_the_plane_and_the_distance_are_those_of_the_stars_inside(rng):
    ra = np.r_[rng.normal(10, 0.1, 30), rng.normal(190, 0.1, 60)]
    table = Table({"ra": ra, "dec": rng.normal(0, 0.1, 90), "plx": 1 + 9.0 * (ra > 99)})
    field = qplus.Selection(SkyCoord([9, 11, 11, 9], [-1, -1, 1, 1], unit="deg"))
    with pytest.warns(qplus.QPlusWarning, match="60 stars outside"):
        assert qplus.Cluster(table, selection=field).distance == 1000 * u.pc


def test_the_footprint_explains_a_mosaic(even, ell):
    unknown, known = qplus.analyze(even), qplus.analyze(even, selection=ell)
    assert unknown.verdict == "inconclusive"
    assert "--footprint" in unknown.flags["needs_footprint"]
    assert known.verdict == "smooth"
    assert "through the same selection" in known.substructure.reason
    assert "needs_footprint" not in known.flags


def test_a_core_off_center_among_field_stars_is_smooth(square, rng):
    core = plummer(600, seed=rng)[:, :2] + [6, 5] * u.pc
    stars = np.vstack([square[:500], core[abs(core).max(axis=1) < 10 * u.pc]])
    result = qplus.analyze(stars, prune=False)
    assert result.verdict == "smooth"
    assert "needs_footprint" not in result.flags


@pytest.mark.filterwarnings("ignore:Dropped")
def test_only_a_selection_that_cuts_in_flags_what_ignores_it(ell):
    def flag(radius):
        stars = fractal(1.6, 6, 3, radius=radius * u.pc, seed=1) - 6 * u.pc
        result = qplus.analyze(stars, prune=False, measures="indicate", selection=ell)
        return result.flags.get("partly_seen")

    assert flag(2) is None
    assert "structure in D, L, 1/C, Q." in flag(12)


def test_the_measures_see_an_even_field_through_dust(rng):
    def stripes(xy):
        return np.where(np.sin(xy[:, 0].value) > 0, 1, 0.2)

    stars = rng.uniform(-10, 10, (4000, 2)) * u.pc
    stars = stars[rng.random(len(stars)) < stripes(stars)]
    dust = qplus.Selection([[-10, -10], [10, -10], [10, 10], [-10, 10]] * u.pc, stripes)
    names = ["indicate", "companions"]
    blind, aware = (qplus.measure(stars, names, selection=s) for s in (None, dust))
    assert blind["indicate"] > 1.2
    assert aware["indicate"] == pytest.approx(1, abs=0.1)
    assert aware["indicate_share"] < 0.03
    ends = (
        found["companions_profile"]["density"][[-8, -1]] for found in (blind, aware)
    )
    assert [inner / outer for inner, outer in ends] == [
        pytest.approx(3, abs=0.8),
        pytest.approx(1, abs=0.1),
    ]


def test_only_the_changes_of_a_completeness_matter(square):
    faint, full = (
        qplus.measure(square, "indicate", selection=qplus.Selection(completeness=even))
        for even in (lambda xy: 1e-5, lambda xy: 1)
    )
    assert faint["indicate_threshold"] == pytest.approx(full["indicate_threshold"])


@pytest.mark.parametrize("apart", [200, 20_000])
def test_small_fields_far_apart_are_not_judged(apart, rng):
    centers = apart * np.array([[0, 0], [1, 0.2], [0.3, 0.9]])
    fields = qplus.Selection(
        [regions.RectanglePixelRegion(regions.PixCoord(*xy), 2, 2) for xy in centers]
    )
    stars = (centers.repeat(100, axis=0) + rng.uniform(-1, 1, (300, 2))) * u.pc
    result = qplus.analyze(stars, prune=False, selection=fields)
    assert result.verdict == "inconclusive"
    assert "too narrow" in result.substructure.reason
    assert "partly_seen" in result.flags
    assert result.plot().axes[0].images
    for name in ("indicate", "companions"):
        with pytest.raises(qplus.QPlusError, match="one at a time"):
            qplus.measure(stars, name, selection=fields)


def test_the_map_shows_both(even):
    selection = qplus.Selection(ELL * 10 * u.pc, lambda xy: 0.6 + xy[:, 0].value / 40)
    figure = qplus.analyze(even, selection=selection).plot()
    shares = figure.axes[0].images[0].get_array()
    assert shares.mask[-100, -100]
    assert shares[100, 100] < shares[100, -100]
    assert "Completeness" in {ax.get_ylabel() for ax in figure.axes}


@pytest.mark.filterwarnings("ignore:Dropped")
def test_the_map_shows_the_dropped_stars(rng):
    ra, dec = rng.uniform(-1, 1, (2, 200))
    # The last is behind the plane, and would be projected on the middle of the map.
    stars = SkyCoord([*ra, 0.5, 180], [*dec, 0.5, 0], unit="deg")
    field = qplus.Selection(1.01 * ELL * u.deg)
    cluster = qplus.Cluster(stars, distance=1 * u.kpc, selection=field)
    ax = cluster_map(cluster, Figure().subplots())
    drawn = {line.get_label(): line.get_xydata() for line in ax.lines}
    assert len(drawn["Dropped"]) == cluster.n_outside - 1
    kept = stars[field(stars) > 0]
    middle = [kept.ra.wrap_at("180d").rad.mean(), kept.dec.rad.mean()]
    expected = 1000 * (np.radians([0.5, 0.5]) - middle)
    assert drawn["Dropped"][-1] == pytest.approx(expected, abs=0.01)


def test_a_checkpoint_notices_another_selection(even, ell, tmp_path):
    for _ in range(2):
        qplus.analyze_many([even], selection=ell, checkpoint=tmp_path / "kept")
    wider = qplus.Selection(ELL * [11, 10] * u.pc + [0.2, 0] * u.pc)
    with pytest.raises(qplus.QPlusError, match="selection"):
        qplus.analyze_many([even], selection=wider, checkpoint=tmp_path / "kept")


def test_what_cannot_be_selected(stars, even, ell):
    far = qplus.Selection(ELL * u.pc + 99 * u.pc)
    wide = qplus.Selection(ELL * u.kpc + 0.5 * u.kpc)
    with pytest.raises(qplus.QPlusError, match=r"No star is inside.*around x ="):
        qplus.analyze(even, selection=far)
    with pytest.raises(qplus.QPlusError, match="Only one position is inside the foot"):
        qplus.analyze(np.vstack([even, [[98.5, 98.5]] * 2 * u.pc]), selection=far)
    with pytest.raises(qplus.QPlusError, match=r"must be a qplus\.Selection"):
        qplus.analyze(even, selection="fields.reg")
    with pytest.raises(qplus.QPlusError, match="seen along z"):
        qplus.analyze(stars, selection=wide, line_of_sight="x")
    with pytest.raises(qplus.QPlusError, match="before pruning"):
        qplus.analyze(qplus.analyze(stars).systems, selection=wide)


@pytest.mark.lengthy
def test_mystix_in_its_fields(shared, cli, tmp_path):
    cli(
        *("analyze", shared / "catalogues/multi_mystix_kuhn2014_mrt.txt"),
        *("--group-by", "target", "--no-prune", "--jobs", 2, "-o", tmp_path / "a.ecsv"),
        *("--footprint", shared / "surveys/mystix_fields.reg"),
    )
    table = Table.read(tmp_path / "a.ecsv")
    verdicts = dict(table.iterrows("name", "verdict"))
    assert (len(table), table["n_outside"].sum()) == (17, 1)
    assert (verdicts["orion"], verdicts["ngc6357"]) == ("smooth", "substructured")
