"""Snapshots in a series: each run's track against a column, such as the time."""

import itertools
import math
import os
import re
import warnings
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from astropy.table import Table
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from qplus.core.errors import QPlusWarning, counted
from qplus.geometry import Floats, Indices
from qplus.io.cells import texts
from qplus.plotting import style
from qplus.plotting.files import new_figure
from qplus.plotting.plane import draw_models
from qplus.plotting.records import having

_LABELS = {"Q": "$Q$", "substructure_excess": "Substructure excess"}
# Between these two in a record are the measures that were asked for, and then these.
_BEFORE, _AFTER = "mean_edge", "substructure_excess"
_DETAILS = ("PC1", "PC2", "typicality", "rival")
_SHAPES = "osD^v"
# Six colors and five shapes tell thirty runs apart.
_MOST_NAMED = len(style.COLORS) * len(_SHAPES)
_GRAYS = ("0.35", "0.5", "0.65", "0.8")
_PANEL, _PLANE = (3.3, 2.2), 4.8


class _Track(NamedTuple):
    """One run: the rows of each snapshot's views in order, and how it is drawn."""

    snapshots: list[Indices]
    look: dict[str, Any]


def is_series(records: Table, against: str) -> bool:
    """Tell whether the clusters have several values in a column, in one unit."""
    rows = having(records, against, "Q")
    if len(np.unique(style.floats(rows, against))) < 2:
        return False
    if _has_one_unit(rows, against):
        return True
    warnings.warn(
        f"Only some clusters have a unit for {against}, so they are not drawn against "
        f"it. Give it a unit in every file.",
        QPlusWarning,
        stacklevel=3,
    )
    return False


def draw_series(
    records: Table, against: str, path: str | os.PathLike[str] | None, overwrite: bool
) -> Figure:
    """Draw Q, the excess and any measures against a column, beside the plane."""
    rows = having(records, against, "Q")
    tracks, names = list(_tracks(rows, against)), [*_LABELS, *_measures(rows)]
    across = math.ceil(math.sqrt(len(names)) - 0.75)
    down = math.ceil(len(names) / across)
    size = _PANEL[0] * across + _PLANE, _PANEL[1] * down + 0.6
    with new_figure(size, path, overwrite=overwrite) as figure:
        left, right = figure.subfigures(1, 2, width_ratios=[size[0] - _PLANE, _PLANE])
        axes = left.subplots(down, across, sharex=True, squeeze=False).ravel()
        for ax, name in zip(axes, names, strict=False):
            _draw_against(ax, rows, tracks, against, name)
        for ax in axes[len(names) :]:
            ax.remove()
        for ax in axes[len(names) - across : len(names)]:
            ax.tick_params(labelbottom=True)
            ax.set_xlabel(_label(rows, against))
        # The plane is as tall as two panels, however many there are.
        plane = right.add_subplot(right.add_gridspec(down, 1)[:2, 0])
        _draw_plane(plane, rows, tracks, against)
        if 1 < len(tracks) <= _MOST_NAMED:
            _name_runs(figure, axes[0], size[0])
        if remarks := list(_remarks(records, rows, len(tracks), against)):
            figure.suptitle(" ".join(remarks), fontsize=8, **style.AS_TYPED)
    return figure


def _measures(rows: Table) -> list[str]:
    """Return each added measure's main column, but not its error, p-value and so on."""
    names, chosen = rows.colnames, [_BEFORE]
    if _BEFORE not in names or _AFTER not in names:
        return []
    for name in names[names.index(_BEFORE) + 1 : names.index(_AFTER)]:
        if name in _DETAILS:
            break
        stem = max((k for k in chosen if name.startswith(f"{k}_")), key=len, default="")
        # A measure that is asked for twice has its options in its name, as in _n20.
        is_variant = re.search(r"\d|_(true|false)$", name.removeprefix(stem))
        is_main = not stem or is_variant or {f"{name}_err", f"{name}_p"} & {*names}
        if is_main and rows[name].dtype.kind in "iuf":
            chosen.append(name)
    return [name for name in chosen[1:] if len(having(rows, name))]


def _has_one_unit(rows: Table, name: str) -> bool:
    if f"{name}_unit" not in rows.colnames:
        return True
    return len(set(texts(having(rows, name)[f"{name}_unit"]))) < 2


def _tracks(rows: Table, against: str) -> Iterator[_Track]:
    x = style.floats(rows, against)
    runs = texts(rows["run"]) if "run" in rows.colnames else [""] * len(rows)
    by_run: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for row, (run, name) in enumerate(zip(runs, texts(rows["name"]), strict=True)):
        by_run[run][name].append(row)
    kinds = ((color, shape) for shape in _SHAPES for color in style.COLORS)
    if len(by_run) > _MOST_NAMED:
        kinds = ((style.BLUE, ".") for _ in itertools.count())
    is_crowded = len(by_run) > len(style.COLORS)
    for (run, views), (color, shape) in zip(by_run.items(), kinds, strict=False):
        snapshots = sorted(map(np.array, views.values()), key=lambda each: x[each[0]])
        # Two snapshots at one time are not of one run, so no line may join them.
        is_one = len({x[each[0]] for each in snapshots}) == len(snapshots)
        look = {
            "color": color,
            "marker": shape,
            "ms": min(style.marker_size(2 * len(set(rows["name"]))), 3.5),
            "ls": "-" if is_one else "none",
            "lw": 0.6 if is_crowded else 1.1,
            "alpha": 0.7 if is_crowded else 1,
            "label": run or "?",
        }
        yield _Track(snapshots, look)


