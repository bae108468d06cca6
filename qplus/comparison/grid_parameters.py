"""A grid's parameters, and how far it can be trusted with each."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from qplus.comparison.features import Features
from qplus.comparison.fit import Fit, GridReport
from qplus.comparison.grid import Grid
from qplus.comparison.parameters import fit_of, posterior_of
from qplus.comparison.scales import Scale
from qplus.comparison.synthetic_likelihood import between_points
from qplus.comparison.twins import Twins
from qplus.core.errors import QPlusError, listed
from qplus.geometry import Floats
from qplus.inference.network import Float32

# Our choices. A parameter is not constrained if this share of its variance is left,
# and otherwise is at the edge if this share of its draws are.
_VARIANCE_LEFT, _AT_EDGE = 0.5, 0.2


class GridParameters:
    """The parameters of a grid's twins. It ends where its usable snapshots do."""

    def __init__(self, grid: Grid, twins: Twins) -> None:
        self._grid, self._twins, self._rows = grid, twins, twins.parameters[:, 0]
        self._usable = np.setdiff1d(np.arange(len(grid.snapshots)), [*twins.errors])
        self._scales = {
            name: Scale.of_grid(own[self._usable])
            for name, own in grid.parameters.items()
            if np.ptp(own[self._usable])
        }
        if not self._scales:
            raise QPlusError(
                f"The snapshots that can be used have one value of "
                f"{listed(grid.parameters)}. Mend the others. Of the first: "
                f"{next(iter(twins.errors.values()))}"
            )
        self._places = np.column_stack(
            [
                s.place_of(grid.parameters[k][self._rows])
                for k, s in self._scales.items()
            ]
        )

    def filled_in(
        self, kinds: Mapping[str, Float32], rng: np.random.Generator
    ) -> dict[str, Float32]:
        """Return each kind of summary as if the grid had snapshots between points."""
        rows, scales = np.hstack([*kinds.values()]), [*self._scales.values()]
        rows = between_points(rows, self._places, scales, self._twins.runs, rng)
        ends = np.cumsum([each.shape[1] for each in kinds.values()])
        return dict(zip(kinds, np.hsplit(rows, ends[:-1]), strict=True))

    def fit(self, features: Features, rng: np.random.Generator) -> Fit:
        """Return the estimates and the samples, with a report on the snapshots."""
        grid, scales, runs = self._grid, self._scales, self._twins.runs
        posterior = posterior_of(self._places, scales, features, runs, rng)
        fit = fit_of(posterior, scales, grid.units)
        estimates, trials = {}, {}
        for column, (name, scale) in enumerate(scales.items()):
            doubts = _doubts(posterior.draws[:, column], self._places[:, column], scale)
            estimates[name] = replace(fit.estimates[name], flags=doubts)
            trials[name] = scale.value_at(posterior.trials[..., column])
        ranges = {name: grid.parameters[name][self._usable] for name in scales}
        gave_twins = np.isin(self._usable, self._rows)
        errors = [
            (grid.snapshots[k].name, why) for k, why in self._twins.errors.items()
        ]
        n_of_runs = sum(map(self._is_of_runs, scales))
        details = {
            "n_runs": len(np.unique(grid.runs[self._rows])),
            "n_snapshots": int(gave_twins.sum()),
            "n_sparse": int((~gave_twins).sum()),
            "n_unusable": len(errors),
        }
        n_runs = len(np.unique(grid.runs[self._usable]))
        report = GridReport(ranges, gave_twins, errors, trials, n_of_runs, n_runs)
        return replace(fit, estimates=estimates, details=details, _grid=report)

    def _is_of_runs(self, name: str) -> bool:
        runs = self._grid.runs
        pairs = np.unique(np.c_[runs, self._grid.parameters[name]], axis=0)
        return len(pairs) == len(np.unique(runs))


def _doubts(draws: Floats, twins: Floats, scale: Scale) -> dict[str, str]:
    """Return the flags of a posterior, given the places of its draws and the twins."""
    # That of an even prior over the whole grid.
    if draws.var() > _VARIANCE_LEFT * (1 + 2 * scale.margin) ** 2 / 12:
        return {
            "unconstrained": "The data remove under half of the variance over the "
            "grid, so the interval mostly repeats the grid's range. Do not quote it as "
            "a measurement."
        }
    if max(np.mean(draws <= twins.min()), np.mean(draws >= twins.max())) > _AT_EDGE:
        return {
            "grid_edge": "The truth may lie beyond the snapshots that gave twins. "
            "Quote only a limit, or extend the grid."
        }
    return {}
