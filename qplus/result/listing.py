"""A survey in words: a line to a cluster, with the caveats gathered below."""

import math
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from qplus.cluster.facts import is_read_in_space, view_notes
from qplus.cluster.pruning import pruned_in
from qplus.core.numbers import rounded
from qplus.core.wording import Line, Wording, in_words
from qplus.estimators.parameters import has_values
from qplus.posterior.model_checking import MISFIT, UNTESTED
from qplus.result.result import Result
from qplus.result.summary import caveats, is_shown, is_withheld, layout

_HEADINGS = {
    "name": "Cluster",
    "run": "Run",
    "time": "Time",
    "view": "View",
    "n_stars": "Stars",
    "n_systems": "Systems",
    "distance": "Distance",
    "verdict": "Verdict",
    "box fractal": "Box fractal",
    "parameters": "Parameters",
    "flags": "Caveats",
}
_WORDS = ("name", "run", "verdict", "box fractal", "candidate", "parameters", "flags")
_MISSING = "-"
_FIGURE = re.compile(r"\d([\d.,]*\d)?")
_IF_FRACTAL = "The verdict is open, so the estimates hold only for a fractal."
_IF_MISFIT = (
    "No box fractal fits, so D, L and 1/C are not measurements, and are only for "
    "comparison with the literature. Try 'qplus compare'."
)


class Entry(NamedTuple):
    """What a survey's listing shows of one cluster."""

    #: Text by the name of its column in the record.
    cells: dict[str, str]
    notes: Sequence[str]
    caveats: dict[str, str]
    #: Whether the estimator disowns the D, L and 1/C that are in the record.
    is_withheld: bool = False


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
    footnotes = caveats(result)
    cells["box fractal"] = _fit_in_words(result, footnotes)
    if MISFIT in footnotes and not is_withheld(result):
        footnotes = footnotes | {MISFIT: _IF_MISFIT}
    for name, estimate in result.estimates.items():
        has_value = is_shown(name, result) and not math.isnan(estimate.value)
        cells[name] = str(estimate) if has_value else _MISSING
        if has_value and estimate.note:
            label = result.wording.labels.get(name, name)
            footnotes = footnotes | {f"note on {name}": f"{label}: {estimate.note}."}
    outputs = result.measures | result.details
    for name in filter(result.wording.labels.__contains__, outputs):
        text = in_words(name, outputs).removeprefix("p ").removeprefix("= ")
        cells[name] = _MISSING if text in ("none", "no p-value") else text
    notes = list(result.systems.notes)
    if result.meta["settings"]["line_of_sight"] is None:  # or each view has its own
        notes += view_notes(result.systems)
    if result.pruning is None:
        notes.append("Binaries were not pruned.")
    else:
        close = f"closer than {result.pruning.threshold:g}"
        where = f" in {pruned_in(result.pruning)}" * is_read_in_space(cluster)
        notes.append(f"Pairs {close} were pruned{where}.")
    if result.verdict == "inconclusive" and MISFIT not in footnotes:
        footnotes = {"inconclusive": _IF_FRACTAL} | footnotes
    return Entry(cells, notes, footnotes, is_withheld(result))


def _fit_in_words(result: Result, shown: dict[str, str]) -> str:
    if MISFIT in shown:
        return "none fits"
    if UNTESTED in shown:
        return "not tested"
    is_printed = has_values(result.estimates) and is_shown("D", result)
    return "may fit" if is_printed else _MISSING


def failed_entry(name: str) -> Entry:
    """Return the entry of a cluster that could not be analyzed."""
    return Entry({"name": name, "verdict": "failed"}, (), {})


def listing(entries: Sequence[Entry], wording: Wording) -> str:
    """Return what the clusters have in common, their table, and its footnotes."""
    footnotes: dict[str, dict[str, str]] = {}
    rows = []
    for entry in entries:
        # Caveats that differ only in their figures share a footnote.
        kinds = {_FIGURE.sub("", text): text for text in entry.caveats.values()}
        for kind, text in kinds.items():
            footnotes.setdefault(kind, {}).setdefault(text, entry.cells["name"])
        marks = (str(n) for n, kind in enumerate(footnotes, start=1) if kind in kinds)
        rows.append(entry.cells | {"flags": ",".join(marks)})
    headings = {**wording.labels, **_HEADINGS}
    parts = [
        "\n".join(_shared_notes(entries)),
        "\n".join(_aligned(rows, headings)),
        layout(list(_footnotes(footnotes.values())), least_width=1),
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


def _footnotes(variants: Iterable[dict[str, str]]) -> Iterator[Line]:
    """Yield a footnote for each set of texts, given the first cluster to have each."""
    for mark, names in enumerate(variants, start=1):
        text, name = next(iter(names.items()))
        if len(names) > 1:
            text += f" (These are the figures of {name}; --long has the others'.)"
        yield str(mark), text
