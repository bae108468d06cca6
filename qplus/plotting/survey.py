"""Many clusters at once."""

import json
import os
from functools import partial
from typing import Any

import numpy as np
from astropy.table import Table
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qplus.core.errors import QPlusError
from qplus.estimators.parameters import PARAMETERS
from qplus.geometry import Floats
from qplus.models.box_fractal import WORDING
from qplus.plotting import style
from qplus.plotting.comparison_survey import draw_comparisons
from qplus.plotting.files import new_figure
from qplus.plotting.names import name_points
from qplus.plotting.plane import draw_models
from qplus.plotting.records import flagged, having
from qplus.plotting.series import draw_series, is_series
from qplus.posterior.model_checking import MISFIT, UNTESTED

_VERDICTS: dict[str, dict[str, Any]] = {
    "substructured": {"marker": "o", "mfc": "black"},
    "inconclusive": {"marker": "D", "mfc": "white"},
    "smooth": {"marker": "s", "mfc": style.GRAY},
}
_MOST_NAMED = 25


def overview(
    records: Table,
    path: str | os.PathLike[str] | None = None,
    *,
    overwrite: bool = False,
) -> Figure:
    """Draw `d_against_l`, if any cluster has them, beside `m_against_s`.

    Each further parameter that an estimator provided is drawn against the star count.
    For the table of ``qplus compare``, each cluster's probabilities are drawn instead;
    or its parameters, if there is only one candidate.

    Snapshots at several times are drawn as a :doc:`series </series>`: *Q*, the excess
    and any added measures against ``time``, with a track for each ``run``, and the
    tracks on the plane of `m_against_s`.

    Parameters
    ----------
    records : `~astropy.table.Table`
        From `qplus.analyze_many`, or a saved survey.
    path, overwrite : optional
        As in `qplus.Result.plot`.

    Returns
    -------
    `~matplotlib.figure.Figure`

    Examples
    --------
    >>> import qplus.plotting
    >>> clusters = [qplus.models.fractal(D, 5, 3, seed=1) for D in (1.3, 2)]
    >>> records = qplus.analyze_many(clusters)
    >>> qplus.plotting.overview(records, "all.pdf")  # doctest: +SKIP
    """
    if "candidate" in records.colnames:
        return draw_comparisons(records, path, overwrite)
    if is_series(records, "time"):
        return draw_series(records, "time", path, overwrite)
    panels: list[Any] = [d_against_l] if _fitted(having(records, "D", "L")) else []
    panels += [m_against_s]
    panels += [partial(_against_count, name) for name in _other_parameters(records)]
    with new_figure((4.8 * len(panels), 4.9), path, overwrite=overwrite) as figure:
        for panel, ax in zip(
            panels, figure.subplots(1, len(panels), squeeze=False)[0], strict=True
        ):
            panel(records, ax)
    return figure


def d_against_l(records: Table, ax: Axes | None = None) -> Axes:
    """Draw each cluster's D against its L. Smooth ones have neither.

    An arrow marks a lower limit. Clusters that no box fractal fits are only counted,
    and a ring marks one whose fit could not be tested.

    Parameters
    ----------
    records : `~astropy.table.Table`
    ax : `~matplotlib.axes.Axes`, optional

    Returns
    -------
    `~matplotlib.axes.Axes`

    Examples
    --------
    >>> import qplus.plotting
    >>> from matplotlib.figure import Figure
    >>> clusters = [qplus.models.fractal(D, 5, 3, seed=1) for D in (1.3, 2)]
    >>> records = qplus.analyze_many(clusters)
    >>> ax = qplus.plotting.d_against_l(records, Figure().subplots())
    """
    if not len(estimated := having(records, "D", "L")):
        raise QPlusError(
            "No cluster has an estimate of D and L, so there is none to draw."
        )
    ax, rows = style.axes_or_new(ax), _fitted(estimated)
    D, D_err, L, L_err, limit = (
        style.floats(rows, k) for k in ("D", "D_err", "L", "L_err", "L_min")
    )
    is_limit = np.isfinite(limit)
    L, L_err = np.where(is_limit, limit, L), np.where(is_limit, 0.3, L_err)
    bars = {"fmt": "none", "color": style.GRAY, "lw": 0.6, "capsize": 0}
    if len(rows) <= style.MOST_VECTORS / 10:
        ax.errorbar(*(a[~is_limit] for a in (L, D, D_err, L_err)), **bars)
    if is_limit.any():
        limits = (a[is_limit] for a in (L, D, D_err, L_err))
        ax.errorbar(*limits, xlolims=True, **bars | {"capsize": 2})
    if misfits := len(estimated) - len(rows):
        ax.plot([], [], " ", label=f"{misfits:,} left out: no box fractal fits")
    if (untested := flagged(rows, UNTESTED)).any():
        ring = {
            "ms": 2.4 * style.marker_size(len(rows)),
            "mfc": "none",
            "mec": style.ORANGE,
        }
        ax.plot(L[untested], D[untested], "o", label="fit not tested", **ring)
    _draw_clusters(ax, rows, L, D)
    ax.set(xlabel=WORDING.symbols["L"], ylabel=WORDING.symbols["D"])
    return ax


