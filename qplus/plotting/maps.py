"""The stars, with their tree and their merged binaries."""

import math

import astropy.units as u
import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, ListedColormap, LogNorm
from matplotlib.ticker import MaxNLocator
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

from qplus.cluster.cluster import Cluster
from qplus.cluster.facts import center_of, is_on_sky, member_counts, outside_positions
from qplus.geometry import Floats
from qplus.measures.common import in_parsecs
from qplus.plotting import style
from qplus.result.result import Result

# Beyond this, marks would merge into a blot, so an image of their density is drawn.
_MOST_MARKS = 20_000
_PIXELS = 500
_MOST_RINGS = 1000
_UNSEEN, _DROPPED, _EDGE = "0.88", "0.62", "0.45"
# Pale enough for black stars to show on all of it.
_COMPLETENESS = LinearSegmentedColormap.from_list(
    "completeness", ["#f5954a", "white"]
).with_extremes(bad=_UNSEEN)


def stars(source: Result | Cluster, ax: Axes | None = None) -> Axes:
    """Draw the systems, their minimum spanning tree, and which were merged.

    On the sky, east is to the left. Beyond 20,000 systems, their density is drawn, with
    only those edges that are longer than its pixels. Positions in space are seen along
    z. With a selection, the footprint is outlined, the completeness shaded, and the
    stars that it left out are faint.

    Parameters
    ----------
    source : `~qplus.Result` or `~qplus.Cluster`
    ax : `~matplotlib.axes.Axes`, optional

    Returns
    -------
    `~matplotlib.axes.Axes`

    Examples
    --------
    >>> import qplus.plotting
    >>> from matplotlib.figure import Figure
    >>> result = qplus.analyze(qplus.models.fractal(1.6, 5, 3, seed=1))
    >>> ax = qplus.plotting.stars(result, Figure().subplots())
    """
    ax = style.axes_or_new(ax)
    systems = source.systems if isinstance(source, Result) else source
    positions = in_parsecs(systems.positions[:, :2])
    points, edges = positions.value, systems.mst_edges
    size, is_many = style.marker_size(len(points)), len(points) > style.MOST_VECTORS
    if len(points) > _MOST_MARKS:
        pixel = _draw_density(ax, points)
        edges = edges[in_parsecs(systems.mst_lengths).value > 2 * pixel][-_MOST_MARKS:]
    else:
        marks = {"ms": size, "mew": 0, "rasterized": is_many, "zorder": 3}
        ax.plot(*points.T, "o", color="black", label="System", **marks)
    # One line with gaps draws far faster than a line for each edge.
    path = np.pad(points[edges], [(0, 0), (0, 1), (0, 0)], constant_values=np.nan)
    line = {"lw": min(size / 3, 0.8), "rasterized": is_many}
    ax.plot(*path.reshape(-1, 2).T, color=style.SKY, label="Spanning tree", **line)
    merged = points[member_counts(systems) > 1]
    if 0 < len(merged) <= _MOST_RINGS:
        rings = {"ms": size + 2.5, "mfc": "none", "mew": 0.7, "zorder": 4}
        ax.plot(*merged.T, "o", color=style.RED, label="Merged stars", **rings)
    elif len(merged):
        ax.plot([], [], " ", label=f"{len(merged):,} merged, not marked")

    frame_map(ax, points, positions.unit, on_sky=is_on_sky(systems))
    if systems.selection is not None:
        _draw_selection(ax, systems, positions.unit)
        _draw_outside(ax, in_parsecs(outside_positions(systems)).value, size)
    _add_sky_axes(ax, systems)
    ax.legend(
        loc="upper center",
        ncols=5,
        fontsize=7,
        columnspacing=0.7,
        handlelength=1.3,
        handletextpad=0.3,
        frameon=systems.selection is not None,
        edgecolor="none",
    ).set_in_layout(False)
    return ax


def frame_map(ax: Axes, points: Floats, unit: u.UnitBase, *, on_sky: bool) -> None:
    """Give a map square axes, their labels and a scale bar."""
    low, high = points.min(axis=0), points.max(axis=0)
    (x, y), half = (low + high) / 2, 0.6 * (high - low).max()
    ax.set_xlim(x - half, x + half)
    ax.set_ylim(y - half, y + half)
    ax.set_aspect("equal")
    ax.xaxis.set_inverted(on_sky)
    names = ("Offset east", "Offset north") if on_sky else ("x", "y")
    ax.set(xlabel=style.label(names[0], unit), ylabel=style.label(names[1], unit))
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10]))
    add_scale_bar(ax, half, unit)


