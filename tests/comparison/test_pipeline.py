from types import SimpleNamespace

import astropy.units as u
import numpy as np
import pytest
import scipy.stats
from astropy.coordinates import SkyCoord
from astropy.table import Table

import qplus
from qplus.comparison.records import COLUMNS, WORDING
from qplus.models import brownian, fractal, plummer

QUICK = {"prune": False, "twins": 120}


class Filament(qplus.Family):
    name = "filament"
    prior = {"width": scipy.stats.uniform(0.01, 0.09)}  # noqa: RUF012

    def simulate(self, n, rng, *, width):
        x = rng.uniform(-1, 1, n)
        return np.c_[x, 0.4 * np.sin(4 * x) + rng.normal(0, width, n)]


def numbers_of(fit):
    return fit.p_value, [(e.value, e.distribution) for e in fit.estimates.values()]


def lognormal_field(rng):
    """A Brownian cluster of H = 0.2 and sigma = 3, from filtered white noise."""
    k = np.hypot(*np.meshgrid(*[np.fft.fftfreq(256)] * 2))
    noise = np.fft.fft2(rng.normal(size=k.shape))
    field = np.fft.ifft2(noise / abs(noise) * np.where(k, k, np.inf) ** -1.2).real
    density = np.exp(3 * field / field.std()).ravel()
    cells = rng.choice(k.size, 400, p=density / density.sum())
    peak = np.divmod(density.argmax(), 256)
    return (np.column_stack(np.divmod(cells, 256)) - peak + 128) % 256 + rng.random(
        (400, 2)
    )


def three_spheres(rng):
    centers = [[0, 0, 0], [14, 3, 0], [5, 16, 0]] * u.pc
    return np.vstack([plummer(130, seed=rng) + center for center in centers])


APART = {
    "box": lambda rng: fractal(1.6, 6, 3, seed=rng),
    "brownian": lognormal_field,
    "clumps": three_spheres,
    "smooth": lambda rng: rng.normal(size=(400, 2)) / rng.chisquare(4, (400, 1)) ** 0.5,
}


@pytest.fixture(scope="module")
def comparison():
    stars = brownian(300, 0.2, 3, radius=5 * u.pc, seed=3)
    return qplus.compare(qplus.Cluster(stars, name="rough"), twins=120)


@pytest.mark.lengthy
@pytest.mark.parametrize("family", APART)
def test_clusters_from_other_generators_get_their_family(family, rng):
    assert qplus.compare(APART[family](rng), **QUICK).best == family


def test_the_result(comparison):
    fit = comparison.fits["brownian"]
    assert comparison.best == "brownian"
    assert sum(each.probability for each in comparison.fits.values()) == pytest.approx(
        1
    )
    assert fit.p_value > 0.05 > comparison.fits["smooth"].p_value
    for name, truth in [("H", 0.2), ("sigma", 3)]:
        low, high = fit.estimates[name].distribution.interval(0.95)
        assert low <= truth <= high
    assert comparison.fits["box"].estimates["L"].distribution.discrete
    assert str(comparison).splitlines()[1].startswith("  Answer     Most like brownian")
    assert "brownian" in comparison._repr_html_()


@pytest.mark.parametrize("suffix", ["ecsv", "fits", "vot", "csv"])
def test_the_table_reopens(suffix, comparison, tmp_path):
    qplus.write(comparison.to_table(), tmp_path / f"a.{suffix}")
    table = Table.read(tmp_path / f"a.{suffix}")
    assert table.colnames[:4] == ["name", "candidate", "probability", "p_value"]
    assert list(table["candidate"]) == list(comparison.fits)
    assert table["H"][0] == comparison.fits["brownian"].estimates["H"].value
    assert table["H"].mask.tolist() == [False, True, True, True]
    assert set(table["format_version"]) == {1}


def test_the_first_format_keeps_its_columns(comparison, checkout):
    stored, table = (
        Table.read(checkout / "tests/data/comparison_v1.ecsv"),
        comparison.to_table(),
    )
    assert all(column.description for column in table.itercols())
    assert [k for k in table.colnames if k in stored.colnames] == stored.colnames
    assert stored.meta.keys() <= table.meta.keys()


def test_the_page(comparison):
    titles = [ax.get_title() for ax in comparison.plot().axes]
    assert "The cluster" in titles
    assert sum(title.startswith(("H = ", "sigma = ")) for title in titles) == 2