def _over_views(values: Floats, track: _Track) -> tuple[Floats, Floats]:
    """Return each snapshot's mean and sample standard deviation, skipping blanks."""
    known = [values[each][np.isfinite(values[each])] for each in track.snapshots]
    means = [each.mean() if len(each) else np.nan for each in known]
    scatters = [each.std(ddof=1) if len(each) > 1 else np.nan for each in known]
    return np.array(means), np.array(scatters)


def _draw_against(
    ax: Axes, rows: Table, tracks: list[_Track], against: str, name: str
) -> None:
    along, values = style.floats(rows, against), style.floats(rows, name)
    for track in tracks:
        x, (y, scatter) = _over_views(along, track)[0], _over_views(values, track)
        ax.plot(x, y, **track.look)
        color = track.look["color"]
        if "view" not in rows.colnames:
            error = _over_views(style.floats(rows, f"{name}_err"), track)[0]
            if len(tracks) <= len(style.COLORS):
                ax.errorbar(x, y, error, fmt="none", color=color, lw=0.6)
        elif track.look["ls"] == "none":
            ax.errorbar(x, y, scatter, fmt="none", color=color, lw=0.6)
        else:
            shade = 0.25 / math.sqrt(len(tracks))
            ax.fill_between(x, y - scatter, y + scatter, color=color, alpha=shade, lw=0)
    if name == "substructure_excess":
        ax.axhline(0, color=style.GRAY, ls="--", lw=0.8, zorder=0)
    if _is_logarithmic(along):
        ax.set_xscale("log")
        ax.xaxis.set(**_plain_ticks(along))
    ax.set_ylabel(_label(rows, name))


def _draw_plane(ax: Axes, rows: Table, tracks: list[_Track], against: str) -> None:
    """Draw the tracks over the models, with each snapshot colored by the column."""
    draw_models(ax, rows, _GRAYS, "0.3")
    ax.legend(loc="upper left")
    along = style.floats(rows, against)
    scale = LogNorm if _is_logarithmic(along) else Normalize
    norm = scale(along.min(), along.max())
    for track in tracks:
        (x, x_scatter), (y, y_scatter), (value, _) = (
            _over_views(style.floats(rows, name), track)
            for name in ("s_bar", "m_bar", against)
        )
        look = track.look
        ax.plot(x, y, **look | {"marker": "", "label": None})
        if len(tracks) <= len(style.COLORS):
            bars = {"color": look["color"], "lw": 0.5, "alpha": 0.6}
            ax.errorbar(x, y, y_scatter, x_scatter, fmt="none", **bars)
        marks = {"marker": look["marker"], "s": (1.5 * look["ms"]) ** 2, "lw": 0}
        dots = ax.scatter(x, y, c=value, norm=norm, cmap=style.COLORMAP, **marks)
        dots.set_zorder(3)
    beside = ax.inset_axes((1.03, 0, 0.035, 1))
    bar = ax.figure.colorbar(dots, cax=beside, label=_label(rows, against))
    if scale is LogNorm:
        bar.ax.yaxis.set(**_plain_ticks(along))


def _is_logarithmic(values: Floats) -> bool:
    """Tell whether values over a decade are spaced more evenly in the logarithm."""
    values = np.unique(values)
    if values[0] <= 0 or values[-1] < 10 * values[0]:
        return False
    gaps = [np.diff(each).max() / np.ptp(each) for each in (np.log(values), values)]
    return bool(gaps[0] < gaps[1])


def _plain_ticks(values: Floats) -> dict[str, Any]:
    """Return the ticks of a logarithmic axis, as 0.3, 1, 3 and so on."""
    is_wide = values.max() > 1e3 * values.min()
    return {
        "major_locator": LogLocator(subs=(1,) if is_wide else (1, 3)),
        "major_formatter": "{x:g}",
        "minor_formatter": NullFormatter(),
    }


def _label(rows: Table, name: str) -> str:
    unit = rows[name].unit
    if not _has_one_unit(rows, name):
        return f"{style.label(name)} (mixed units)"
    if f"{name}_unit" in rows.colnames and not unit:  # a CSV keeps it only there
        unit = texts(having(rows, name)[f"{name}_unit"])[0]
        bare = " (no unit given)" if name == "time" else ""
        return style.label(name) + (f" ({unit})" if unit else bare)
    return style.label(name, unit, _LABELS)


def _name_runs(figure: Figure, ax: Axes, width: float) -> None:
    lines = [line for line in ax.lines if line.get_marker() != "None"]
    names = [str(line.get_label()) for line in lines]
    # An entry takes about half an inch, and a sixteenth for each character.
    columns = max(int(width / (0.55 + max(map(len, names)) / 16)), 1)
    legend = figure.legend(
        lines, names, loc="outside lower center", ncols=columns, title="Run"
    )
    for text in legend.get_texts():
        text.set(**style.AS_TYPED)


def _remarks(records: Table, rows: Table, runs: int, against: str) -> Iterator[str]:
    if runs > _MOST_NAMED:
        yield f"{runs:,} runs."
    if "view" in rows.colnames:
        views = len(set(rows["view"]))
        yield f"Mean and standard deviation over {views:,} views."
    if missing := len(set(records["name"]) - set(rows["name"])):
        yield f"Left out {counted(missing, 'cluster')} with no {against} or no result."
