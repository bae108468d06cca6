"""Giving each of a survey's clusters a name of its own."""

import itertools
import os
from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path, PurePosixPath


def by_path(names: Sequence[str], paths: Sequence[Path | None]) -> list[str]:
    """Lengthen the names that different files share, until they tell those apart."""
    sharing: dict[str, dict[int, tuple[str, ...]]] = defaultdict(dict)
    for index, (name, path) in enumerate(zip(names, paths, strict=True)):
        if path is not None:
            # However a path is typed, and from whichever folder, the name is the same.
            sharing[name][index] = Path(os.path.abspath(path)).parts  # noqa: PTH100
    longer = list(names)
    for name, files in sharing.items():
        if len(set(files.values())) > 1:
            endings = _endings(name, list(files.values()))
            for index, ending in zip(files, endings, strict=True):
                longer[index] = ending
    return _numbered(longer, names)


def by_source(groups: Sequence[str], sources: Sequence[str]) -> list[str]:
    """Name each cluster after its group, else its source, or both if that is shared."""
    names = [group or source for group, source in zip(groups, sources, strict=True)]
    counts = Counter(names)
    longer = [
        f"{source}/{name}" if group and counts[name] > 1 else name
        for name, group, source in zip(names, groups, sources, strict=True)
    ]
    return _numbered(longer, names)


def _numbered(names: Sequence[str], originals: Sequence[str]) -> list[str]:
    """Add numbers to names that still repeat, sparing any that began distinct."""
    counts, at_first = Counter(names), Counter(originals)
    taken = set(names)
    numbers: dict[str, itertools.count[int]] = defaultdict(lambda: itertools.count(1))
    distinct = []
    for name, original in zip(names, originals, strict=True):
        if counts[name] > 1 and at_first[original] > 1:
            choices = (f"{name} ({number})" for number in numbers[name])
            distinct.append(next(choice for choice in choices if choice not in taken))
        else:
            distinct.append(name)
    return distinct


def _endings(stem: str, paths: list[tuple[str, ...]]) -> list[str]:
    """Return the shortest ends of the paths that differ wherever the paths do."""
    bare = [(*parts[:-1], stem) for parts in paths]
    choices = (
        [str(PurePosixPath(*parts[-depth:])) for parts in form]
        for depth in itertools.count(1)
        for form in (bare, paths)
    )
    endings = next(c for c in choices if len(set(c)) == len(set(paths)))
    # A folder's name need not be valid text, but a cluster's is written in tables.
    return [os.fsencode(e).decode(errors="backslashreplace") for e in endings]
