import re
import textwrap

import pytest


def test_the_estimates_are_near_the_truth(cli):
    output = cli("demo").stdout
    for name in ("D", "L"):
        row = re.findall(rf"^  {name} .*", output, re.MULTILINE)[-1]
        truth, *found = map(float, re.findall(r"[\d.]+", row))
        assert len(found) == 4
        for value, error in zip(found[::2], found[1::2], strict=True):
            assert value == pytest.approx(truth, abs=2 * error)


def test_the_readme_shows_real_output(cli, checkout):
    shown = textwrap.indent(cli("demo").stdout, "    ")
    assert shown in (checkout / "README.rst").read_text()
