import warnings

import astropy.units as u
import numpy as np
import pytest
from astropy.table import Column, Table

import qplus
from qplus import Cluster
from qplus.cluster.reading import Reader
from qplus.io.columns.finding import has_positions
from qplus.io.groups import split_groups
from qplus.io.limits import MAX_ROWS, MAX_SIZE, Limits

MAIN = ["pos.eq.ra;meta.main", "pos.eq.dec;meta.main"]


def with_ucds(table, ucds):
    for column, ucd in zip(table.itercols(), ucds, strict=False):
        column.meta["ucd"] = ucd
    return table


@pytest.mark.parametrize("shift", range(1, 8))
@pytest.mark.parametrize("has_units", [True, False])
def test_ucds_out_of_place_lose_to_names(shift, has_units, table_of, is_orion, rng):
    table = table_of("RAJ2000|DEJ2000")
    table["Plx"] = np.full(40, 2.5)
    for name in ("errMaj", "errMin", "Jmag", "Hmag"):
        table[name] = rng.uniform(1, 15, 40)
    table.add_columns(list(table_of("GLON|GLAT", "galactic").itercols()))
    if has_units:
        units = "deg deg mas arcsec arcsec mag mag deg deg"
        for column, unit in zip(table.itercols(), units.split(), strict=True):
            column.unit = unit
    ucds = [*MAIN, "pos.parallax", *["stat.error"] * 2, *["phot.mag"] * 2, "", ""]
    cluster = Cluster(with_ucds(table, np.roll(ucds, shift)))
    assert is_orion(cluster)
    assert u.isclose(cluster.distance, 400 * u.pc)


def test_ucds_that_point_elsewhere_are_named(table_of, is_orion, advised, rng):
    table = table_of("ra|dec", age=rng.uniform(30, 40, 40), av=rng.uniform(1, 9, 40))
    first, other = advised(with_ucds(table, MAIN), "age, av could be too")
    assert is_orion(first)
    assert "from age" in other.notes[0]
    table["ra"].unit = table["dec"].unit = u.deg
    assert is_orion(Cluster(table))


def test_stale_ucds_alone_are_read_with_a_warning(table_of, is_orion):
    table = with_ucds(table_of("errMaj|errMin"), MAIN)
    with pytest.warns(qplus.QPlusWarning, match="UCDs seem to be out of place"):
        assert is_orion(Cluster(table))


def test_two_readings_of_the_same_stars_need_no_warning(table_of, is_orion, rng):
    table = table_of("RA_1|DEC_1")
    table["RA_2"] = table["RA_1"] + rng.normal(0, 3e-4, 40)
    table["DEC_2"] = table["DEC_1"] + rng.normal(0, 3e-4, 40)
    table.add_columns(list(table_of("GLON|GLAT", "galactic").itercols()))
    assert is_orion(Cluster(table))


@pytest.mark.parametrize("other", ["ra_2|dec_2", "RA (a, b)|Dec (a, b)", "RA b|Dec b"])
def test_a_close_reading_that_differs_is_named(other, table_of, is_orion, advised):
    table = table_of(other)
    for index, name in enumerate(("ra_1", "dec_1")):
        table.add_column(np.sort(table.columns[2 * index]), name=name, index=index)
    first, second = advised(table, "could be too, and they differ")
    assert not is_orion(first)
    assert is_orion(second)


@pytest.mark.parametrize(
    "decoy",
    [
        lambda rng: np.full((2, 40), np.nan),
        lambda rng: np.tile([[83.0], [-5.0]], 40),
        lambda rng: rng.lognormal(-2, 1, (2, 40)),
        lambda rng: rng.uniform(0, 2048, (2, 40)),
    ],
    ids=["blank", "the field's center", "errors", "pixels"],
)
def test_values_rule_out_an_affixed_name(decoy, table_of, is_orion, rng):
    ra, dec = decoy(rng)
    assert is_orion(Cluster(table_of("ra_b|dec_b", ra_a=ra, dec_a=dec)))


def test_a_luminosity_and_a_magnitude(table_of, is_orion, rng):
    table = Table({"L": rng.lognormal(0, 1, 40), "B": rng.uniform(9, 17, 40)})
    with pytest.warns(qplus.QPlusWarning, match="luminosity .* --columns L,B"):
        first = Cluster(table)
    assert np.array_equal(Cluster(table, columns="L,B").positions, first.positions)
    assert is_orion(Cluster(table_of("L|B", "galactic")))
    assert is_orion(Cluster(table_of("elon|elat", "barycentricmeanecliptic", **table)))
    table["L"].description = "Bolometric luminosity"
    assert not has_positions(table, None)


def test_ucds_and_descriptions_confirm_l_and_b(table_of, is_orion, rng):
    table = table_of("L|B", "galactic", x=rng.random(40), y=rng.random(40))
    assert Cluster(table).coords is None
    for name, word in (("L", "longitude"), ("B", "latitude")):
        table[name] = Column(table[name], description=f"Galactic {word}")
    assert is_orion(Cluster(table))


