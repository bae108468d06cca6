"""Drawing a family's clusters from its prior, and observing them."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from qplus.core.errors import QPlusError
from qplus.core.plugins import Plugin
from qplus.models.stars import Twin
from qplus.models.twins import Observation, framed, observed

# A family is asked for this many stars for each in the catalog, since a crop leaves a
# third or so; and for twice as many after each run of failures. These are our choices.
_SPARES, _FAILURES_PER_DOUBLING, _MOST_ASKED = 8, 40, 200_000
# A very rich catalog still needs this many, whatever that cap.
_FEWEST_SPARES = 4
#: A family that gives a twin from one draw in twenty all but never fails so often.
MOST_FAILURES = 240
_DRAWS_AT_ONCE = 64


class UnreachableError(QPlusError):
    """A family that does not give as many stars as the catalog has."""


def draw_twins(
    family: Plugin,
    observation: Observation,
    rng: np.random.Generator,
    first_run: int = 0,
) -> Iterator[tuple[Twin, dict[str, Any]]]:
    """Yield unpruned twins and their parameters, without end.

    This is rejection sampling of the prior, given that the catalog has so many stars.
    Each cluster is a run of its own, unless the family says which run it is from.
    """
    count, failures, richest, doublings = observation.count, 0, 0, 0
    most = max(_MOST_ASKED, _FEWEST_SPARES * count)
    for run, parameters in enumerate(_draws(family, rng), start=first_run):
        doublings = max(doublings, failures // _FAILURES_PER_DOUBLING)
        wanted = min(_SPARES * count << doublings, most)
        stars = _simulated(family, wanted, parameters, rng)
        failures, richest = failures + 1, max(richest, len(stars))
        if len(stars) >= max(count * (1 - observation.contamination[1]), 2):
            stars = framed(replace(stars, run=run) if stars.run is None else stars)
            for _ in range(getattr(family.target, "reuse", 1)):
                if (twin := observed(stars, observation, rng)) is not None:
                    yield twin, parameters
                    failures = 0
        if failures >= MOST_FAILURES:
            raise unreachable(family, count, richest)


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
) -> Twin:
    with family.blamed():
        model = family.target.simulate(n, rng, **parameters)
        if not isinstance(model, Twin):
            model = Twin(np.asarray(model, dtype=float))
    stars = model.positions
    if stars.shape[1:] not in ((2,), (3,)):
        fault = f"an array of shape {stars.shape}"
    elif not np.isfinite(stars.sum()):
        fault = "positions that are not finite"
    elif len(stars) > 1 and (stars[1:] == stars[:-1]).all(axis=1).mean() > 0.9:
        fault = "stars that are all at one point"
    else:
        return model
    raise QPlusError(
        f"The {family} gave {fault}, for {parameters}. Its method 'simulate' must "
        f"return distinct, finite points in shape (M, 2) or (M, 3)."
    )


def unreachable(family: Plugin, count: int, richest: int) -> UnreachableError:
    """Return the error for a family whose richest cluster gave no twin."""
    cause = f"it had at most {richest:,} stars"
    if richest >= count:
        cause = "the selection or the pruning left too few of its stars"
    return UnreachableError(
        f"The {family} gave no twin of {count:,} stars in {MOST_FAILURES} tries: "
        f"{cause}. Leave it out, or compare a smaller catalog with --where."
    )
