"""The mean and scatter over a cluster's views."""

import statistics
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence

from qplus.analysis.outcome import Outcome
from qplus.core.numbers import rounded
from qplus.core.wording import Wording
from qplus.estimators.parameters import MISFIT, PARAMETERS
from qplus.result.record import Field, Record
from qplus.result.summary import layout

_NOT_AVERAGED = ("view", "los_x", "los_y", "los_z", "error")


def over_views(outcomes: Sequence[Outcome], wording: Wording) -> list[Outcome]:
    """Return rows for the mean and the standard deviation, unless every view failed."""
    records = [outcome.record for outcome in outcomes if outcome.error is None]
    if not records:
        return []
    records = _without_misfits(records)
    unlike = {*_NOT_AVERAGED, *_of_mixed_meaning(records, wording)}
    mean = _combined(records, unlike, statistics.mean, 1) | {"view": Field("mean")}
    scatter = _combined(records, unlike, statistics.stdev, 2)
    scatter["view"] = Field("scatter")

    verdicts = Counter(record["verdict"].value for record in records).most_common()
    lines = [("Verdict", ", ".join(f"{n} {verdict}" for verdict, n in verdicts))]
    if misfits := sum(map(_is_misfit, records)):
        lines.append(("Model fit", f"no box fractal fits {misfits} of the views"))
    for name, label in wording.labels.items():
        count = sum(isinstance(r.get(name, Field(None)).value, float) for r in records)
        if count >= 2 and name not in unlike and not name.endswith("_p"):
            both = (_in_words(record[name]) for record in (mean, scatter))
            lines.append(
                (label, "mean {}, scatter {} over {} views".format(*both, count))
            )
    summary = f"{mean['name'].value}, all {len(records)} views\n{layout(lines)}"
    return [Outcome([mean], summary), Outcome([scatter], "")]


def _is_misfit(record: Record) -> bool:
    return MISFIT in str(record["flags"].value)


def _without_misfits(records: list[Record]) -> list[Record]:
    """Blank D, L and 1/C where no box fractal fits, and in all if that is half."""
    is_mostly = 2 * sum(map(_is_misfit, records)) >= len(records)
    starts = tuple(f"{name}_" for name in PARAMETERS)
    blanks = {k: Field(None) for k in records[0] if f"{k}_".startswith(starts)}
    return [r | blanks if is_mostly or _is_misfit(r) else r for r in records]


def _in_words(field: Field) -> str:
    return f"{rounded(field.value)} {field.unit or ''}".strip()


def _of_mixed_meaning(records: Sequence[Record], wording: Wording) -> Iterator[str]:
    """Yield the columns that stand for one thing in some views, and another in some."""
    for name, others in wording.stands_for.items():
        cells = ((k, record.get(k, Field(None))) for record in records for k in others)
        if len({other for other, cell in cells if cell.value is not None}) > 1:
            yield from (name, f"{name}_err")


def _combined(
    records: Sequence[Record],
    left_out: Collection[str],
    statistic: Callable[[list[float]], float],
    least: int,
) -> Record:
    """Return the statistic of each float, and anything else that all views share."""
    combined = {}
    for name, first in records[0].items():
        values = [record.get(name, Field(None)).value for record in records]
        floats = [value for value in values if isinstance(value, float)]
        value: str | float | None = None
        if name in left_out:
            pass
        elif floats:
            value = statistic(floats) if len(floats) >= least else None
        elif len(set(values)) == 1:
            value = first.value
        combined[name] = Field(value, first.unit)
    return combined
