import functools
import json

import astropy.units as u
import pytest
from astropy.table import Table

import qplus


def test_text_and_partial_are_the_same_and_are_recorded(stars):
    given = functools.partial(qplus.measures.mst_groups, length=0.8 * u.pc, min_stars=5)
    for wanted in (given, "mst_groups: length=0.8pc, min_stars=5"):
        result = qplus.analyze(stars, measures=[wanted])
        assert result.to_dict()["mst_groups_length"] == 0.8
        assert (
            "mst_groups:length=0.8 pc,min_stars=5" in result.meta["plugins"]["measures"]
        )
        assert len(result.tables["mst_groups_stars"]) == len(result.systems)
        assert "mst_groups_stars" not in result.to_dict()


def test_a_measure_gets_the_seed_unless_it_has_its_own(stars):
    def echo(cluster, *, seed):
        return seed

    assert qplus.analyze(stars, measures=echo, seed=7).measures["echo"] == 7
    assert qplus.measure(stars, functools.partial(echo, seed=3), seed=7) == {"echo": 3}


def test_a_library_remembers_its_measures_options(stars):
    wanted = ["log_n", "m_bar", "indicate:k=3"]
    with pytest.raises(qplus.QPlusError, match="'indicate_radius' is in pc"):
        qplus.Library.build([(2, 3, 3)], realizations=2, measures=wanted)

    def edge(cluster, *, rank=0):
        return cluster.mst_lengths[rank] / cluster.radius

    wanted[2] = functools.partial(edge, rank=-1)
    library = qplus.Library.build([(2, 3, 3)], realizations=5, measures=wanted)
    with pytest.raises(qplus.QPlusError, match="Unknown measure 'edge'"):
        qplus.analyze(stars, library=library, estimators="pca-grid", measures=edge)


@pytest.mark.parametrize(
    ("wanted", "message"),
    [
        ("mst_groups:lenght=1pc", "no option 'lenght'. Did you mean 'length'"),
        ("Q:n=1", "It takes none"),
        ("indicate:5", "Write a measure's options"),
        ("indicate:k=2.5", "whole number"),
    ],
)
def test_bad_options(wanted, message, stars):
    with pytest.raises(qplus.QPlusError, match=message):
        qplus.measure(stars, wanted)


def test_all_runs_what_the_data_allow_and_says_what_it_skipped(cli, catalog, tmp_path):
    words = "--distance 140pc --measure all --measure cw04:realizations=3 --format json"
    output = cli(
        "analyze", catalog, *words.split(), "--save-tables", tmp_path / "tables"
    )
    (record,) = json.loads(output.stdout)
    assert all(
        record[k] > 0 for k in ("cw04", "indicate", "mst_groups", "mst_topology")
    )
    assert "lambda_msr" not in record
    assert "Skipped lambda_msr: it needs masses" in output.stderr
    saved = Table.read(tmp_path / "tables/indicate_stars.ecsv")
    assert len(saved) == record["n_systems"]
    assert saved["indicate"].mean() == pytest.approx(record["indicate"])
    assert saved["ra"].mean() == pytest.approx(68, abs=3)


def test_a_surveys_tables_are_stacked_by_name(cli, catalog, tmp_path):
    other = catalog.with_name("other.csv")
    other.write_text(catalog.read_text())
    words = [catalog, other, "--no-prune", "--measure", "mst_topology"]
    cli("analyze", *words, "--save-tables", tmp_path / "tables")
    saved = Table.read(tmp_path / "tables/mst_topology_degrees.ecsv")
    assert set(saved["name"]) == {"region", "other"}
    again = cli("analyze", *words, "--save-tables", tmp_path / "tables", status=1)
    assert "--overwrite" in again.stderr


@pytest.mark.parametrize(
    ("by_key", "by_flag"),
    [
        (
            "posterior:completeness=0.6,0.8,contamination=0",
            "posterior --completeness 0.6,0.8 --contamination 0",
        ),
        (
            "pca-grid:basis=published --estimator bayes-c:prior=1:1,inf:2",
            "pca-grid --estimator bayes-c --basis published --c-prior 1:1,inf:2",
        ),
    ],
)
def test_an_estimators_flags_are_short_for_its_options(by_key, by_flag, cli, catalog):
    words = ["analyze", catalog, "--no-prune", "--estimator"]
    assert cli(*words, *by_key.split()).stdout == cli(*words, *by_flag.split()).stdout
    both = cli(*words, *by_key.split(), *by_flag.split()[-2:], status=2)
    assert "not both" in both.stderr


def test_a_list_is_read_back_as_the_provenance_writes_it(stars):
    result = qplus.analyze(stars, estimators="posterior:completeness=0.6,0.8")
    (request,) = result.meta["plugins"]["estimators"]
    assert qplus.analyze(stars, estimators=request).to_dict() == result.to_dict()


def test_one_pair_is_a_dict(stars):
    result = qplus.analyze(stars, estimators=["pca-grid", "bayes-c:prior=3:1"])
    assert result.estimates["inv_C"].value == pytest.approx(1 / 3)
