"""The commands in the manual's first pages print what those pages show."""

import os
import re
import runpy
import shlex
import shutil
import textwrap

import numpy as np
import pytest

pytestmark = pytest.mark.lengthy

BLOCK = re.compile(r"^\.\. code-block:: console\n\n((?:    .*\n|\n)+)", re.MULTILINE)
NUMBER = re.compile(r"(?<!\w)\d+(?:\.\d+)?")


def sessions(page):
    """Yield each command's words, and the output that is shown for it."""
    for block in BLOCK.findall(page):
        for session in block.replace("\\\n", "").split("    $ ")[1:]:
            command, _, shown = session.partition("\n")
            yield shlex.split(command), shown


def assert_shown(printed, shown, slack=0):
    """The words must match, but for '...'; and numbers, to 1 in their last place."""
    printed = " ".join(printed.split())
    for part in (" ".join(part.split()) for part in shown.split("...")):
        pattern = f"({NUMBER.pattern})".join(map(re.escape, NUMBER.split(part)))
        found = re.search(pattern, printed)
        assert found, f"{part!r} not in {printed!r}"
        for number, expected in zip(found.groups(), NUMBER.findall(part), strict=True):
            decimals = len(expected.partition(".")[2])
            last_place = 1.01 * 10**-decimals if decimals else 0
            near = pytest.approx(float(expected), abs=last_place, rel=slack)
            assert float(number) == near, part


@pytest.mark.parametrize("name", ["start", "tutorial", "comparing"])
def test_the_commands_print_what_is_shown(
    name, cli, checkout, shared, tmp_path, monkeypatch
):
    shutil.copytree(checkout / "docs/tutorial", tmp_path, dirs_exist_ok=True)
    shutil.copy(shared / "catalogues/km11_taurus_vizier.txt", tmp_path / "taurus.txt")
    monkeypatch.chdir(tmp_path)
    found = sessions((checkout / f"docs/{name}.rst").read_text())
    # That file is the reader's own.
    found = [
        (words[1:], shown)
        for words, shown in found
        if words[0] == "qplus" and "observed.csv" not in words
    ]
    assert any(shown.strip() for _, shown in found)
    for arguments, shown in found:
        # Another machine's rounding can draw a few other twins.
        slack = 0.1 if arguments[0] == "compare" else 0
        assert_shown(cli(*arguments).stdout, shown, slack)


def refreshed(page, shown, printed):
    """Put the first paragraph of what was printed in place of what is shown."""
    first, _, rest = printed.strip().partition("\n\n")
    return page.replace(
        shown.rstrip(), textwrap.indent(first + "\n  ..." * bool(rest), "    ")
    )


def test_the_grid_tutorial(cli, checkout, tmp_path, monkeypatch, capsys):
    """With QPLUS_REFRESH_MANUAL=1, this writes what is printed into the page."""
    monkeypatch.chdir(tmp_path)
    path, names, answers = checkout / "docs/grid_tutorial.rst", {}, []
    for (program, *arguments), shown in sessions(path.read_text()):
        if program == "python":
            names |= runpy.run_path(str(checkout / "docs/tutorial" / arguments[0]))
            printed = capsys.readouterr().out
        else:
            printed = cli(*arguments).stdout
            answers.append(" ".join(printed.split("\n\n")[0].split()))
        if shown.strip() and os.environ.get("QPLUS_REFRESH_MANUAL"):
            path.write_text(refreshed(path.read_text(), shown, printed))
        else:
            assert_shown(printed, shown, slack=0.1)

    # What the page says in words.
    fit, (right, wrong) = names["fit"], answers
    for draws, truth in (
        (fit.samples["age"], 3),
        (fit.samples["radius0"], 1.8),
        (names["crossings"], 0.51),
    ):
        low, high = np.quantile(draws, [0.025, 0.975])
        assert low < truth < high < 4 * low
    assert right.endswith(" ".join(str(names["found"]).split("\n\n")[0].split()))
    assert "The grid fits (" in right
    assert "The grid fits (" in wrong
    age, above = re.search(r"age = ([\d.]+) \(\+([\d.]+)", wrong).groups()
    assert float(age) == pytest.approx(1, rel=0.3)
    assert float(age) + 3 * float(above) < 3
    assert (tmp_path / "page.pdf").stat().st_size


@pytest.mark.parametrize("printed", ["D 1.32 of 309", "D 1.30 of 310", "L 1.30 of 309"])
def test_a_wrong_figure_is_noticed(printed):
    assert_shown("D 1.31 +/- 0.38 of 309", "D  1.30 ... of 309")
    with pytest.raises(AssertionError):
        assert_shown(printed, "D  1.30 of 309")