def test_the_page_shows_what_rejects_each_candidate(comparison):
    axes = {ax.get_title().partition("\n")[0]: ax for ax in comparison.plot().axes}
    for name, fit in comparison.fits.items():
        is_rejected = fit.p_value < 0.05
        ax = axes[f"{name} {'is rejected' if is_rejected else 'fits'}"]
        (cluster,), zone = ax.lines, ax.patches[-1].get_window_extent()
        assert (cluster.get_window_extent().x0 > zone.x0) == is_rejected
    assert axes["A curve is out"].lines[1].get_xydata().size


@pytest.mark.lengthy
def test_neither_workers_nor_the_rows_order_change_a_bit(stars):
    options = {"families": ["box", "smooth"], "twins": 130}
    alone = qplus.compare(stars, **options).to_table()
    shared = qplus.compare(stars[::-1], jobs=2, **options).to_table()
    assert alone.pformat(max_width=-1) == shared.pformat(max_width=-1)


def test_no_family_fits_a_ring(rng):
    angles = rng.uniform(0, 2 * np.pi, 200)
    ring = np.c_[np.cos(angles), np.sin(angles)] * rng.normal(1, 0.03, (200, 1))
    found = qplus.compare(ring, **QUICK)
    assert "no_fit" in found.flags
    assert "None of the candidates fits" in str(found)


def test_an_outside_family_needs_no_training(rng):
    stars = Filament().simulate(200, rng, width=0.03)
    found = qplus.compare(stars, families=[Filament, "brownian"], **QUICK)
    assert found.fits["filament"].probability > 0.9
    assert found.fits["filament"].estimates["width"].value == pytest.approx(
        0.03, abs=0.012
    )


def test_two_that_are_alike_cannot_be_told_apart(rng):
    twin = Filament()
    twin.name = "twin"
    stars = twin.simulate(100, rng, width=0.05)
    found = qplus.compare(stars, families=[Filament, twin], **QUICK)
    assert found.fits["twin"].probability == pytest.approx(0.5, abs=0.15)
    assert "cannot be told from" in " ".join(str(found).split())


@pytest.mark.lengthy
def test_a_selection_is_not_taken_for_clumps(rng):
    spots = qplus.Selection(
        completeness=lambda xy: np.cos(5 * xy.value).prod(axis=1) > 0.3
    )
    stars = qplus.models.smooth(1500, 0.5, 2, seed=rng)
    stars = stars[spots(stars) > 0]
    assert qplus.compare(stars, **QUICK).fits["smooth"].probability < 0.1
    fit = qplus.compare(stars, selection=spots, **QUICK).fits["smooth"]
    assert fit.probability > 0.5
    assert fit.p_value > 0.05


def test_a_rich_cluster_is_sampled_and_says_so(rng):
    stars = qplus.models.smooth(5000, 0.1, 3, seed=rng)
    found = qplus.compare(stars, families="smooth", prune=False, twins=40)
    assert "2,000 stars, as has a sample of the cluster" in " ".join(str(found).split())


def test_the_fewest_stars_can_be_mostly_field_stars(rng):
    stars = rng.random((17, 2))
    stars = np.vstack([stars, stars[:3] + 1e-4])
    found = qplus.compare(
        stars, families="smooth", contamination=90 * u.percent, **QUICK
    )
    assert found.meta["settings"]["contamination"] == [0.9, 0.9]
    assert found.fits["smooth"].n_compared == 20
    assert found.fits["smooth"].p_value > 0.05


def test_a_name_that_two_families_share_is_described_by_neither(rng):
    class Even(qplus.Family):
        name, prior = "even", {"sigma": scipy.stats.uniform(5, 1)}

        def simulate(self, n, rng, *, sigma):
            return rng.random((n, 2))

    found = qplus.compare(
        rng.random((50, 2)), families=[Even, "brownian"], prune=False, twins=40
    )
    table = found.to_table()
    assert table["H"].description
    assert table["sigma"].description is None
    assert 5 < table["sigma"][table["candidate"] == "even"][0] < 6


def test_no_parameter_can_take_a_columns_name(comparison):
    parameters = tuple(k for fit in comparison.fits.values() for k in fit.estimates)
    names = comparison.to_table().colnames
    assert {k for k in names if not k.startswith(parameters) and "_unit" not in k} <= {
        *COLUMNS,
        *WORDING.descriptions,
    }


