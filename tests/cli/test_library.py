import math

from qplus import Library


def test_build_saves_its_settings(cli, tmp_path):
    path = tmp_path / "mine.fits"
    words = "-D 1,2 -L 3 -C 2,inf --realizations 3 --seed 9 --measure Q --without mu_m"
    output = cli("library", "build", *words.split(), "-o", path)
    assert "2 of 4 states have 20 to 10000 stars" in output.stderr
    assert "100%" not in output.stderr
    built = Library.read(path)
    assert built.states == ((2, 3, 2), (2, 3, math.inf))
    assert built.measures == ("log_n", "log_r", "m_bar", "s_bar", "sigma_m", "A", "Q")
    assert '"seed": 9' in cli("library", "show", path).stdout


def test_build_checks_its_output_before_it_starts(cli, tmp_path):
    output = cli("library", "build", "-o", tmp_path / "no/mine.fits", status=1)
    assert output.stderr.startswith("Error: There is no folder")


def test_show_describes_the_shipped_library(cli):
    assert cli("library", "show").stdout.startswith("65 states")
