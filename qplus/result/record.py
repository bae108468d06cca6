"""The record: one flat row per cluster, the same in a dict, JSON and a table."""

import json
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from typing import Any, NamedTuple

import astropy.units as u
from astropy.table import MaskedColumn, Table

from qplus.core.errors import QPlusError
from qplus.core.wording import Wording
from qplus.estimators.base import Estimate
from qplus.io.times import Time

#: Raised only when a column goes or changes its meaning.
FORMAT_VERSION = 1

#: The credible intervals in a record, in percent.
CREDIBLE_LEVELS = (68, 95)

# The pipeline's own columns. Plugins describe theirs.
_DESCRIPTIONS = {
    "name": "Name of the cluster",
    "run": "Run of the simulation that the snapshot is of",
    "time": "Time of the snapshot, in the file's own units if it gives none",
    "n_stars": "Rows with a position, inside any selection",
    "n_systems": "Positions left after merging duplicates and binaries",
    "verdict": "substructured, smooth or inconclusive",
    "flags": "Reasons for doubt, separated by commas",
    "substructure_excess": "Excess clumping over smooth copies, in ln distance",
    "substructure_p": "Chance of so large an excess in a smooth cluster",
    "axis_ratio": "Long over short axis of the fitted ellipse",
    "distance": "Distance of the cluster",
    "n_dropped": "Rows with no position",
    "n_outside": "Rows outside the footprint, or where the completeness is 0 or blank",
    "within": "Stars kept: the bound, or a radius or share about the density center",
    "n_cut": "Rows beyond that cut, which n_stars leaves out",
    "n_duplicates": "Rows merged as exact duplicates",
    "n_merged": "Close pairs merged by pruning",
    "n_without_mass": "Rows with a position and no mass",
    "n_without_motion": "Rows with a position and no motion",
    "radial_velocity": "Radial velocity whose perspective was taken from the motions",
    "view": "Number of a random view, or mean or scatter over the views",
    **{f"los_{axis}": f"{axis} component of the line of sight" for axis in "xyz"},
    "threshold": "Separation below which a pair is close",
    "chance": "Close pairs left as chance alignments: formula or none",
    "pruned_in": "Where close pairs were sought: in space, or in projection",
    "selection_id": "Fingerprint of the footprint and the completeness map",
    "dimensions": "2 if measured in projection, and 3 if in space",
    "estimators": "Estimators used, separated by commas",
    "library_id": "Fingerprint of the library",
    "seed": "Seed of the analysis",
    "qplus_version": "Version of qplus",
    "error": "Why the cluster could not be analyzed",
    "format_version": "Version of this record's layout",
}


class Field(NamedTuple):
    """One cell of a record. A missing value is None."""

    value: str | float | None
    unit: u.UnitBase | None = None


Record = dict[str, Field]


def as_record(items: Iterable[tuple[str, Any]]) -> Record:
    """Make a record. A Quantity brings a column for its unit, which JSON would lose."""
    record: Record = {}
    for name, value in items:
        fields = {name: Field(_plain(value))}
        if isinstance(value, u.Quantity):
            fields = {
                name: Field(_plain(value.value.item()), value.unit),
                f"{name}_unit": Field(str(value.unit)),
            }
        if taken := fields.keys() & record.keys():
            raise QPlusError(
                f"The record would have two columns named {taken.pop()!r}. Rename the "
                f"measure or the estimator's output."
            )
        record |= fields
    return record


def time_items(time: Time | None) -> list[tuple[str, u.Quantity]]:
    """Return any time, so that a bare one never takes the unit of other rows."""
    return [] if time is None else [("time", u.Quantity(time))]


def estimate_items(estimate: Estimate) -> Iterator[tuple[str, float]]:
    """Yield the suffix and the value of each of an estimate's columns."""
    yield "", estimate.value
    yield "_err", estimate.uncertainty
    distribution = estimate.distribution
    if distribution is not None:
        yield "_median", distribution.quantile(0.5)
        for level in CREDIBLE_LEVELS:
            low, high = distribution.interval(level / 100)
            yield from [(f"_lo{level}", low), (f"_hi{level}", high)]
        if distribution.discrete:
            for value, chance in zip(
                distribution.values, distribution.probabilities, strict=True
            ):
                yield f"_prob{value:g}", chance
    is_discrete = distribution is not None and distribution.discrete
    if is_discrete or math.isfinite(estimate.lower_limit):
        yield "_min", estimate.lower_limit


def as_table(
    records: Sequence[Record], meta: Mapping[str, Any], wording: Wording
) -> Table:
    """Return the records as rows, with missing values masked."""
    # A FITS header holds no nested values, so those go in as JSON text.
    flat = {k: json.dumps(v) if isinstance(v, dict) else v for k, v in meta.items()}
    table = Table(meta=flat)
    # A failure's record is short, so the order of the columns comes from a full one.
    fullest = max(records, key=len)
    for name in dict.fromkeys(chain(fullest, *records)):
        fields = [record.get(name, Field(None)) for record in records]
        present = [field for field in fields if field.value is not None]
        blank = _blank_like([field.value for field in present], name)
        units = {field.unit for field in fields if field.unit is not None}
        table[name] = MaskedColumn(
            [blank if field.value is None else field.value for field in fields],
            mask=[field.value is None for field in fields],
            # Where rows differ in unit, the column beside this one gives each row's.
            unit=units.pop() if len(units) == 1 else None,
            description=wording.descriptions.get(name) or _describe(name),
        )
    return table


def _plain(value: Any) -> Any:
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _blank_like(values: list[Any], name: str) -> Any:
    if values and isinstance(values[0], str | int):
        return type(values[0])()
    return "" if name in ("chance", "error", "selection_id") else math.nan


def _describe(name: str) -> str | None:
    stem, _, suffix = name.rpartition("_")
    derived = {
        "err": f"Uncertainty of {stem} (1 sigma)",
        "unit": f"Unit of {stem}",
        "p": f"p-value of {stem}",
        "min": f"Lower limit of {stem}, where only that is known",
        "median": f"Median of {stem}",
    }
    for level in CREDIBLE_LEVELS:
        derived[f"lo{level}"] = f"Start of the {level}% credible interval of {stem}"
        derived[f"hi{level}"] = f"End of the {level}% credible interval of {stem}"
    if suffix.startswith("prob"):
        derived[suffix] = f"Probability that {stem} is {suffix.removeprefix('prob')}"
    return _DESCRIPTIONS.get(name) or derived.get(suffix)
