"""The mean and scatter over a cluster's views."""

import statistics
from collections import Counter
from collections.abc import Callable, Sequence

from qplus.analysis.outcome import Outcome
from qplus.result.record import Field, Record
from qplus.result.summary import layout

_SHOWN = {"D": "D", "L": "L", "inv_C": "1/C", "Q": "Q"}
_NOT_AVERAGED = ("view", "los_x", "los_y", "los_z", "error")


def over_views(outcomes: Sequence[Outcome]) -> list[Outcome]:
    """Return rows for the mean and the standard deviation, unless every view failed."""
    records = [outcome.record for outcome in outcomes if outcome.error is None]
    if not records:
        return []
    mean = _combined(records, "mean", statistics.mean, 1)
    scatter = _combined(records, "scatter", statistics.stdev, 2)

    verdicts = Counter(record["verdict"].value for record in records).most_common()
    lines = [("Verdict", ", ".join(f"{n} {verdict}" for verdict, n in verdicts))]
    for name, label in _SHOWN.items():
        count = sum(record[name].value is not None for record in records)
        if count >= 2:
            spread = f"scatter {scatter[name].value:.2f} over {count} views"
            lines.append((label, f"mean {mean[name].value:.2f}, {spread}"))
    summary = f"{mean['name'].value}, all {len(records)} views\n{layout(lines)}"
    return [Outcome(mean, summary, ()), Outcome(scatter, "", ())]


def _combined(
    records: Sequence[Record],
    view: str,
    statistic: Callable[[list[float]], float],
    least: int,
) -> Record:
    """Return the statistic of each float, and anything else that all views share."""
    combined = {}
    for name, first in records[0].items():
        values = [record.get(name, Field(None)).value for record in records]
        floats = [value for value in values if isinstance(value, float)]
        value: str | float | None = None
        if name in _NOT_AVERAGED:
            value = view if name == "view" else None
        elif floats:
            value = statistic(floats) if len(floats) >= least else None
        elif len(set(values)) == 1:
            value = first.value
        combined[name] = Field(value, first.unit)
    return combined
