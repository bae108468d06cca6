"""A survey in words: a line to a cluster, with the caveats gathered below."""

import math
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from qplus.core.errors import listed
from qplus.core.numbers import rounded
from qplus.core.wording import Line, Wording, in_words
from qplus.result.result import Result
from qplus.result.summary import caveats, layout
from qplus.result.wording import applies

_HEADINGS = {
    "name": "Cluster",
    "view": "View",
    "n_stars": "Stars",
    "n_systems": "Systems",
    "distance": "Distance",
    "verdict": "Verdict",
    "flags": "Caveats",
}
_WORDS = ("name", "verdict", "flags")
_MISSING = "-"
_IF_FRACTAL = "The verdict is open, so the estimates hold only for a fractal."


class Entry(NamedTuple):
    """What a survey's listing shows of one cluster."""

    #: Text by the name of its column in the record.
    cells: dict[str, str]
    notes: Sequence[str]
    caveats: dict[str, str]


def entry_of(result: Result) -> Entry:
    """Return a result's entry."""
    cluster = result.cluster
    cells = {
        "name": cluster.name,
        "n_stars": f"{cluster.n_stars:,}",
        "n_systems": f"{len(result.systems):,}",
        "distance": _MISSING if cluster.distance is None else rounded(cluster.distance),
        "verdict": result.verdict,
    }
    for name, estimate in result.estimates.items():
        is_shown = applies(name, result.verdict) and not math.isnan(estimate.value)
        cells[name] = str(estimate) if is_shown else _MISSING
    outputs = result.measures | result.details
    for name in filter(result.wording.labels.__contains__, outputs):
        cells[name] = in_words(name, outputs).removeprefix("p ").removeprefix("= ")
    notes = list(result.systems.notes)
    if result.pruning is None:
        notes.append("Binaries were not pruned.")
    else:
        notes.append(f"Pairs closer than {result.pruning.threshold:g} were pruned.")
    doubts = caveats(result)
    if result.verdict == "inconclusive":
        doubts = {"inconclusive": _IF_FRACTAL} | doubts
    return Entry(cells, notes, doubts)


def failed_entry(name: str) -> Entry:
    """Return the entry of a cluster that could not be analyzed."""
    return Entry({"name": name, "verdict": "failed"}, (), {})


def listing(entries: Sequence[Entry], wording: Wording) -> str:
    """Return what the clusters have in common, their table, and its footnotes."""
    codes = Counter(code for entry in entries for code in entry.caveats)
    marks = {code: number for number, code in enumerate(codes, start=1)}
    rows = [
        entry.cells
        | {"flags": ",".join(map(str, sorted(marks[code] for code in entry.caveats)))}
        for entry in entries
    ]
    headings = {**wording.labels, **_HEADINGS}
    parts = [
        "\n".join(_shared_notes(entries)),
        "\n".join(_aligned(rows, headings)),
        layout(list(_footnotes(entries, marks)), least_width=1),
    ]
    return "\n\n".join(filter(None, parts))


def _shared_notes(entries: Sequence[Entry]) -> list[str]:
    first, *others = [entry.notes for entry in entries if entry.notes] or [()]
    shared = [note for note in first if all(note in notes for notes in others)]
    if any(len(notes) > len(shared) for notes in (first, *others)):
        shared.append("--long adds what was read and assumed for each cluster.")
    return shared


def _aligned(rows: list[dict[str, str]], headings: dict[str, str]) -> Iterator[str]:
    # A failure's row is short, so the order of the columns comes from a full one.
    names = {name: None for row in (max(rows, key=len), *rows) for name in row}
    columns = []
    for name in sorted(names, key=lambda name: name == "flags"):
        cells = [" ".join(row.get(name, "").split()) for row in rows]
        if not set(cells) <= {"", _MISSING}:
            cells = [headings.get(name, name), *cells]
            columns.append(_padded(cells, on_right=name in _WORDS))
    return ("  ".join(line).rstrip() for line in zip(*columns, strict=True))


def _padded(cells: list[str], *, on_right: bool) -> list[str]:
    width = max(map(_width, cells))
    pad = str.ljust if on_right else str.rjust
    return [pad(cell, width + len(cell) - _width(cell)) for cell in cells]


def _width(text: str) -> int:
    """Return the columns that text takes on a terminal."""
    visible = (c for c in text if not unicodedata.combining(c))
    return sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in visible)


def _footnotes(entries: Sequence[Entry], marks: dict[str, int]) -> Iterator[Line]:
    for code, mark in marks.items():
        flagged = [entry for entry in entries if code in entry.caveats]
        texts = Counter(entry.caveats[code] for entry in flagged)
        ((text, _),) = texts.most_common(1)
        if len(texts) > 1:
            names = {e.cells["name"]: None for e in flagged if e.caveats[code] == text}
            text = f"For {listed(names, most=2)} (--long has the others): {text}"
        yield str(mark), text