@pytest.mark.parametrize("far", [[[9, 0]], [[1e30, 0]], [[5, 0], [0, -90], [20, 20]]])
def test_far_stars_are_set_aside_and_change_nothing(far, rng):
    stars = qplus.models.smooth(200, 0.2, 3, seed=rng)
    clean, strayed = (
        qplus.compare(each, families="smooth", twins=40)
        for each in (stars, np.vstack([stars, far * u.pc]))
    )
    assert numbers_of(strayed.fits["smooth"]) == numbers_of(clean.fits["smooth"])
    assert f"Set aside {len(far)} far outlier" in str(strayed)
    assert "sample" not in str(strayed)


def test_a_selection_that_hides_nothing_changes_nothing(stars):
    square = [[-99, -99], [99, -99], [99, 99], [-99, 99]] * u.pc
    selections = None, qplus.Selection(square), qplus.Selection(None, lambda _: 0.5)
    first, *others = (
        qplus.compare(stars, selection=each, families="box", twins=40).fits["box"]
        for each in selections
    )
    for fit in others:
        assert numbers_of(fit) == numbers_of(first)


def test_the_core_is_given_in_pc_if_the_catalog_has_a_size(rng):
    stars = qplus.models.smooth(500, 0.1, 3, radius=7 * u.pc, seed=rng).to(u.au)
    found = qplus.compare(stars, families="smooth", contamination=0, **QUICK)
    core = found.fits["smooth"].estimates["core_pc"]
    assert core.uncertainty < 0.25
    assert core.value == pytest.approx(0.7, abs=2 * core.uncertainty)
    assert f"core radius = {core} pc" in " ".join(str(found).split())
    assert found.to_table()["core_pc_hi95"].unit == u.pc
    bare = qplus.compare(stars.value, families="smooth", prune=False, twins=40)
    assert list(bare.fits["smooth"].estimates) == ["core", "gamma"]


def test_it_says_of_the_input_what_an_analysis_says(stars):
    wide = qplus.models.place_on_sky(stars, SkyCoord(68, 25, unit="deg"), 14 * u.pc)
    options = {"families": "smooth", "twins": 40}
    flag = qplus.analyze(wide).flags["wide_field"]
    assert qplus.compare(wide, **options).flags["wide_field"][:16] == flag[:16]
    flat = qplus.compare(stars, **options)
    assert "Seen along z." in str(flat)
    assert "wide_field" not in flat.flags


def test_an_even_mosaic_asks_for_its_footprint(rng):
    square = rng.uniform(-1, 1, (500, 2))
    ell = square[square.min(axis=1) < -0.2]
    assert "needs_footprint" in qplus.compare(ell, families="box", **QUICK).flags
    assert "needs_footprint" not in qplus.compare(square, families="box", **QUICK).flags


def broken(simulate=Filament.simulate, **attributes):
    attributes |= {"name": "broken", "simulate": simulate}
    return {"families": [type("Broken", (Filament,), attributes)]}


def with_draws(values):
    prior = SimpleNamespace(rvs=lambda size, **_: [values] * size)
    return broken(prior={"width": prior})


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"families": ["brownien"]}, "Did you mean 'brownian'"),
        ({"families": []}, "nothing to compare"),
        ({"families": ["box", "box"]}, "Two candidates"),
        ({"families": [object()]}, "must have the method"),
        ({"contamination": 20}, "share from 0"),
        ({"twins": 3}, "twins must be"),
        ({"prune": True, "threshold": "5pc", "chance": "none"}, "once pruned"),
        (broken(lambda *_, width: 1 / 0), "'broken'.*ZeroDivision"),
        (broken(lambda *_, width: np.ones(9)), r"'broken'.*shape \(9,\)"),
        (broken(lambda *_, width: np.full((999, 2), np.nan)), "'broken'.*not finite"),
        (broken(lambda *_, width: np.ones((999, 2))), "'broken'.*one point"),
        (broken(lambda *_, width: np.eye(3)), "'broken'.*at most 3 stars"),
        (broken(length_parameters="width"), "among its 'length_parameters'"),
        (broken(reuse=100), "'reuse' from 1 to 10"),
        (broken(prior={"probability": scipy.stats.norm()}), "named probability"),
        (with_draws("wide"), "'broken'.*'width'.*not single, finite numbers"),
        (with_draws(np.inf), "'broken'.*'width'.*not single, finite numbers"),
        (with_draws([1, 2]), "'broken'.*'width'.*not single, finite numbers"),
    ],
)
def test_bad_input_is_named(options, named, stars):
    with pytest.raises(qplus.QPlusError, match=named):
        qplus.compare(stars, **QUICK | options)


def test_too_few_stars(stars):
    with pytest.raises(qplus.QPlusError, match=r"at least 20 systems.*has 19"):
        qplus.compare(stars[:19])
