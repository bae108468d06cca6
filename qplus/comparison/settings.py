"""A comparison's options, checked once and with their candidates loaded."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from importlib import metadata
from typing import Any, Self

import astropy.units as u
from astropy.table import Table

from qplus.cluster.within import Within
from qplus.comparison.families import DEFAULT_FAMILIES, resolve_family, wording_of
from qplus.comparison.grid import Grid
from qplus.comparison.observing import PHYSICAL
from qplus.comparison.records import WORDING
from qplus.comparison.snapshots import Snapshots
from qplus.core.arguments import as_count, as_length, as_seed, as_share_range, as_tuple
from qplus.core.errors import QPlusError, listed, suggestion
from qplus.core.fingerprints import fingerprint
from qplus.core.plugins import Plugin, sources
from qplus.core.version import __version__
from qplus.core.wording import Wording, merged
from qplus.geometry.pruning import Chance, as_chance
from qplus.measures.running import resolve_measures
from qplus.models.twins import Observation, Range
from qplus.result.record import Record, as_table
from qplus.selection.selection import Selection, as_selection

# By default the candidates share this many twins: what a few seconds allow. A grid has
# as many to itself. Fewer than the least cannot give a p-value under 0.01.
_TWINS, _LEAST_TWINS, _MOST_TWINS, _FEWEST_ALLOWED = 2400, 120, 1200, 40


@dataclass(frozen=True)
class Settings:
    """Everything but the cluster that decides a comparison. See `qplus.compare`."""

    candidates: list[Plugin]
    contamination: Range
    #: Of each candidate, and of each grid.
    twins: int
    grid_twins: int
    #: Those of size, masses and motions that are not to be ignored.
    physical: frozenset[str]
    measures: list[Plugin]
    within: Within | None
    pruning: tuple[u.Quantity, Chance] | None
    seed: int
    selection: Selection | None
    #: The plugins' fingerprint, noted before any has run and perhaps changed itself.
    options: str

    @classmethod
    def checked(
        cls,
        *,
        families: Any,
        simulations: Sequence[Plugin],
        contamination: Any,
        twins: int | None,
        ignore: Any,
        measures: Any,
        within: Within | None,
        prune: bool,
        threshold: Any,
        chance: Chance,
        seed: Any,
        selection: Any,
    ) -> Self:
        """Return the settings, given the snapshots and the grids already loaded."""
        if families is None:
            families = () if simulations else DEFAULT_FAMILIES
        candidates = [*map(resolve_family, as_tuple(families)), *simulations]
        _check_names(candidate.name for candidate in candidates)
        if twins is None:
            shared = min(max(_TWINS // len(candidates), _LEAST_TWINS), _MOST_TWINS)
            counts = shared, _TWINS
        else:
            counts = (as_count(twins, "The number of twins", _FEWEST_ALLOWED),) * 2
        if contamination is None:
            contamination = Observation.contamination
        pruning = as_length(threshold, "threshold", "0.03pc"), as_chance(chance)
        plugins = resolve_measures(as_tuple(measures))
        return cls(
            candidates,
            as_share_range(contamination, "contamination", (0, 0.9)),
            *counts,
            _not_ignored(as_tuple(ignore)),
            plugins,
            within,
            pruning if prune else None,
            as_seed(seed),
            as_selection(selection),
            fingerprint([*candidates, *plugins]),
        )

    @property
    def wording(self) -> Wording:
        """What the columns and the families' parameters are called."""
        return merged([WORDING, wording_of(self.candidates)])

    def table(self, records: Sequence[Record]) -> Table:
        """Return records that were made with these settings as a table."""
        return as_table(records, self.provenance(), self.wording)

    def provenance(self) -> dict[str, Any]:
        """Return what a reader needs to repeat the comparison, as plain data."""
        threshold, chance = self.pruning or (None, None)
        packages = "astropy", "numpy", "scipy", "scikit-learn"
        simulations = [c for c in self.candidates if isinstance(c.target, Snapshots)]
        grids = [c for c in self.candidates if isinstance(c.target, Grid)]
        families = [c for c in self.candidates if c not in (*simulations, *grids)]
        return {
            "versions": {"qplus": __version__}
            | {name: metadata.version(name) for name in packages},
            "plugins": {
                "families": sources(families),
                "measures": sources(self.measures),
            },
            "seed": self.seed,
            "settings": {
                "simulations": [c.name for c in simulations],
                "runs": {c.name: len(c.target.members) for c in simulations},
                "grids": [c.name for c in grids],
                "ignore": [kind for kind in PHYSICAL if kind not in self.physical],
                "within": self.within and str(self.within),
                "candidate_options": self.options,
                "twins": self.twins,
                "contamination": list(self.contamination),
                "prune": self.pruning is not None,
                "threshold": None if threshold is None else str(threshold),
                "chance": chance,
                "selection": self.selection and repr(self.selection),
            },
        }


def _not_ignored(ignored: Sequence[Any]) -> frozenset[str]:
    if unknown := [each for each in ignored if each not in PHYSICAL]:
        raise QPlusError(
            f"Cannot ignore {unknown[0]!r}. Choose among {listed(PHYSICAL)}."
            f"{suggestion(str(unknown[0]), PHYSICAL)}"
        )
    return frozenset(PHYSICAL).difference(ignored)


def _check_names(names: Iterable[str]) -> None:
    counts = Counter(names)
    if not counts:
        raise QPlusError(
            "There is nothing to compare with. Name a family, a simulation or a grid."
        )
    if repeated := [name for name, count in counts.items() if count > 1]:
        raise QPlusError(
            f"Two candidates are called {listed(repeated)}. Rename or omit one."
        )
