import json

import astropy.units as u
import numpy as np
import pytest
from astropy.table import Column, MaskedColumn, Table

import qplus


def in_a_row(column, **keywords):
    x = np.arange(len(column)) * u.pc
    return qplus.Cluster(Table({"x": x, "y": x, "c": column}), **keywords)


@pytest.mark.parametrize(
    "column",
    [
        [0.5, -99, 0, 99.99, np.nan, 9.9],
        np.float32([0.5, -9999, 999, 99.9, np.inf, 9.9]),
        MaskedColumn([0.5, 1, 1, 1, 1, 9.9], mask=[0, 1, 1, 1, 1, 0]),
        ["0.5", "--", "", "-99", "n/a", "9.9"],
        Column(np.log10([0.5, 1e-99, 1e99, np.nan, np.nan, 9.9]), unit=u.dex(u.M_sun)),
    ],
)
def test_missing_masses_are_left_out_and_counted(column):
    cluster = in_a_row(column, mass_column="c")
    assert np.allclose(cluster.masses.value, [0.5, *[np.nan] * 4, 9.9], equal_nan=True)
    assert cluster.n_without_mass == 4
    assert "4 stars with none" in cluster.notes[-1]


@pytest.mark.parametrize("masses", [[60, 80, 99], [1, 99, 120]])
def test_99_among_such_masses_is_a_mass(masses):
    assert in_a_row(masses, mass_column="c").n_without_mass == 0


def test_magnitudes_become_fluxes():
    cluster = in_a_row([0, 5, -2.5, 99.99, -9.99, -999], magnitude_column="c")
    expected = [1, 0.01, 10, np.nan, np.nan, np.nan]
    assert np.allclose(cluster.masses.value, expected, equal_nan=True)


@pytest.mark.parametrize(
    ("column", "keywords", "message"),
    [
        ([-0.3, -0.5, -1.1, -0.2, 0.4], {}, "logarithms"),
        ([1, 2] * u.mag, {}, "--magnitude-column"),
        ([1, 2], {"magnitude_column": "c"}, "not both"),
        ([[1, 2], [3, 4]], {}, "not one of numbers"),
    ],
)
def test_what_is_not_a_mass(column, keywords, message):
    with pytest.raises(qplus.QPlusError, match=message):
        in_a_row(column, mass_column="c", **keywords)


def test_a_merged_system_has_its_members_total_mass(stars):
    paired = qplus.models.add_binaries(stars, 0.4, seed=1)
    table = Table(list(paired.T), names=["x", "y", "z"])
    table["M"] = np.r_[np.arange(1, len(paired)), -99] * u.M_sun
    result = qplus.analyze(table, mass_column="M")
    members = result.systems.membership[:-1]
    totals = np.bincount(members["system"], members["M"])
    assert result.pruning.merges > 50
    assert np.array_equal(result.systems.masses, totals * u.M_sun)
    assert result.to_dict()["n_without_mass"] == 1


def test_magnitudes_rank_as_masses_do(cli, catalog, rng):
    table = Table.read(catalog)
    table["mass"] = rng.lognormal(size=len(table))
    table["K"] = 10 - 6 * np.log10(table["mass"])
    table.write(catalog, overwrite=True)
    words = [catalog, "--no-prune", "--measure", "sigma_ldr:n=5", "--format", "json"]
    by_mass, by_light = (
        json.loads(cli("analyze", *words, *column).stdout)[0]
        for column in (["--mass-column", "mass"], ["--magnitude-column", "K"])
    )
    assert by_mass["sigma_ldr"] == by_light["sigma_ldr"] > 0


@pytest.mark.lengthy
def test_a_survey_with_sentinels(shared, cli, tmp_path):
    words = ["--group-by", "Region", "--no-prune", "--measure", "sigma_ldr:n=3,k=3"]
    words += ["--mass-column", "Mstar_PPVII", "-o", tmp_path / "out.ecsv"]
    cli("analyze", shared / "catalogues/multi_ppvii_manara_masses.tsv", *words)
    assert Table.read(tmp_path / "out.ecsv")["n_without_mass"].sum() > 0