def m_against_s(records: Table, ax: Axes | None = None) -> Axes:
    """Draw each cluster's m_bar against its s_bar, over the families of models.

    An ellipse holds about 68% of the shipped library's fractals of one *D*, leaving out
    *C* = 1. The track is that of smooth spheres of 300 stars. A cross marks a cluster
    that no box fractal fits, whichever ellipse it is in.

    Parameters
    ----------
    records : `~astropy.table.Table`
    ax : `~matplotlib.axes.Axes`, optional

    Returns
    -------
    `~matplotlib.axes.Axes`

    Examples
    --------
    >>> import qplus.plotting
    >>> from matplotlib.figure import Figure
    >>> clusters = [qplus.models.fractal(D, 5, 3, seed=1) for D in (1.3, 2)]
    >>> records = qplus.analyze_many(clusters)
    >>> ax = qplus.plotting.m_against_s(records, Figure().subplots())
    """
    if not len(rows := having(records, "m_bar", "s_bar")):
        raise QPlusError("No cluster was analyzed, so there is none to draw.")
    ax = style.axes_or_new(ax)
    draw_models(ax, rows, style.COLORS, style.PINK)
    x, y = style.floats(rows, "s_bar"), style.floats(rows, "m_bar")
    if (misfit := flagged(rows, MISFIT)).any():
        cross = {"color": style.RED, "ms": 2 * style.marker_size(len(rows)), "mew": 0.7}
        ax.plot(x[misfit], y[misfit], "x", label="no box fractal fits", **cross)
    _draw_clusters(ax, rows, x, y)
    return ax


def _other_parameters(records: Table) -> list[str]:
    settings = records.meta.get("settings") or records.meta.get("SETTINGS") or "{}"
    names = json.loads(settings).get("parameters", [])
    return [name for name in names if name not in PARAMETERS and having(records, name)]


def _against_count(name: str, records: Table, ax: Axes) -> None:
    rows = having(records, name)
    x, y, error = (style.floats(rows, k) for k in ("n_systems", name, f"{name}_err"))
    ax.errorbar(x, y, error, fmt="none", color=style.GRAY, lw=0.6)
    ax.set(xscale="log", xlabel="Systems")
    ax.set_ylabel(rows[name].description or name, **style.AS_TYPED)
    _draw_clusters(ax, rows, x, y)


def _fitted(rows: Table) -> Table:
    return rows[~flagged(rows, MISFIT)]


def _draw_clusters(ax: Axes, rows: Table, x: Floats, y: Floats) -> None:
    size = 1.2 * style.marker_size(len(rows))
    for verdict, marker in _VERDICTS.items():
        if (chosen := np.asarray(rows["verdict"] == verdict)).any():
            look = {"ms": size, "mec": "black", "mew": size / 8, "zorder": 3, **marker}
            ax.plot(x[chosen], y[chosen], ls="none", label=verdict, **look)
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, columnspacing=1)
    if len(rows) <= _MOST_NAMED and "view" not in rows.colnames:
        name_points(ax, x, y, [str(name) for name in rows["name"]])
