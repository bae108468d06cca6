"""At what count each candidate meets the catalog, since some have too few stars."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from threadpoolctl import threadpool_limits

from qplus.comparison.batches import Workshop
from qplus.comparison.faults import warn_of_twins
from qplus.comparison.fit import Fit
from qplus.comparison.grid_twins import ScoutedGrid, grid_of, is_to_scale
from qplus.comparison.observing import FEWEST_SYSTEMS, Sample
from qplus.comparison.reduction import Reduced, Reduction
from qplus.comparison.settings import Settings
from qplus.comparison.snapshots import Snapshots
from qplus.core.errors import QPlusError, TooFewSystemsError
from qplus.core.numbers import rounded
from qplus.core.plugins import Plugin
from qplus.geometry import kernels
from qplus.measures.common import in_parsecs
from qplus.models.twins import Observation

# A bound on the time: of a richer catalog, a sample of this many stars is compared.
_MOST_STARS = 2000
# Snapshots within this factor of each other in stars are compared at one count.
_ALIKE_IN_STARS = 1.5
# Our choices: see `_most_stars`. Under this many stars, none can be spared.
_LEAST_OF_SNAPSHOT, TOO_FEW_TO_SPARE = 0.6, 100
# Fewer cannot be dealt among the folds and leave enough to learn from.
_FEWEST_TWINS = 20


@dataclass(frozen=True)
class Ladder:
    """A catalog, and the means to fit candidates to any number of its stars."""

    sample: Sample
    settings: Settings
    workshop: Workshop

    def fits(self, candidates: Sequence[Plugin]) -> dict[str, Fit]:
        """Return each candidate's fit, at the highest count at which it was judged.

        A small snapshot meets the others at its own count, where neither has more to
        show. The rest then share their probability out again at a higher one.
        """
        most = min(len(self.sample.stars), _MOST_STARS)
        counts = {c.name: min(most, self._most_stars(c)) for c in candidates}
        fits = {c.name: Fit(error=self._why_unusable(c)) for c in candidates}
        left = [c for c in candidates if counts[c.name] >= self._fewest]
        while left:
            count = min(counts[c.name] for c in left)
            try:
                found = self._fits_at(count, left)
            except TooFewSystemsError:
                if count == most:
                    raise
                # Pruning leaves too few of so small a sample.
                left = [c for c in left if counts[c.name] > count]
                continue
            fits |= shared_out(found, fits)
            left = [c for c in left if found[c.name].error is None]
            left = [c for c in left if counts[c.name] >= _ALIKE_IN_STARS * count]
        return fits

    @property
    def _fewest(self) -> int:
        """The fewest systems to compare; trimming alone refuses no catalog."""
        return min(FEWEST_SYSTEMS, len(self.sample.stars))

    def _fits_at(self, count: int, candidates: Sequence[Plugin]) -> dict[str, Fit]:
        """Return each candidate's fit to so many of the catalog's stars."""
        from qplus.comparison.inference import learn  # scikit-learn is slow to import

        sample, settings = self.sample, self.settings
        observation = sample.observation(
            count, settings.contamination, settings.pruning
        )
        physical = sample.offers & settings.physical
        reduction = Reduction(physical, settings.measures, sample.stars, sample.radius)
        as_twins = {
            kind: self._catalog(reduction, observation, is_to_scale=kind)
            for kind in set(map(is_to_scale, candidates))
        }
        catalogs = {each.name: as_twins[is_to_scale(each)] for each in candidates}
        counts = [
            settings.grid_twins if grid_of(c) else settings.twins for c in candidates
        ]
        twins = self.workshop.twins_of(
            candidates, observation, reduction, counts, settings.seed
        )
        too_few = "The selection or the pruning leaves a run with too few stars."
        fits = {each.name: Fit(error=too_few) for each in candidates}
        usable = [c for c in candidates if len(twins.get(c.name, ())) >= _FEWEST_TWINS]
        if usable:
            rng = np.random.default_rng(settings.seed)
            # The last bits of a threaded sum depend on the threads, and no result may.
            with threadpool_limits(1):
                fits |= learn(catalogs, sample.radius, usable, twins, observation, rng)
        for each in usable:
            warn_of_twins(each, twins[each.name], fits[each.name], settings.measures)
        return fits

    def _catalog(
        self, reduction: Reduction, observation: Observation, *, is_to_scale: bool
    ) -> Reduced:
        rng = np.random.default_rng(self.settings.seed)
        observation = replace(observation, center=np.zeros(2) if is_to_scale else None)
        with kernels.using("tuned"):  # as for the twins
            catalog = reduction(self.sample.stars, observation, rng)
        if catalog is None or len(catalog.points) < self._fewest:
            raise too_few_systems(
                "fewer once pruned. Check the distance, the unit and the threshold, or "
                "turn pruning off with --no-prune (prune=False in Python)."
            )
        for plugin in self.settings.measures:
            if plugin.request in catalog.failures and not plugin.is_optional:
                why = catalog.failures[plugin.request]
                raise QPlusError(f"{why} Or leave out the measure {plugin.name}.")
        return catalog

    def _most_stars(self, candidate: Plugin) -> int:
        """Return the most stars that a candidate's twins can have.

        A catalog that is richer than a snapshot has to be thinned in any case. It is
        thinned further, by as much again, so that a twin can be the snapshot's middle.
        """
        target, sample = candidate.target, self.sample
        if not isinstance(target, Snapshots | ScoutedGrid):
            return _MOST_STARS
        if target.error:
            return 0
        seen = sample.share_seen * target.n_stars(sample.mass_limit)
        share = max(seen / len(sample.stars), _LEAST_OF_SNAPSHOT)
        spared = max(share * seen, TOO_FEW_TO_SPARE)
        return round(min(seen, spared, target.most_in_field))

    def _why_unusable(self, candidate: Plugin) -> str | None:
        target, limit = candidate.target, self.sample.mass_limit
        if not isinstance(target, Snapshots | ScoutedGrid) or target.error:
            return getattr(target, "error", None)
        count = target.n_stars(limit)
        if count >= self._fewest > target.most_in_field:
            return (
                f"Its snapshots have too few stars, about {target.most_in_field} at "
                f"best, in a field of {rounded(in_parsecs(self.sample.radius))} in "
                f"radius. Check the distance and the units, use richer runs, or give "
                f"--ignore size (ignore= in Python)."
            )
        return f"With {count} stars, it has too few to compare. Use richer runs."


def too_few_systems(cause: str) -> TooFewSystemsError:
    """Return the error for a catalog that is too poor, given how many it has."""
    return TooFewSystemsError(
        f"A comparison needs at least {FEWEST_SYSTEMS} systems, and this cluster has "
        f"{cause}"
    )


def shared_out(found: dict[str, Fit], before: dict[str, Fit]) -> dict[str, Fit]:
    """Return new fits, which share what probability they had at a lower count.

    One that fails only at the higher count keeps its earlier fit.
    """
    if not any(before[name].n_compared for name in found):
        return found
    usable = {name: fit for name, fit in found.items() if fit.error is None}
    share = sum(before[name].probability for name in usable)
    return {k: replace(f, probability=share * f.probability) for k, f in usable.items()}
