"""An analysis's options, checked once and with their plugins loaded."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import astropy
import astropy.units as u
import numpy as np
import scipy
from astropy.table import Table

from qplus.cluster.pruning import DEFAULT_THRESHOLD, PRUNE_IN, PruneIn
from qplus.cluster.within import Within, as_within
from qplus.core.arguments import (
    as_dimensions,
    as_direction,
    as_length,
    as_seed,
    as_tuple,
)
from qplus.core.errors import QPlusError
from qplus.core.fingerprints import described, fingerprint
from qplus.core.plugins import Plugin, sources
from qplus.core.version import __version__
from qplus.core.wording import Wording
from qplus.estimators.running import (
    DEFAULT_ESTIMATORS,
    needed_measures,
    resolve_estimators,
)
from qplus.geometry.kernels import LARGE
from qplus.geometry.pruning import Chance, as_chance
from qplus.library import Library, as_library
from qplus.measures.running import RECORDED_MEASURES, resolve_measures
from qplus.result.record import Record, as_table
from qplus.result.wording import names_of
from qplus.selection.selection import Selection, as_selection


@dataclass(frozen=True)
class Settings:
    """Everything but the cluster that decides a result. See `qplus.analyze`."""

    prune: bool
    threshold: u.Quantity
    chance: Chance
    estimators: list[Plugin]
    #: The measures that the estimators see, and those wanted only for the result.
    measures: list[Plugin]
    extra_measures: list[Plugin]
    library: Library
    dimensions: int
    line_of_sight: tuple[float, ...] | None
    seed: int
    selection: Selection | None
    #: The plugins' options, noted before any has run and perhaps changed itself.
    options: dict[str, Any]
    within: Within | None = None
    prune_in: PruneIn = "space"
    #: From this many stars, pruning uses the compiled kernel.
    tuned_pruning_from: int = LARGE

    @classmethod
    def checked(
        cls,
        *,
        prune: bool = True,
        threshold: Any = DEFAULT_THRESHOLD,
        chance: Chance = "formula",
        prune_in: PruneIn = "space",
        estimators: Any = DEFAULT_ESTIMATORS,
        measures: Any = (),
        library: Any = None,
        dimensions: int = 2,
        line_of_sight: Any = None,
        seed: Any = 0,
        selection: Any = None,
        within: Any = None,
    ) -> Self:
        """Return the settings for these arguments of `qplus.analyze`."""
        if line_of_sight is not None and dimensions == 3:
            raise QPlusError(
                "In three dimensions there is no line of sight. Leave it out."
            )
        if prune_in not in PRUNE_IN:
            raise QPlusError(
                f"prune_in must be 'space' or 'projection'; got {prune_in!r}."
            )
        if prune_in == "projection" and dimensions == 3:
            raise QPlusError(
                "In three dimensions there is no projection to prune in. Leave out "
                "--prune-in (prune_in= in Python)."
            )
        library = as_library(library, dimensions)
        estimators = resolve_estimators(as_tuple(estimators))
        asked = resolve_measures(as_tuple(measures))
        # A measure passed as an object can be what a library or an estimator needs.
        by_name = {plugin.request: plugin for plugin in asked}
        names = [*library.meta["measures"], *needed_measures(estimators)]
        needed = resolve_measures(
            [*RECORDED_MEASURES, *(by_name.get(name, name) for name in names)]
        )
        extra = resolve_measures(asked, after=needed)
        return cls(
            prune=bool(prune),
            threshold=as_length(threshold, "threshold", "0.03pc"),
            chance=as_chance(chance),
            estimators=estimators,
            measures=needed,
            extra_measures=extra,
            library=library,
            dimensions=as_dimensions(dimensions),
            line_of_sight=None
            if line_of_sight is None
            else as_direction(line_of_sight),
            seed=as_seed(seed),
            selection=as_selection(selection),
            within=as_within(within),
            prune_in=prune_in,
            options={
                "estimators": [described(plugin.target) for plugin in estimators],
                "plugin_options": fingerprint([*estimators, *needed, *extra]),
            },
        )

    @cached_property
    def wording(self) -> Wording:
        """What the plugins call their outputs."""
        return names_of([*self.estimators, *self.measures, *self.extra_measures])

    def table(self, records: Sequence[Record]) -> Table:
        """Return records that were made with these settings as a table."""
        return as_table(records, self.provenance(), self.wording)

    def provenance(self) -> dict[str, Any]:
        """Return what a reader needs to repeat the analysis, as plain data."""
        measures = self.measures + self.extra_measures
        library = self.library.meta
        return {
            "versions": {
                "qplus": __version__,
                **{m.__name__: m.__version__ for m in (astropy, np, scipy)},
            },
            "plugins": {
                "measures": sources(measures),
                "estimators": sources(self.estimators),
            },
            "library": {
                "fingerprint": self.library.fingerprint,
                "states": len(self.library.states),
                **{key: library[key] for key in ("realizations", "seed")},
            },
            "seed": self.seed,
            "settings": {
                "prune": self.prune,
                "threshold": str(self.threshold),
                "chance": self.chance,
                "prune_in": self.prune_in,
                "dimensions": self.dimensions,
                "line_of_sight": self.line_of_sight,
                "selection": self.selection and repr(self.selection),
                "within": self.within and str(self.within),
                **self.options,
                "parameters": [k for p in self.estimators for k in p.target.provides],
            },
        }
