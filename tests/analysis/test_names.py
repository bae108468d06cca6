from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from qplus.analysis.names import by_path, by_source


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ("r1/a.csv r2/b.csv", ["a", "b"]),
        ("r1/snap.ecsv r2/snap.ecsv r2/b.ecsv", ["r1/snap", "r2/snap", "b"]),
        ("r1/out/snap.csv r2/out/snap.csv", ["r1/out/snap", "r2/out/snap"]),
        ("snap.csv snap.fits", ["snap.csv", "snap.fits"]),
        ("r1/snap.csv r2/../r1/snap.csv", ["snap (1)", "snap (2)"]),
    ],
)
def test_files_get_the_shortest_names_that_differ(files, expected):
    paths = [Path(file) for file in files.split()]
    assert by_path([path.stem for path in paths], paths) == expected


def test_only_a_group_in_several_sources_is_named_after_them():
    names = by_source(["a", "b", "a", ""], ["r1", "r1", "r2", "r3"])
    assert names == ["r1/a", "b", "r2/a", "r3"]


WORDS = st.sampled_from(["", "a", "b", "a (1)", "a/b", "a/a"])


@given(st.lists(st.tuples(WORDS, WORDS)))
def test_names_are_always_distinct(pairs):
    names = by_source([group for group, _ in pairs], [source for _, source in pairs])
    assert len(set(names)) == len(pairs)
