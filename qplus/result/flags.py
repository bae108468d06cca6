"""Flags: the reasons to doubt a result, each a short code and a sentence."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence

import astropy.units as u
import numpy as np

from qplus.cluster.cluster import Cluster, motions_read, shape_of
from qplus.cluster.facts import count_cut, is_on_sky, is_too_narrow
from qplus.cluster.pruning import Pruning
from qplus.core.errors import counted, listed
from qplus.core.plugins import Plugin
from qplus.estimators.base import Estimate
from qplus.estimators.parameters import limit_flags
from qplus.geometry.neighbors import sample_step
from qplus.geometry.points import central_distances, mean_on_circles
from qplus.models import box_fractal
from qplus.verdict.substructure import Substructure

# Round numbers of our choosing. They decide when to warn, and change no value.
_FEW_STARS = 50
_ELONGATED = 2.5
_OUTLIER_GAP = 1.5
_FEWEST_SOUGHT, _SHARE_SOUGHT = 3, 0.05
# Where the outer tenth doubles the radius of a simulated cluster, it moves Q by about
# 0.1. Outliers that are under 1% of the stars are too few to be a halo themselves.
_OUTER_SHARE, _HALO_EXTENT, _LEAST_IN_HALO = 0.1, 2, 0.01
_WIDE_FIELD = 20 * u.deg
_MANY_CLOSE_PAIRS = 0.1
_HEAVY_PRUNING = 0.4
_SLIGHT_LOSS, _NEARBY = 0.03, (1 / 4, 1 / 16, 1 / 64)
# Two sigma hold a fractal's L in 87% with a tenth of it cut, and in 72% with a fifth.
_DEEP_CUT = 0.15


def cluster_flags(
    systems: Cluster, pruning: Pruning | None, substructure: Substructure
) -> dict[str, str]:
    """Return the flags that concern the stars themselves."""
    flags = [*_shape_flags(systems, substructure), *_pruning_flags(systems, pruning)]
    motions = motions_read(systems)
    return _joined(flags) | ({} if motions is None else motions.flags)


def estimate_flags(
    estimates: Mapping[str, Estimate], of_fit: Mapping[str, str] | None = None
) -> dict[str, str]:
    """Return the estimators' flags, the test of fit's, and the paper's three limits."""
    flags = [flag for estimate in estimates.values() for flag in estimate.flags.items()]
    return _joined([*flags, *limit_flags(estimates), *(of_fit or {}).items()])


def selection_flags(systems: Cluster, plugins: Sequence[Plugin]) -> dict[str, str]:
    """Return a flag if a selection or a cut hides a part, and values assume not."""
    texts = [*_selection_caveats(systems, plugins), *_cut_caveats(systems, plugins)]
    return {"partly_seen": " ".join(texts)} if texts else {}


def _selection_caveats(systems: Cluster, plugins: Sequence[Plugin]) -> Iterator[str]:
    names = [name for p in plugins if p.ignores_selection for name in _outputs(p)]
    if systems.selection is None or not names:
        return
    if is_too_narrow(systems) or _share_lost(systems) >= _SLIGHT_LOSS:
        yield (
            f"The survey misses part of the cluster. The verdict allows for that, but "
            f"the gaps may pass for structure in {listed(dict.fromkeys(names))}. "
            f"Quote any such value only as describing the catalog."
        )


def _cut_caveats(systems: Cluster, plugins: Sequence[Plugin]) -> Iterator[str]:
    share = count_cut(systems) / (systems.n_stars + count_cut(systems))
    if share > _DEEP_CUT and any(plugin.kind == "estimator" for plugin in plugins):
        yield (
            f"The cut took {share:.0%} of the stars. The verdict allows for its edge, "
            f"but cutting into a fractal lowers L by more than its uncertainty covers. "
            f"Quote the estimates only as describing the stars that were kept."
        )


def _outputs(plugin: Plugin) -> list[str]:
    """Return an estimator's parameters as the summary calls them, or else its name."""
    provides = plugin.target.provides if plugin.kind == "estimator" else ()
    labels = {**box_fractal.WORDING.labels, **plugin.wording.labels}
    return [labels.get(name, name) for name in provides] or [plugin.name]


def _share_lost(systems: Cluster) -> float:
    """Return how far the selection near the stars falls short of its best."""
    positions = systems.positions[systems.order[:: sample_step(len(systems))]]
    best = np.quantile(systems.completeness(positions), 0.95)
    nearby = (
        mean_on_circles(systems.completeness, positions, share * systems.radius).mean()
        for share in _NEARBY
    )
    return 1 - min(nearby) / best


