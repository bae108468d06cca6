"""The commands in the manual's first pages print what those pages show."""

import re
import shlex
import shutil

import pytest

pytestmark = pytest.mark.lengthy

BLOCK = re.compile(r"^\.\. code-block:: console\n\n((?:    .*\n|\n)+)", re.MULTILINE)
NUMBER = re.compile(r"(?<!\w)\d+(?:\.\d+)?")


def sessions(page):
    """Yield each qplus command's arguments, and the output that is shown for it."""
    for block in BLOCK.findall(page):
        for session in block.replace("\\\n", "").split("    $ ")[1:]:
            command, _, shown = session.partition("\n")
            if command.startswith("qplus "):
                yield shlex.split(command)[1:], shown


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
    found = [(words, shown) for words, shown in found if "observed.csv" not in words]
    assert any(shown.strip() for _, shown in found)
    for arguments, shown in found:
        # Another machine's rounding can draw a few other twins.
        slack = 0.1 if arguments[0] == "compare" else 0
        assert_shown(cli(*arguments).stdout, shown, slack)


@pytest.mark.parametrize("printed", ["D 1.32 of 309", "D 1.30 of 310", "L 1.30 of 309"])
def test_a_wrong_figure_is_noticed(printed):
    assert_shown("D 1.31 +/- 0.38 of 309", "D  1.30 ... of 309")
    with pytest.raises(AssertionError):
        assert_shown(printed, "D  1.30 of 309")
