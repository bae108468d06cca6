"""A comparison's options, checked once; and the comparison of one cluster."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from importlib import metadata
from typing import Any, Self

import astropy.units as u
import numpy as np
from astropy.table import Table

from qplus.cluster.cluster import Cluster
from qplus.cluster.derived import in_dimensions
from qplus.cluster.pruning import check_has_lengths
from qplus.comparison.comparison import Comparison
from qplus.comparison.families import DEFAULT_FAMILIES, resolve_family, wording_of
from qplus.comparison.fit import Fit
from qplus.comparison.observing import (
    FEWEST_SYSTEMS,
    MOST_STARS,
    Observed,
    may_be_selected,
    observed,
    too_few,
)
from qplus.comparison.records import WORDING
from qplus.comparison.snapshots import Snapshots
from qplus.comparison.weighing import weigh
from qplus.core.arguments import as_count, as_length, as_seed, as_tuple
from qplus.core.errors import QPlusError, TooFewSystemsError, listed
from qplus.core.fingerprints import fingerprint
from qplus.core.plugins import Plugin, sources
from qplus.core.version import __version__
from qplus.core.wording import Wording, merged
from qplus.geometry.pruning import Chance, as_chance
from qplus.models.twins import Observation, Range
from qplus.parallel.engine import Engine
from qplus.result.record import Record, as_table
from qplus.selection.selection import Selection, as_selection

# By default the candidates share this many twins: what a few seconds allow. Fewer than
# the least cannot give a p-value under 0.01.
_TWINS, _LEAST_TWINS, _MOST_TWINS, _FEWEST_ALLOWED = 2400, 120, 1200, 40
# Snapshots within this factor of each other in stars are compared at one count.
_ALIKE_IN_STARS = 1.5
# With a selection, a snapshot needs stars to spare. This is our guess at its losses.
_SEEN_IF_SELECTED = 0.4


@dataclass(frozen=True)
class Contest:
    """Everything but the cluster that decides a comparison. See `qplus.compare`."""

    candidates: list[Plugin]
    contamination: Range
    twins: int
    pruning: tuple[u.Quantity, Chance] | None
    seed: int
    selection: Selection | None
    #: The candidates' fingerprint, noted before any has run and perhaps changed itself.
    options: str

    @classmethod
    def checked(
        cls,
        *,
        families: Any,
        simulations: Sequence[Plugin],
        contamination: Any,
        twins: int | None,
        prune: bool,
        threshold: Any,
        chance: Chance,
        seed: Any,
        selection: Any,
    ) -> Self:
        """Return the contest for these arguments, whose simulations are loaded."""
        if families is None:
            families = () if simulations else DEFAULT_FAMILIES
        candidates = [*map(resolve_family, as_tuple(families)), *simulations]
        _check_names(candidate.name for candidate in candidates)
        if twins is None:
            twins = default_twins(len(candidates))
        pruning = as_length(threshold, "threshold", "0.03pc"), as_chance(chance)
        return cls(
            candidates,
            _as_shares(contamination),
            as_count(twins, "The number of twins", _FEWEST_ALLOWED),
            pruning if prune else None,
            as_seed(seed),
            as_selection(selection),
            fingerprint(candidates),
        )

    @property
    def wording(self) -> Wording:
        """What the columns and the families' parameters are called."""
        return merged([WORDING, wording_of(self.candidates)])

    def table(self, records: Sequence[Record]) -> Table:
        """Return records of this contest as a table."""
        return as_table(records, self.provenance(), self.wording)

    def provenance(self) -> dict[str, Any]:
        """Return what a reader needs to repeat the comparison, as plain data."""
        threshold, chance = self.pruning or (None, None)
        packages = "astropy", "numpy", "scipy", "scikit-learn"
        families = [c for c in self.candidates if not isinstance(c.target, Snapshots)]
        return {
            "versions": {"qplus": __version__}
            | {name: metadata.version(name) for name in packages},
            "plugins": {"families": sources(families)},
            "seed": self.seed,
            "settings": {
                "simulations": [c.name for c in self.candidates if c not in families],
                "candidate_options": self.options,
                "twins": self.twins,
                "contamination": list(self.contamination),
                "prune": self.pruning is not None,
                "threshold": None if threshold is None else str(threshold),
                "chance": chance,
                "selection": self.selection and repr(self.selection),
            },
        }

    def run(
        self, cluster: Cluster, engine: Engine, progress: bool | None
    ) -> Comparison:
        """Compare one cluster."""
        flat = in_dimensions(cluster, 2)
        if len(flat) < FEWEST_SYSTEMS:
            raise too_few(len(flat), was_pruned=False)
        if self.pruning is not None:
            check_has_lengths(flat)
        whole = self._observed(flat, min(len(flat), MOST_STARS))
        fits = self._fits(flat, whole, engine, progress)
        for each in self.candidates:
            if isinstance(each.target, Snapshots):
                fits[each.name] = replace(fits[each.name], details=each.target.details)
        meta = replace(self, selection=cluster.selection).provenance()
        return Comparison(
            cluster=flat,
            fits=_ranked(fits),
            meta=meta,
            wording=self.wording,
            _may_be_selected=may_be_selected(whole, np.random.default_rng(self.seed)),
        )

    def _fits(
        self, cluster: Cluster, whole: Observed, engine: Engine, progress: bool | None
    ) -> dict[str, Fit]:
        """Return each candidate's fit, at the highest count at which it was judged.

        A small snapshot meets the others at its own count, where neither has more to
        show. The rest then share their probability out again at a higher one.
        """
        counts = {c.name: _most_stars(c, cluster) for c in self.candidates}
        fits = {c.name: Fit(error=_why_unusable(c)) for c in self.candidates}
        left = [c for c in self.candidates if counts[c.name] >= FEWEST_SYSTEMS]
        while left:
            count = min(counts[c.name] for c in left)
            is_whole = count == whole.observation.count + whole.strays
            try:
                catalog = whole if is_whole else self._observed(cluster, count)
            except TooFewSystemsError:  # pruning leaves too few of so small a sample
                left = [c for c in left if counts[c.name] > count]
                continue
            (found,) = weigh([catalog], left, self.twins, self.seed, engine, progress)
            fits |= _shared_out(found, fits)
            left = [c for c in left if found[c.name].error is None]
            left = [c for c in left if counts[c.name] >= _ALIKE_IN_STARS * count]
        return fits

    def _observed(self, cluster: Cluster, count: int) -> Observed:
        rng = np.random.default_rng(self.seed)
        return observed(cluster, count, self.contamination, self.pruning, rng)


