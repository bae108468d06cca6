"""A comparison in words: the answer, the candidates, and the reasons for doubt."""

import warnings
from collections.abc import Iterator
from typing import TYPE_CHECKING

from qplus.comparison.fit import Fit, likeness_of
from qplus.comparison.records import shares_in_words
from qplus.comparison.snapshots import half_radius
from qplus.core.errors import QPlusWarning, counted, listed
from qplus.core.numbers import p_value, percent, rounded
from qplus.core.wording import Line
from qplus.result.listing import Entry

if TYPE_CHECKING:
    from qplus.comparison.comparison import Comparison

#: The customary levels, under which a candidate fits poorly, and does not fit.
POOR_FIT, _NO_FIT = 0.05, 0.01
# Odds under 3 to 1 are "not worth more than a bare mention" (Kass & Raftery 1995).
_LEAST_ODDS = 3
# By choice. With fewer stars, the right family is found in about two cases of three.
_FEW_STARS = 100
_MOST_LISTED = 8


def blocks(comparison: "Comparison") -> list[list[Line]]:
    """Return labeled lines on the answer, the candidates, the input and the caveats."""
    parts = [
        [("Answer", answer(comparison))],
        list(_candidate_lines(comparison)),
        list(_input_lines(comparison)),
        [("Caveat", text) for text in comparison.flags.values()],
    ]
    return [lines for lines in parts if lines]


def answer(comparison: "Comparison") -> str:
    """Return the finding in a sentence or two."""
    best, fit = comparison.best, comparison.fits[comparison.best]
    usable, alike = _usable(comparison), _alike(comparison)
    chance = f"{best} ({percent(fit.probability)})"
    if comparison.meta["settings"]["simulations"]:
        # One run's views are too alike for the probability or the fit to be taken so.
        ties = f", but cannot be told from {listed(alike, most=3)}" if alike else ""
        fit_words = " None of them fits." if "no_fit" in comparison.flags else ""
        if len(usable) > 1:
            return (
                f"Of the {len(usable)} candidates, {best} ranks first{ties}.{fit_words}"
            )
    if len(usable) == 1:
        verb = "fits" if fit.p_value >= POOR_FIT else "does not fit"
        return f"The only candidate, {best}, {verb} ({p_value(fit.p_value)})."
    if (highest := max(each.p_value for each in usable.values())) < POOR_FIT:
        none = f"None of the candidates fits{'' if highest < _NO_FIT else ' well'}"
        return f"{none} ({p_value(highest)} at best). The least unlike it is {best}."
    how = "fits" if fit.p_value >= 2 * POOR_FIT else "barely fits"
    how = how if fit.p_value >= POOR_FIT else "fits poorly"
    if alike:
        others = " or ".join(f"{k} ({percent(usable[k].probability)})" for k in alike)
        return (
            f"Most like {chance}, which {how}, but that cannot be told from {others}."
        )
    return f"Most like {chance}, which {how} ({p_value(fit.p_value)})."


def flags(comparison: "Comparison") -> Iterator[tuple[str, str]]:
    """Yield each reason for doubt: a code, and a sentence with a way forward."""
    usable, best = _usable(comparison), comparison.fits[comparison.best]
    if comparison.meta["settings"]["simulations"]:
        yield (
            "ranking",
            "Quote this as a ranking. Views of a snapshot differ less than runs do, so "
            "its probability is too sure and its p-value too small. Pooling several "
            "runs as one candidate helps.",
        )
    if max(fit.p_value for fit in usable.values()) < POOR_FIT:
        yield (
            "no_fit",
            "No candidate fits, so the probabilities only rank them, and their "
            "parameters are not measurements. Check the figure for how they fail, and "
            "whether the catalog needs a footprint or has blended stars.",
        )
    elif best.p_value < POOR_FIT:
        yield (
            "poor_fit",
            "The most probable candidate fits poorly, so its parameters may be further "
            "off than their uncertainties say. Check the figure for how it fails.",
        )
    if comparison._may_be_selected:
        yield (
            "needs_footprint",
            "A smooth cluster seen through a mosaic or patchy dust could look like "
            "this. Try again with the survey's --footprint or --completeness-map.",
        )
    if _alike(comparison):
        yield (
            "ambiguous",
            "The leading candidates cannot be told apart. Quote them all, or try "
            "stating the --contamination and the --footprint.",
        )
    if best.n_compared < _FEW_STARS:
        is_sampled = best.n_compared + _strays(comparison) < len(comparison.cluster)
        cure = "snapshots with more stars" if is_sampled else "a deeper list of members"
        yield (
            "few_stars",
            f"With only {best.n_compared} stars compared, the candidates overlap "
            f"widely. Try {cure}.",
        )


