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


def assert_shown(printed, shown):
    """The words must match, but for '...'. Numbers vary a little with the libraries."""
    printed = " ".join(printed.split())
    for part in (" ".join(part.split()) for part in shown.split("...")):
        pattern = f"({NUMBER.pattern})".join(map(re.escape, NUMBER.split(part)))
        found = re.search(pattern, printed)
        assert found, f"{part!r} not in {printed!r}"
        expected = list(map(float, NUMBER.findall(part)))
        numbers = list(map(float, found.groups()))
        assert numbers == pytest.approx(expected, rel=0.03, abs=0.03), part


@pytest.mark.parametrize("name", ["start", "tutorial"])
def test_the_commands_print_what_is_shown(
    name, cli, checkout, shared, tmp_path, monkeypatch
):
    shutil.copytree(checkout / "docs/tutorial", tmp_path, dirs_exist_ok=True)
    shutil.copy(shared / "catalogues/km11_taurus_vizier.txt", tmp_path / "taurus.txt")
    monkeypatch.chdir(tmp_path)
    found = list(sessions((checkout / f"docs/{name}.rst").read_text()))
    assert any(shown.strip() for _, shown in found)
    for arguments, shown in found:
        # Another machine's rounding draws other twins, so only the winner is certain.
        certain = shown.partition("(")[0] if arguments[0] == "compare" else shown
        assert_shown(cli(*arguments).stdout, certain)


def test_a_wrong_figure_is_noticed():
    assert_shown("D 1.31 +/- 0.38 L 6.8", "D  1.30 +/- ... L 6.8")
    with pytest.raises(AssertionError):
        assert_shown("D 1.50 +/- 0.38", "D  1.30 +/- 0.38")
