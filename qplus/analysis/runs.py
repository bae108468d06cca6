"""Telling from the names of snapshots' files which are of one run."""

import itertools
import os
import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path, PurePosixPath
from typing import TypeAlias

#: The first and the last time in a source.
Span: TypeAlias = tuple[float, float]
_Parts: TypeAlias = tuple[str, ...]

# A number that counts runs is matched whole, so as not to be taken for a snapshot's.
_NUMBER = re.compile(r"(?:run|seed)[\W_]?\d+|(\d+(?:\.\d+)?)", re.IGNORECASE)


def runs_of(
    names: Sequence[str], paths: Sequence[Path | None], spans: Sequence[Span | None]
) -> list[str | None]:
    """Return each source's run, or None for all if there is only one.

    A run is the files whose paths differ only in the last number of the name. If no
    two do, it is a folder, or else a folder of folders. Sources that would then
    overlap in time are a run each.
    """
    places = [
        # However a path is typed, and from whichever folder, the run is the same.
        (*Path(os.path.abspath(path)).parent.parts, path.stem)  # noqa: PTH100
        if path
        else ("", *PurePosixPath(name).parts)
        for name, path in zip(names, paths, strict=True)
    ]
    choices = (
        [(*place[:-1], _without_last_number(place[-1])) for place in places],
        [place[:-1] for place in places],
        [place[:-2] for place in places],
    )
    keys = next((keys for keys in choices if len(set(keys)) < len(keys)), None)
    if keys is None or _overlap(keys, spans):
        return list(names) if len(names) > 1 else [None]
    return list(_shortened(keys)) if len(set(keys)) > 1 else [None] * len(keys)


def _without_last_number(name: str) -> str:
    found = [match for match in _NUMBER.finditer(name) if match[1]]
    if not found:
        return name
    return name[: found[-1].start()].rstrip("_-. ") + name[found[-1].end() :]


def _overlap(keys: list[_Parts], spans: Sequence[Span | None]) -> bool:
    """Tell whether two sources of a run share more than the time of a restart."""
    by_run = defaultdict(list)
    for key, span in zip(keys, spans, strict=True):
        if span is not None:
            by_run[key].append(span)
    pairs = (
        pair for run in by_run.values() for pair in itertools.pairwise(sorted(run))
    )
    return any(one == other or other[0] < one[1] for one, other in pairs)


def _shortened(keys: list[_Parts]) -> list[str]:
    """Return the paths, less the start and the end that all share."""
    for end, rest in ((0, slice(1, None)), (-1, slice(-1))):
        while min(map(len, keys)) > 1 and len({key[end] for key in keys}) == 1:
            keys = [key[rest] for key in keys]
    # A folder's name need not be valid text, but a run's is written in tables.
    return [os.fsencode("/".join(k)).decode(errors="backslashreplace") for k in keys]
