"""The mean and scatter over a cluster's views."""

import statistics
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence

from qplus.analysis.outcome import Outcome
from qplus.core.numbers import rounded
from qplus.core.wording import Line, Wording
from qplus.estimators.parameters import PARAMETERS
from qplus.posterior.model_checking import MISFIT, UNTESTED
from qplus.result.record import Field, Record
from qplus.result.summary import layout

_NOT_AVERAGED = ("view", "los_x", "los_y", "los_z", "error")
_PRUNING: dict[object, str] = {
    "space": "pruned in space; an observer would --prune-in projection",
    "projection": "pruned in projection, in each view",
    None: "not pruned",
}


def over_views(outcomes: Sequence[Outcome], wording: Wording) -> list[Outcome]:
    """Return rows for the mean and the standard deviation, unless every view failed."""
    outcomes = [outcome for outcome in outcomes if outcome.error is None]
    if not outcomes:
        return []
    records = _without_withheld(outcomes)
    unlike = {*_NOT_AVERAGED, *_of_mixed_meaning(records, wording)}
    mean = _combined(records, unlike, statistics.mean, 1) | {"view": Field("mean")}
    scatter = _combined(records, unlike, statistics.stdev, 2)
    scatter["view"] = Field("scatter")
    if "time" in mean:  # which places the row, and is no measurement
        scatter["time"] = mean["time"]
    flags = Counter(code for r in records for code in str(r["flags"].value).split(","))
    usual = (code for code, n in flags.items() if code and 2 * n >= len(records))
    mean["flags"] = scatter["flags"] = Field(",".join(usual))

    verdicts = Counter(record["verdict"].value for record in records).most_common()
    lines = list(_shared_lines(records[0]))
    lines.append(("Verdict", ", ".join(f"{n} {verdict}" for verdict, n in verdicts)))
    if fit := "; ".join(_fit_in_words(flags, records)):
        lines.append(("Model fit", fit))
    for name, label in wording.labels.items():
        count = sum(isinstance(r.get(name, Field(None)).value, float) for r in records)
        if count >= 2 and name not in unlike and not name.endswith("_p"):
            both = (_in_words(record[name]) for record in (mean, scatter))
            lines.append(
                (label, "mean {}, scatter {} over {} views".format(*both, count))
            )
    summary = f"{mean['name'].value}, all {len(records)} views\n{layout(lines)}"
    return [Outcome([mean], summary), Outcome([scatter], "")]


def _shared_lines(record: Record) -> Iterator[Line]:
    """Yield what was done to the stars before any view was measured."""
    values = {name: field.value for name, field in record.items()}
    if "within" in values:
        words = "{n_stars:,} stars kept and {n_cut:,} cut, in space (--within {within})"
        yield "Cut", words.format_map(values)
    yield "Binaries", _PRUNING[values.get("pruned_in")]


def _without_withheld(outcomes: Sequence[Outcome]) -> list[Record]:
    """Blank the D, L and 1/C that their estimator disowns, and all if that is half."""
    withheld = [bool(o.entry and o.entry.is_withheld) for o in outcomes]
    is_mostly = 2 * sum(withheld) >= len(outcomes)
    starts = tuple(f"{name}_" for name in PARAMETERS)
    blanks = {k: Field(None) for k in outcomes[0].record if f"{k}_".startswith(starts)}
    return [
        outcome.record | blanks if is_mostly or is_withheld else outcome.record
        for outcome, is_withheld in zip(outcomes, withheld, strict=True)
    ]


def _fit_in_words(flags: Counter[str], records: Sequence[Record]) -> Iterator[str]:
    if flags[MISFIT]:
        yield f"no box fractal fits {flags[MISFIT]} of the views"
    averaged = (r for r in records if any(r[k].value is not None for k in PARAMETERS))
    if misfits := sum(MISFIT in str(record["flags"].value) for record in averaged):
        yield f"the means include {misfits} whose D, L and 1/C are not measurements"
    if flags[UNTESTED]:
        yield f"not tested in {flags[UNTESTED]} of the views"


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
