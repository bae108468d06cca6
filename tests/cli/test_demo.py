import re
import textwrap

import pytest


def test_the_estimates_are_near_the_truth(cli):
    output = cli("demo").stdout
    for name in ("D", "L"):
        row = re.search(rf"^  {name} +(\S+) +(\S+) \+/- (\S+)$", output, re.MULTILINE)
        truth, value, error = map(float, row.groups())
        assert value == pytest.approx(truth, abs=2 * error)


def test_the_readme_shows_real_output(cli, checkout):
    shown = textwrap.indent(cli("demo").stdout, "    ")
    assert shown in (checkout / "README.rst").read_text()