def test_clean_catalogs_give_no_warning(shared):
    groups = {"gaiadr2_9": "Cluster", "mystix": "target", "ppvii": "Region"}
    paths = [
        *(shared / "catalogues").glob("*_*.*"),
        shared / "catalogues/oph_canovas2019_cds/tab_3.dat",
        *(shared / "motions").iterdir(),
    ]
    assert len(paths) >= 19
    for path in (path for path in paths if not path.name.startswith("sim_")):
        reader = Reader(*[None] * 7, Limits.checked(MAX_ROWS, MAX_SIZE))
        catalog = reader.catalog(path)
        column = next((c for word, c in groups.items() if word in path.name), None)
        for name, rows in split_groups(catalog, column) if column else [("", catalog)]:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Dropped|Merged")
                assert reader.cluster(rows, name).coords is not None


@pytest.mark.parametrize("names", ["l|b", "lon|lat", "lam|bet"])
def test_ucds_on_the_angles_of_another_frame(names, table_of, is_orion):
    table = table_of("ra|dec", **table_of(names, "galactic"))
    assert is_orion(Cluster(with_ucds(table, MAIN)))


def test_a_description_does_not_overrule_a_clear_name(table_of, is_orion):
    table = table_of("GLON|GLAT", "galactic")
    table["GLON"].description = "Right ascension"
    table["GLAT"].description = "Declination"
    assert is_orion(Cluster(table))


def test_ucds_alone_name_columns(table_of, is_orion):
    assert is_orion(Cluster(with_ucds(table_of("a|d"), MAIN)))


def test_ucds_alone_do_not_beat_names_in_silence(table_of, is_orion, advised):
    table = table_of("a|d", "fk4")
    table.update(table_of("ra|dec"))
    _, other = advised(with_ucds(table, MAIN), "ra, dec could be too")
    assert is_orion(other)
    table["a"].sort()
    first, _ = advised(table, "a, d could be too")
    assert is_orion(first)


@pytest.mark.parametrize(
    ("name", "ucd"),
    [
        ("q_RAdeg", "stat.fit.goodness"),
        ("ra_chi2", "stat.fit.chi2"),
        ("ra_max", "pos.eq.ra;stat.max"),
        ("RAoff", "pos.eq.ra;arith.diff"),
    ],
)
def test_sound_ucds_are_not_called_stale(name, ucd, table_of, is_orion, rng):
    table = table_of("a|d", **{name: rng.uniform(1, 2, 40)})
    assert is_orion(Cluster(with_ucds(table, [ucd, *MAIN])))


@pytest.fixture
def space(rng):
    return dict(zip("xyz", rng.normal(size=(3, 40)), strict=True))


def test_angles_out_of_range_do_not_lose_to_space_in_silence(table_of, space):
    table = table_of("ra_1|dec_1", **space)
    table["dec_1"] += 100
    with pytest.warns(qplus.QPlusWarning, match="not ra_1, dec_1, as most .* range"):
        assert Cluster(table).coords is None
    assert Cluster(table, unit="pc").coords is None


def test_the_center_of_the_cluster_is_not_its_stars(table_of, is_orion, space):
    center = {"ra_cl": np.full(40, 83.0), "dec_cl": np.full(40, -5.0)}
    assert Cluster(Table(center | space)).positions.shape == (40, 3)
    assert is_orion(Cluster(table_of("GLON|GLAT", "galactic", **center)))


def test_alpha_1_and_delta_1_barely_beat_space(table_of, is_orion, space, advised):
    first, other = advised(table_of("alpha_1|delta_1", **space), "x, y, z could be too")
    assert is_orion(first)
    assert other.coords is None


@pytest.mark.parametrize("names", ["ra_pm|dec_pm", "RA_corr|Dec_corr"])
def test_corrected_positions(names, table_of, is_orion, space, advised, orion, rng):
    pixels = {"x": -3600 * orion.ra.deg, "y": 3600 * orion.dec.deg}
    assert is_orion(Cluster(table_of(names, **pixels)))
    assert is_orion(advised(table_of(names, **space), "x, y, z could be too")[0])
    motions = dict(zip(names.split("|"), rng.normal(20, 1, (2, 40)), strict=True))
    assert is_orion(Cluster(table_of("ra_1|dec_1", **motions)))


def test_x_and_y_in_degrees_beat_pixels(table_of, is_orion, orion):
    pixels = {"X_IMAGE": orion.ra.arcmin * u.pix, "Y_IMAGE": orion.dec.arcmin * u.pix}
    table = table_of("X_WORLD|Y_WORLD", **pixels)
    table["X_WORLD"].unit = table["Y_WORLD"].unit = u.deg
    assert is_orion(Cluster(table))
    assert "X_IMAGE" in Cluster(table, unit="pix").notes[0]


def test_other_quantities_do_not_beat_space(space, advised, rng):
    values = rng.lognormal(0, 1, 40), rng.uniform(9, 17, 40)
    table = Table(space | dict(zip("lb", values, strict=True)))
    assert advised(table, "l, b could be too")[0].coords is None
    table["l"] = rng.uniform(345, 365, 40) % 360  # Upper Scorpius
    assert Cluster(table).coords is not None
    table.rename_columns(["l", "b"], ["lambda", "beta"])
    assert Cluster(table).coords is None


def test_the_fuller_side_of_an_outer_join(table_of, is_orion):
    table = table_of("ra_2|dec_2", **table_of("ra_1|dec_1"))
    table["ra_1"][30:] = np.nan
    with pytest.warns(qplus.QPlusWarning) as caught:
        assert len(Cluster(table)) == 30
    assert "more rows filled. For those, give --columns ra_2" in str(caught[1].message)
    table["ra_1"][15:] = np.nan
    assert is_orion(Cluster(table))
