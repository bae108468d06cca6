"""A comparison's records: a flat row for each candidate."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import astropy.units as u

from qplus.cluster.cluster import Cluster
from qplus.comparison.fit import Fit
from qplus.comparison.snapshots import half_radius
from qplus.core.numbers import range_in_words
from qplus.core.wording import Wording, merged
from qplus.result.record import Field, Record, as_record, estimate_items

#: Raised only when a column goes or changes its meaning.
FORMAT_VERSION = 1

_WORDING = Wording(
    descriptions={
        "candidate": "Name of the family or the simulation",
        "probability": "That it is the right one of the candidates, which start equal",
        "p_value": "Share of its twins that fit it as badly as the cluster does",
        "time": "Time of the simulation's snapshot",
        "half_radius": "Median projected radius of the simulation's stars",
        "cluster_half_radius": "Median projected radius of the cluster's stars",
        "n_compared": "Stars in each twin, and in the cluster's sample, before pruning",
        "twins": "Twins that were made of each candidate",
        "contamination": "Share of the catalog assumed to be field stars",
        "error": "Why the cluster or the candidate could not be compared",
    },
    labels={"candidate": "Most like", "probability": "Probability", "p_value": "p"},
)
_DESCRIPTIONS = {
    "compared": "What was compared with the candidate, separated by commas",
    "n_runs": "Runs of the grid that gave twins",
    "n_snapshots": "Snapshots of the grid that gave twins",
    "n_sparse": "Snapshots of the grid with too few stars in the field",
    "n_unusable": "Snapshots of the grid that could not be read or used",
    "within": "Cut about the density center",
}
#: The columns that are not a family's to name.
COLUMNS = frozenset(
    [
        *_WORDING.descriptions,
        *("name", "flags", "n_stars", "n_outside", "distance", "threshold", "chance"),
        *("selection_id", "seed", "qplus_version", "format_version"),
    ]
)
WORDING = merged([_WORDING, Wording(descriptions=_DESCRIPTIONS)])
# A parameter that is named as one of these is ``model_NAME`` in a record. A grid has no
# other time or half radius, so its own keep their names.
_TAKEN = COLUMNS.union(_DESCRIPTIONS) - {"time", "half_radius"}


def records_of(
    cluster: Cluster,
    fits: Mapping[str, Fit],
    flags: Iterable[str],
    meta: Mapping[str, Any],
) -> list[Record]:
    """Return the records, from the most probable candidate down."""
    own = {name: _own_record(fit) for name, fit in fits.items()}
    # Every row has every column, in an order that the ranking does not change.
    blanks = as_record((column, None) for column in _columns(own))
    before, after = _shared_items(cluster, flags, meta)
    return [
        as_record([("name", cluster.name), ("candidate", name)])
        | as_record([("probability", fit.probability), ("p_value", fit.p_value)])
        | blanks
        | own[name]
        | as_record([*before, ("n_compared", fit.n_compared or None)])
        | as_record([("compared", ",".join(fit._compared)), *after])
        | as_record([("twins", fit._n_twins)] if fit._n_twins else [])
        | as_record([("error", fit.error), ("format_version", FORMAT_VERSION)])
        for name, fit in fits.items()
    ]


def _columns(own: dict[str, Record]) -> dict[str, None]:
    return {column: None for name in sorted(own) for column in own[name]}


def _own_record(fit: Fit) -> Record:
    record: Record = {}
    for name, estimate in fit.estimates.items():
        stem = f"model_{name}" if name in _TAKEN else name
        items = as_record((stem + k, value) for k, value in estimate_items(estimate))
        unit = fit._units.get(name)
        record |= {column: Field(cell.value, unit) for column, cell in items.items()}
        record |= {f"{stem}_unit": Field(str(unit))} if unit else {}
        if fit._grid is not None:
            record[f"{stem}_flag"] = Field(",".join(estimate.flags))
    return record | as_record(fit.details.items())


def _shared_items(
    cluster: Cluster, flags: Iterable[str], meta: Mapping[str, Any]
) -> tuple[list[tuple[str, Any]], ...]:
    settings, no_length = meta["settings"], math.nan * u.pc
    before = [
        ("cluster_half_radius", half_radius(cluster)),
        ("flags", ",".join(flags)),
        ("n_stars", cluster.n_stars),
        ("n_outside", cluster.n_outside),
    ]
    after = [
        ("distance", no_length if cluster.distance is None else cluster.distance),
        ("threshold", u.Quantity(settings["threshold"] or no_length).to(u.pc)),
        ("chance", settings["chance"]),
        ("contamination", range_in_words(*settings["contamination"])),
        ("within", settings["within"] or ""),
        ("selection_id", cluster.selection and cluster.selection.fingerprint),
        ("twins", settings["twins"]),
        ("seed", meta["seed"]),
        ("qplus_version", meta["versions"]["qplus"]),
    ]
    return before, after