def entry_of(comparison: "Comparison") -> Entry:
    """Return a comparison's line in a survey's listing."""
    fit = comparison.fits[comparison.best]
    cells = {
        "name": comparison.cluster.name,
        "n_stars": f"{comparison.cluster.n_stars:,}",
        "candidate": comparison.best,
        "probability": percent(fit.probability),
        "p_value": p_value(fit.p_value).removeprefix("p ").removeprefix("= "),
        "parameters": _parameters(comparison, fit),
    }
    notes = [*comparison.cluster.notes, _assumed(comparison)]
    return Entry(cells, notes, comparison.flags)


def warn_of_unusable(comparison: "Comparison") -> None:
    """Warn of each simulation that was left out."""
    for note in _left_out(comparison):
        warnings.warn(note, QPlusWarning, stacklevel=3)


def _left_out(comparison: "Comparison") -> list[str]:
    fits = comparison.fits.items()
    return [f"Left out {name}. {fit.error}" for name, fit in fits if fit.error]


def _usable(comparison: "Comparison") -> dict[str, Fit]:
    return {name: fit for name, fit in comparison.fits.items() if fit.error is None}


def _strays(comparison: "Comparison") -> int:
    return likeness_of(comparison.fits[comparison.best]).catalog.strays


def fit_in_words(comparison: "Comparison", fit: Fit) -> str:
    """Return its p-value, as a limit if it is the least that the twins can show."""
    is_least = fit.p_value * comparison.meta["settings"]["twins"] < 1
    return p_value(fit.p_value).replace("=", "<=" if is_least else "=")


def _is_ruled_out(comparison: "Comparison", fit: Fit) -> bool:
    # Few twins cannot give so small a p-value, and their least two stand for it.
    return fit.p_value < max(_NO_FIT, 2 / comparison.meta["settings"]["twins"])


def _alike(comparison: "Comparison") -> list[str]:
    (_, best), *others = _usable(comparison).items()
    return [k for k, fit in others if _LEAST_ODDS * fit.probability > best.probability]


def _parameters(comparison: "Comparison", fit: Fit) -> str:
    labels = comparison.wording.labels
    parts = [f"{k.replace('_', ' ')} {rounded(v)}" for k, v in fit.details.items()]
    if not _is_ruled_out(comparison, fit):
        parts += [f"{labels.get(k, k)} = {each}" for k, each in fit.estimates.items()]
    return ", ".join(parts)


def _candidate_lines(comparison: "Comparison") -> Iterator[Line]:
    usable = _usable(comparison)
    for name, fit in list(usable.items())[:_MOST_LISTED]:
        parts = [f"{percent(fit.probability)}, {fit_in_words(comparison, fit)}"]
        if fit.n_compared < max(each.n_compared for each in usable.values()):
            parts.append(f"judged on only {fit.n_compared} stars")
        parts += filter(None, [_parameters(comparison, fit)])
        if _is_ruled_out(comparison, fit) and fit.estimates:
            parts.append("does not fit")
        yield name, "; ".join(parts)
    if (rest := len(usable) - _MOST_LISTED) > 0:
        yield "", f"The table has {rest:,} more."
    yield from (("", note) for note in _left_out(comparison))


def _input_lines(comparison: "Comparison") -> Iterator[Line]:
    cluster, settings = comparison.cluster, comparison.meta["settings"]
    size = rounded(half_radius(cluster))
    yield "Read", f"{counted(cluster.n_stars, 'star')}, with a half radius of {size}"
    yield from (("", note) for note in cluster.notes)
    if cluster.distance is not None:
        yield "Distance", f"{cluster.distance:.5g} ({cluster.distance_origin})"
    if strays := _strays(comparison):
        yield "", f"Set aside {counted(strays, 'far outlier')}."
    counts = sorted({fit.n_compared for fit in _usable(comparison).values()})
    stars = " to ".join(dict.fromkeys(f"{n:,}" for n in (counts[0], counts[-1])))
    sample = (
        ", as has a sample of the cluster" if counts[0] + strays < len(cluster) else ""
    )
    yield (
        "Twins",
        f"{settings['twins']:,} of each candidate, with {stars} stars{sample}.",
    )
    yield "", _assumed(comparison)


def _assumed(comparison: "Comparison") -> str:
    settings = comparison.meta["settings"]
    pruned = f"Pairs closer than {settings['threshold']} were pruned"
    return (
        f"{pruned if settings['prune'] else 'Binaries were not pruned'}. The share of "
        f"field stars was taken to be {shares_in_words(*settings['contamination'])}."
    )
