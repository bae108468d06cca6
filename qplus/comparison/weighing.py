"""From candidates to their twins, and from those to a `Fit` of each."""

import math
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NoReturn

import numpy as np

from qplus.comparison.fit import Fit, Likeness
from qplus.comparison.observing import Observed
from qplus.comparison.parameters import as_estimate
from qplus.comparison.snapshots import Snapshots
from qplus.core.plugins import Plugin
from qplus.models.twins import Observation
from qplus.parallel.engine import Engine, killed_its_worker
from qplus.parallel.progress import progress_bar

# Learning needs numba and scikit-learn, which are slow to import.
if TYPE_CHECKING:
    from qplus.comparison.learning import Judgment
    from qplus.inference.twinning import Twins

# Each batch has its own random numbers, so results depend on its size but not on the
# workers. It is large enough to outweigh being sent to one.
_BATCH = 120
# A bound on the memory: how many twins in all keep their stars, for a figure.
_MOST_EXAMPLES = 4000
_SHOWN, _IN_ENVELOPE = 3, 0.05


@dataclass(frozen=True)
class _Batch:
    candidate: Plugin
    observation: Observation
    count: int
    examples: int
    stream: tuple[int, ...]

    def __call__(self) -> "Twins | str":
        """Return the twins, or why a snapshot has none."""
        from qplus.inference.twinning import UnreachableError, make_twins

        rng = np.random.default_rng(self.stream)
        try:
            return make_twins(
                self.candidate,
                self.observation,
                self.count,
                rng,
                examples=self.examples,
            )
        except UnreachableError:
            if not isinstance(self.candidate.target, Snapshots):
                raise
            return "The selection or the pruning leaves too few of its stars."


def weigh(
    catalogs: Sequence[Observed],
    candidates: Sequence[Plugin],
    twins: int,
    seed: int,
    engine: Engine,
    progress: bool | None,
) -> list[dict[str, Fit]]:
    """Return each candidate's fit to catalogs that were all observed as the first."""
    from qplus.comparison.learning import judge

    observation = catalogs[0].observation
    made = _twins_of(candidates, observation, twins, seed, engine, progress)
    unusable = {k: Fit(error=why) for k, why in made.items() if isinstance(why, str)}
    usable = [(c, own) for c in candidates if not isinstance(own := made[c.name], str)]
    fits = [dict(unusable) for _ in catalogs]
    if usable:
        summaries = np.array([catalog.summaries for catalog in catalogs])
        judged = judge(summaries, [own for _, own in usable], observation)
        for (candidate, own), judgments in zip(usable, judged, strict=True):
            for found, catalog, judgment in zip(fits, catalogs, judgments, strict=True):
                found[candidate.name] = _fit(candidate, own, catalog, judgment)
    return fits


def _fit(
    candidate: Plugin, twins: "Twins", catalog: Observed, found: "Judgment"
) -> Fit:
    parameters = zip(
        candidate.target.prior.items(),
        twins.parameters.T,
        found.posteriors,
        strict=True,
    )
    shown = found.closest[found.closest < len(twins.examples)][:_SHOWN]
    alike = found.closest[: max(int(_IN_ENVELOPE * len(found.closest)), 30)]
    envelope = np.percentile(twins.summaries[alike], [5, 95], axis=0)
    return Fit(
        probability=found.probability,
        p_value=found.p_value,
        estimates={k: as_estimate(prior, *rest) for (k, prior), *rest in parameters},
        n_compared=catalog.observation.count,
        _likeness=Likeness(catalog, [twins.examples[i] for i in shown], envelope),
    )


def _twins_of(
    candidates: Sequence[Plugin],
    observation: Observation,
    twins: int,
    seed: int,
    engine: Engine,
    progress: bool | None,
) -> "dict[str, Twins | str]":
    from qplus.inference.twinning import joined

    numbers = range(math.ceil(twins / _BATCH))
    # A snapshot has its own shape and its own binaries.
    as_it_is = replace(observation, stretch=(1, 1), companions=(0, 0))
    work = {
        (each.name, number): _Batch(
            each,
            as_it_is if isinstance(each.target, Snapshots) else observation,
            min(_BATCH, twins - number * _BATCH),
            0 if number else max(_MOST_EXAMPLES // len(candidates), _SHOWN),
            # By name, so that adding a candidate changes no other's twins.
            (seed, zlib.crc32(ascii(each.name).encode()), number),
        )
        # Each candidate's first batch comes early, and with it any error.
        for number in numbers
        for each in candidates
    }
    done = {}
    with progress_bar(twins * len(candidates), show=progress, unit="twins") as advance:
        for key, batch in engine.run(_Batch.__call__, work, "tuned", if_fatal=_fatal):
            done[key] = batch
            advance(work[key].count)
    made: dict[str, Twins | str] = {}
    for each in candidates:
        batches = [done[each.name, number] for number in numbers]
        failures = [batch for batch in batches if isinstance(batch, str)]
        made[each.name] = failures[0] if failures else joined(batches)  # type: ignore[arg-type]
    return made


def _fatal(key: tuple[str, int]) -> NoReturn:
    raise killed_its_worker(f"Making twins of {key[0]}")