def add_scale_bar(ax: Axes, half: float, unit: u.UnitBase) -> None:
    """Draw a round length on a map that is twice ``half`` wide."""
    decade = 10 ** math.floor(math.log10(half / 2))
    length = max(n * decade for n in (1, 2, 5) if n * decade <= half / 2)
    text = f"{length:g} {unit}".strip()
    ax.add_artist(
        AnchoredSizeBar(ax.transData, length, text, "lower left", 0.4, frameon=False)
    )


def _draw_density(ax: Axes, points: Floats) -> float:
    """Draw the count in each pixel, and return the pixels' size."""
    low, pixel = points.min(axis=0), np.ptp(points, axis=0).max() / _PIXELS
    column, row = ((points - low) / pixel).astype(int).clip(max=_PIXELS - 1).T
    counts = np.bincount(row * _PIXELS + column, minlength=_PIXELS**2)
    high = low + pixel * _PIXELS
    image = ax.imshow(
        np.ma.masked_equal(counts, 0).reshape(_PIXELS, _PIXELS),
        cmap=ListedColormap(colormaps["Greys"](np.linspace(0.35, 1, 64))),
        norm=LogNorm(1, max(counts.max(), 10)),
        origin="lower",
        extent=(low[0], high[0], low[1], high[1]),
        zorder=3,
    )
    ax.figure.colorbar(image, ax=ax, label="Systems per pixel", shrink=0.6)
    return float(pixel)


def _draw_selection(ax: Axes, systems: Cluster, unit: u.UnitBase) -> None:
    """Shade where the survey is incomplete or did not look, and outline the rest."""
    low, high = np.sort([ax.get_xlim(), ax.get_ylim()]).T
    x, y = np.linspace(low, high, _PIXELS).T
    shares = systems.completeness(np.stack(np.meshgrid(x, y), axis=-1) << unit)
    is_seen, limits = shares > 0, {"xlim": ax.get_xlim(), "ylim": ax.get_ylim()}
    placing = {"origin": "lower", "extent": (x[0], x[-1], y[0], y[-1]), "zorder": 0}
    is_even = len(np.unique(shares[is_seen])) <= 1
    image = ax.imshow(
        np.ma.masked_array(np.ones_like(shares) if is_even else shares, ~is_seen),
        cmap=_COMPLETENESS,
        vmin=0,
        vmax=1,
        **placing,
    )
    if not is_even:
        ax.figure.colorbar(image, ax=ax, label="Completeness", shrink=0.6)
    if not is_seen.all():
        ax.contour(x, y, is_seen, [0.5], colors=_EDGE, linewidths=0.6, zorder=1)
        ax.fill([], [], fc=_UNSEEN, ec=_EDGE, lw=0.6, label="Not seen")
    ax.set(**limits)


def _draw_outside(ax: Axes, points: Floats, size: float) -> None:
    """Mark the dropped stars that fall on the map, or an even sample of very many."""
    low, high = np.sort([ax.get_xlim(), ax.get_ylim()]).T
    points = points[((points > low) & (points < high)).all(axis=1)]
    if len(points):
        points = points[:: math.ceil(len(points) / _MOST_MARKS)]
        marks = {"ms": size, "mew": 0, "rasterized": len(points) > style.MOST_VECTORS}
        ax.plot(*points.T, "o", color=_DROPPED, label="Dropped", **marks)


def _add_sky_axes(ax: Axes, systems: Cluster) -> None:
    """Say where on the sky the origin is, and give angles beside lengths."""
    if (center := center_of(systems)) is not None:
        where = f"RA {center.ra.deg:.3f}°, Dec {center.dec.deg:+.3f}°"
        ax.set_xlabel(f"{ax.get_xlabel()} of {where}")
    if is_on_sky(systems) and systems.distance is not None:
        degree = systems.distance.to_value(u.pc) * math.pi / 180
        conversions = (lambda pc: pc / degree, lambda angle: angle * degree)
        ax.secondary_xaxis("top", functions=conversions).set_xlabel("Offset east (deg)")
