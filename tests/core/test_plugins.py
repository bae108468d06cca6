import sys

import pytest

import qplus


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Lay out a distribution on the path, as pip would."""

    def make(name, entry_points, code=""):
        folder = tmp_path / name
        info = folder / f"{name}-1.2.dist-info"
        info.mkdir(parents=True)
        (info / "METADATA").write_text(
            f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.2"
        )
        (info / "entry_points.txt").write_text(entry_points)
        (folder / f"{name}.py").write_text(code)
        monkeypatch.syspath_prepend(folder)
        monkeypatch.delitem(sys.modules, name, raising=False)

    return make


def test_a_plugin_loads_only_when_asked_for_and_is_recorded(install, stars):
    install("good", "[qplus.measures]\ntwice = good:f", "f = lambda c: 2 * len(c)")
    qplus.analyze(stars)
    assert "good" not in sys.modules
    result = qplus.analyze(stars, measures=["twice"])
    assert result.measures["twice"] == 2 * len(result.systems)
    assert result.meta["plugins"]["measures"]["twice"] == "good 1.2"


@pytest.mark.parametrize("code", ["import absent", "raise SystemExit(3)", "def (", ""])
def test_a_broken_plugin_disturbs_only_those_who_ask(code, install, stars, cli):
    install("bad", "[qplus.measures]\nm = bad:f\n[qplus.estimators]\ne = bad:E", code)
    assert qplus.analyze(stars).verdict == "substructured"
    with pytest.raises(qplus.QPlusError, match=r"'m' from bad 1\.2 failed to load"):
        qplus.measure(stars, ["m"])
    listing = cli("plugins").stdout
    assert listing.count("UNUSABLE") == 2
    assert "pca-grid" in listing


def test_malformed_metadata_disturbs_nothing(install, stars):
    install("garbled", "[qplus.measures]\nno equals sign")
    assert "Q" in qplus.measure(stars)


def test_a_clash_names_both_distributions(install, stars, cli):
    for name in ("first", "second"):
        install(name, f"[qplus.measures]\nsame = {name}:f", "f = len")
    assert "Q" in qplus.measure(stars)
    with pytest.raises(qplus.QPlusError, match=r"by second 1\.2 and by first 1\.2"):
        qplus.measure(stars, ["same"])
    assert cli("plugins").stdout.count("UNUSABLE") == 2


def test_a_built_in_wins_no_clash(install, stars):
    install("rival", "[qplus.measures]\nQ = rival:f", "f = len")
    with pytest.raises(qplus.QPlusError, match=r"by rival 1\.2 and by qplus"):
        qplus.analyze(stars)


def test_an_outside_estimator_takes_options_on_the_command_line(install, cli, catalog):
    code = """
import qplus
class Flat(qplus.Estimator):
    provides = ("alpha",)
    def __init__(self, *, value=1, error=0.5):
        self.found = qplus.Estimate(value, error)
    def estimate(self, evidence):
        return {"alpha": self.found}
"""
    install("flat", "[qplus.estimators]\nflat = flat:Flat", code)
    words = ["analyze", catalog, "--no-prune", "--estimator"]
    assert "alpha      3.00 +/- 0.25" in cli(*words, "flat:value=3,error=0.25").stdout
    assert "Did you mean 'value'" in cli(*words, "flat:valeu=3", status=1).stderr
    assert "estimates alpha [value, error]" in cli("plugins").stdout