def _joined(flags: Iterable[tuple[str, str]]) -> dict[str, str]:
    """Join the texts of each code. A repeated sentence, such as advice, comes last."""
    sentences: dict[str, dict[str, None]] = {}
    for code, text in dict.fromkeys(flags):
        kept = sentences.setdefault(code, {})
        for sentence in re.split(r"(?<=\.) (?=[A-Z0-9])", text):
            kept.pop(sentence, None)
            kept[sentence] = None
    return {code: " ".join(parts) for code, parts in sentences.items()}


def _shape_flags(systems: Cluster, test: Substructure) -> Iterator[tuple[str, str]]:
    if len(systems) < _FEW_STARS:
        yield (
            "few_stars",
            f"With only {len(systems)} systems, every number is rough. Try a deeper "
            f"list of members, or a looser cut on them.",
        )
    if test.needs_footprint:
        yield (
            "needs_footprint",
            "The edge of the survey may be all that makes this cluster look clumpy. "
            "Try again with the survey's --footprint (selection= in Python).",
        )
    if test.axis_ratio >= _ELONGATED:
        yield (
            "elongated",
            f"The cluster is elongated ({test.axis_ratio:.1f}:1). That lowers Q, and "
            f"biases the published method's D and L, which assume a round region. Try "
            f"its parts one at a time, with --where.",
        )

    yield from _radius_flags(systems)
    yield from projection_flags(systems)


def _radius_flags(systems: Cluster) -> Iterator[tuple[str, str]]:
    """Yield a flag if a few far stars set the radius, and one if a sparse halo does."""
    shape = shape_of(systems)
    n, radii = len(systems), shape.radii[shape.order]

    def radius_without(count: int) -> float:
        inner = shape.points.take(shape.order[: n - count], axis=0)
        return float(central_distances(inner).max())

    inward = radii[::-1][: max(_FEWEST_SOUGHT, int(_SHARE_SOUGHT * n)) + 1]
    gaps = np.flatnonzero(inward[:-1] > _OUTLIER_GAP * inward[1:])
    outliers = int(gaps[-1]) + 1 if gaps.size else 0
    if outliers:
        yield (
            "outlier",
            f"The radius is set by {counted(outliers, 'far outlier')}, and would "
            f"otherwise be {radii[-1] / radius_without(outliers):.2g} times smaller. "
            f"That skews the measures, D, L and the test of fit. Check the membership, "
            f"and leave out any that do not belong with --where.",
        )
    strays = outliers if outliers < max(_FEWEST_SOUGHT, _LEAST_IN_HALO * n) else 0
    inner = radius_without(max(int(_OUTER_SHARE * n), strays))
    if radius_without(strays) > _HALO_EXTENT * inner:
        cure = f"--within {1 - _OUTER_SHARE:g}, or for a simulation --within bound"
        yield (
            "halo",
            f"A halo sets the radius, which is {radii[-1] / inner:.1f} times that of "
            f"the inner {1 - _OUTER_SHARE:.0%} of the systems. That changes Q and "
            f"m_bar, and so D and L. Compare with "
            f"{'a tighter --within' if count_cut(systems) else cure} (within= in "
            f"Python).",
        )


def projection_flags(systems: Cluster) -> Iterator[tuple[str, str]]:
    """Yield a flag if the field is too wide for the tangent plane."""
    if is_on_sky(systems):
        scale = 1 * u.rad if systems.distance is None else systems.distance
        angle = np.arctan((systems.radius / scale).to(u.one)).to(u.deg)
        if angle > _WIDE_FIELD:
            yield (
                "wide_field",
                f"Stars lie up to {angle:.0f} from the center, where the projection "
                f"stretches lengths by {1 / np.cos(angle).value ** 2 - 1:.0%}. Try "
                f"a smaller field with --where, or positions in x, y and z.",
            )


def _pruning_flags(
    systems: Cluster, pruning: Pruning | None
) -> Iterator[tuple[str, str]]:
    if pruning is None:
        return
    if pruning.pairs_left > _MANY_CLOSE_PAIRS * len(systems):
        yield (
            "close_pairs",
            f"{counted(pruning.pairs_left, 'close pair')} stayed unmerged, as the "
            f"paper's rough formula puts them down to chance. If they are binaries, "
            f"they mimic structure. Compare with --chance none.",
        )
    merged_share = pruning.merges / (pruning.merges + len(systems))
    if merged_share > _HEAVY_PRUNING:
        yield (
            "heavy_pruning",
            f"Pruning removed {merged_share:.0%} of the positions, so it may have "
            f"erased real structure. Check the distance, the unit and the threshold.",
        )
