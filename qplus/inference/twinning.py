"""Making a family's twins, and keeping their summaries."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from qplus.core.errors import QPlusError
from qplus.core.plugins import Plugin
from qplus.geometry import Floats, Indices
from qplus.inference.network import Float32
from qplus.inference.summaries import FEWEST, summarize
from qplus.models.twins import Observation, framed, pruned, unpruned

# A family is asked for this many stars for each in the catalog, since a crop leaves a
# third or so; and for twice as many after each run of failures. These are our choices.
_SPARES, _FAILURES_PER_DOUBLING, _MOST_ASKED = 8, 40, 200_000
# A very rich catalog still needs this many, whatever that cap.
_FEWEST_SPARES = 4
# A family that gives a twin from one draw in twenty all but never fails so often.
_MOST_FAILURES = 240
_DRAWS_AT_ONCE = 64


class UnreachableError(QPlusError):
    """A family that does not give as many stars as the catalog has."""


class Twins(NamedTuple):
    """A row for each twin."""

    summaries: Float32
    parameters: Floats
    #: Twins of one cluster share a number, and must not be used to test each other.
    clusters: Indices
    #: The positions of the first few.
    examples: list[Float32]


def make_twins(
    family: Plugin,
    observation: Observation,
    count: int,
    rng: np.random.Generator,
    *,
    examples: int = 0,
) -> Twins:
    """Return so many twins, drawn from the prior wherever it gives enough stars."""
    rows: list[tuple[Float32, list[Any], int]] = []
    kept: list[Float32] = []
    stream, failures = catalogs(family, observation, rng), 0
    while len(rows) < count:
        stars, parameters, number = next(stream)
        if len(points := pruned(stars, observation, rng)) >= FEWEST:
            rows.append((summarize(points), parameters, number))
            kept += [points.astype(np.float32)] * (len(kept) < examples)
            failures = 0
        elif (failures := failures + 1) >= _MOST_FAILURES:
            raise _unreachable(family, len(stars), len(stars))
    summaries, values, numbers = map(np.array, zip(*rows, strict=True))
    return Twins(summaries, values, numbers, kept)


def catalogs(
    family: Plugin, observation: Observation, rng: np.random.Generator
) -> Iterator[tuple[Floats, list[Any], int]]:
    """Yield unpruned twins without end, with their parameters and cluster's number."""
    count, failures, richest, doublings = observation.count, 0, 0, 0
    most = max(_MOST_ASKED, _FEWEST_SPARES * count)
    for number, parameters in enumerate(_draws(family, rng)):
        doublings = max(doublings, failures // _FAILURES_PER_DOUBLING)
        wanted = min(_SPARES * count << doublings, most)
        stars = _simulated(family, wanted, parameters, rng)
        failures, richest = failures + 1, max(richest, len(stars))
        if len(stars) >= max(count * (1 - observation.contamination[1]), 2):
            stars = framed(stars)
            for _ in range(getattr(family.target, "reuse", 1)):
                if (points := unpruned(stars, observation, rng)) is not None:
                    yield points, [*parameters.values()], number
                    failures = 0
        if failures >= _MOST_FAILURES:
            raise _unreachable(family, count, richest)


def joined(batches: Sequence[Twins]) -> Twins:
    """Return batches as one. The examples are the first batch's."""
    starts = np.cumsum([0, *(batch.clusters[-1] + 1 for batch in batches[:-1])])
    return Twins(
        np.concatenate([batch.summaries for batch in batches]),
        np.concatenate([batch.parameters for batch in batches]),
        np.concatenate([b.clusters + s for b, s in zip(batches, starts, strict=True)]),
        batches[0].examples,
    )


def _draws(family: Plugin, rng: np.random.Generator) -> Iterator[dict[str, Any]]:
    while True:
        columns = {name: _drawn(family, name, rng) for name in family.target.prior}
        for index in range(_DRAWS_AT_ONCE):
            yield {name: own[index] for name, own in columns.items()}


def _drawn(family: Plugin, name: str, rng: np.random.Generator) -> list[Any]:
    with family.blamed():
        prior = family.target.prior[name]
        values = np.asarray(prior.rvs(size=_DRAWS_AT_ONCE, random_state=rng))
    are_numbers = values.dtype.kind in "biuf" and np.isfinite(values).all()
    if not are_numbers or values.shape != (_DRAWS_AT_ONCE,):
        raise QPlusError(
            f"The {family} has a prior for {name!r} whose draws are not single, finite "
            f"numbers. Number any choices, and give each component its own prior."
        )
    return values.tolist()


def _simulated(
    family: Plugin, n: int, parameters: dict[str, Any], rng: np.random.Generator
) -> Floats:
    with family.blamed():
        stars = np.asarray(family.target.simulate(n, rng, **parameters), dtype=float)
    if stars.shape[1:] not in ((2,), (3,)):
        fault = f"an array of shape {stars.shape}"
    elif not np.isfinite(stars.sum()):
        fault = "positions that are not finite"
    elif len(stars) > FEWEST and (stars[1:] == stars[:-1]).all(axis=1).mean() > 0.9:
        fault = "stars that are all at one point"
    else:
        return stars
    raise QPlusError(
        f"The {family} gave {fault}, for {parameters}. Its method 'simulate' must "
        f"return distinct, finite points in shape (M, 2) or (M, 3)."
    )


def _unreachable(family: Plugin, count: int, richest: int) -> UnreachableError:
    cause = f"it had at most {richest:,} stars"
    if richest >= count:
        cause = "the selection or the pruning left too few of its stars"
    return UnreachableError(
        f"The {family} gave no twin of {count:,} stars in {_MOST_FAILURES} tries: "
        f"{cause}. Leave it out, or compare a smaller catalog with --where."
    )