def default_twins(candidates: int) -> int:
    """Return how many twins to make of each of so many candidates."""
    return min(max(_TWINS // candidates, _LEAST_TWINS), _MOST_TWINS)


def _most_stars(candidate: Plugin, cluster: Cluster) -> int:
    """Return the most stars at which a candidate can be compared with the cluster."""
    most, target = min(len(cluster), MOST_STARS), candidate.target
    if not isinstance(target, Snapshots):
        return most
    seen = 1 if cluster.selection is None else _SEEN_IF_SELECTED
    return 0 if target.error else min(most, int(seen * target.n_stars))


def _shared_out(found: dict[str, Fit], before: dict[str, Fit]) -> dict[str, Fit]:
    """Return new fits, which share what probability they had at a lower count.

    One that fails only at the higher count keeps its earlier fit.
    """
    if not any(before[name].n_compared for name in found):
        return found
    usable = {name: fit for name, fit in found.items() if fit.error is None}
    share = sum(before[name].probability for name in usable)
    return {k: replace(f, probability=share * f.probability) for k, f in usable.items()}


def _why_unusable(candidate: Plugin) -> str | None:
    target = candidate.target
    if not isinstance(target, Snapshots):
        return None
    return target.error or f"With {target.n_stars} stars, it has too few to compare."


def _ranked(fits: dict[str, Fit]) -> dict[str, Fit]:
    usable = [name for name, fit in fits.items() if fit.error is None]
    if not usable:
        name, fit = next(iter(fits.items()))
        raise QPlusError(f"No candidate can be used. {name}: {fit.error}")
    total = sum(fits[name].probability for name in usable)
    usable.sort(key=lambda name: -fits[name].probability)
    ranked = {
        k: replace(fits[k], probability=fits[k].probability / total) for k in usable
    }
    return ranked | {name: fit for name, fit in fits.items() if name not in ranked}


def _check_names(names: Iterable[str]) -> None:
    counts = Counter(names)
    if not counts:
        raise QPlusError(
            "There is nothing to compare with. Name a family or a simulation."
        )
    if repeated := [name for name, count in counts.items() if count > 1]:
        raise QPlusError(
            f"Two candidates are called {listed(repeated)}. Rename or omit one."
        )


def _as_shares(contamination: Any) -> Range:
    if contamination is None:
        return Observation.contamination
    try:
        low, high = np.broadcast_to(u.Quantity(contamination, u.one).value, 2)
        if 0 <= low <= high <= 0.9:
            return float(low), float(high)
    except (TypeError, ValueError):
        pass
    raise QPlusError(
        f"The contamination must be a share from 0 to 0.9, or two with the lower "
        f"first; got {contamination!r}."
    )
