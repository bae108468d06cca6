"""A comparison in words: the answer, the candidates, and the reasons for doubt."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from qplus.cluster.cluster import Cluster, motions_read
from qplus.cluster.facts import view_notes
from qplus.comparison import grid_summary
from qplus.comparison.compared import compared_lines
from qplus.comparison.faults import left_out
from qplus.comparison.fit import POOR_FIT, Fit, likeness_of
from qplus.comparison.observing import MOTIONS
from qplus.comparison.snapshots import half_radius
from qplus.core.errors import counted, listed
from qplus.core.numbers import p_value, percent, range_in_words, rounded
from qplus.core.wording import Line, Wording
from qplus.result.flags import projection_flags
from qplus.result.listing import Entry
from qplus.result.summary import reading_lines

# The customary level, under which a candidate does not fit at all.
_NO_FIT = 0.01
# Odds under 3 to 1 are "not worth more than a bare mention" (Kass & Raftery 1995).
_LEAST_ODDS = 3
# By choice. With fewer stars, the right family is found in about two cases of three.
_FEW_STARS = 100
_MOST_LISTED, _ENOUGH_RUNS = 8, 5
# Also by choice: a crop that must hold more of a snapshot than this is hardly one.
_MOST_OF_SNAPSHOT = 0.85


@dataclass(frozen=True)
class Summary:
    """The words for some fits, which go from the most probable down."""

    cluster: Cluster
    fits: Mapping[str, Fit]
    settings: Mapping[str, Any]
    wording: Wording
    needs_footprint: bool
    n_trimmed: int
    #: The share of the best snapshot's stars that a twin takes; 0 for a family.
    share_of_snapshot: float
    #: Which of size, masses and motions the catalog has.
    offers: Collection[str]

    @cached_property
    def usable(self) -> dict[str, Fit]:
        """The fits of the candidates that could be used."""
        return {name: fit for name, fit in self.fits.items() if fit.error is None}

    @property
    def flags(self) -> dict[str, str]:
        """Each reason for doubt: a code, and a sentence with a way forward."""
        (_, best), motions = self._best, motions_read(self.cluster)
        flags = dict(self._flags())
        for name, fit in self._grids.items():
            whose = f"In {name}, " * (len(self.usable) > 1)
            for code, text in grid_summary.flags(name, fit, whose):
                if not (_is_ruled_out(fit) and code in grid_summary.STATES):
                    flags[code] = f"{flags.get(code, '')} {text}".strip()
        if motions is not None and MOTIONS in best._compared:
            # The twins allow for an unknown depth and radial velocity.
            flags |= motions.input_flags
        return flags | dict(projection_flags(self.cluster))

    def blocks(self) -> list[list[Line]]:
        """Return labeled lines on the answer, candidates, input and caveats."""
        parts = [
            [("Answer", self.answer())],
            list(self._candidate_lines()),
            list(self._input_lines()),
            [("Caveat", text) for text in self.flags.values()],
        ]
        return [lines for lines in parts if lines]

    def answer(self) -> str:
        """Return the finding in a sentence or two."""
        name, fit = self._best
        if fit._grid is None or fit.p_value < POOR_FIT:
            return self._ranking()
        quoted = grid_summary.sentence(self.cluster.name, name, fit)
        fits = f"The grid fits ({p_value(fit.p_value)})."
        return f"{quoted} {self._ranking() if len(self.usable) > 1 else fits}"

    def _ranking(self) -> str:
        (best, fit), usable, alike = self._best, self.usable, self._alike
        if len(usable) == 1:
            verb = "fits" if fit.p_value >= POOR_FIT else "does not fit"
            return f"The only candidate, {best}, {verb} ({p_value(fit.p_value)})."
        highest = max(each.p_value for each in usable.values())
        if 1 in self._runs:
            ties = f", but cannot be told from {listed(alike, 3)}" if alike else ""
            none = " None of them fits." * (highest < POOR_FIT)
            return f"Of the {len(usable)} candidates, {best} ranks first{ties}.{none}"
        if highest < POOR_FIT:
            none = f"None of the candidates fits{'' if highest < _NO_FIT else ' well'}"
            return (
                f"{none} ({p_value(highest)} at best). The least unlike it is {best}."
            )
        how = "fits" if fit.p_value >= 2 * POOR_FIT else "barely fits"
        how = how if fit.p_value >= POOR_FIT else "fits poorly"
        first = f"Most like {best} ({percent(fit.probability)}), which {how}"
        if not alike:
            return f"{first} ({p_value(fit.p_value)})."
        others = " or ".join(f"{k} ({percent(usable[k].probability)})" for k in alike)
        return f"{first}, but that cannot be told from {others}."

    def entry(self) -> Entry:
        """Return the comparison's line in a survey's listing."""
        (best, fit), cluster = self._best, self.cluster
        cells = {
            "name": cluster.name,
            "n_stars": f"{cluster.n_stars:,}",
            "candidate": best,
            "probability": percent(fit.probability),
            "p_value": p_value(fit.p_value).removeprefix("p ").removeprefix("= "),
            "parameters": self._parameters(fit),
        }
        notes = [*cluster.notes, *view_notes(cluster), *self._trimmed, self._assumed]
        return Entry(cells, notes, self.flags)

    def p_in_words(self, fit: Fit) -> str:
        """Return a p-value, as a limit if it is the least that the twins can show."""
        is_least = fit.p_value * fit._n_twins < 1
        return p_value(fit.p_value).replace("=", "<=" if is_least else "=")

    @property
    def _best(self) -> tuple[str, Fit]:
        return next(iter(self.fits.items()))

    @property
    def _grids(self) -> dict[str, Fit]:
        return {name: fit for name, fit in self.usable.items() if fit._grid is not None}

    @property
    def _runs(self) -> list[int]:
        """How many runs each simulation that was used has."""
        runs = self.settings["runs"]
        return [runs[name] for name in self.usable if name in runs]

    @property
    def _alike(self) -> list[str]:
        (_, best), *others = self.usable.items()
        return [k for k, f in others if _LEAST_ODDS * f.probability > best.probability]

    @property
    def _trimmed(self) -> list[str]:
        note = f"Set aside {counted(self.n_trimmed, 'far outlier')}, as in each twin."
        return [note] * bool(self.n_trimmed)

    @property
    def _assumed(self) -> str:
        pruned = f"Pairs closer than {self.settings['threshold']} were pruned"
        return (
            f"{pruned if self.settings['prune'] else 'Binaries were not pruned'}. The "
            f"share of field stars was taken to be "
            f"{range_in_words(*self.settings['contamination'])}."
        )

    def _is_sampled(self, count: int) -> bool:
        return count + self.n_trimmed < len(self.cluster)

    def _flags(self) -> Iterator[tuple[str, str]]:
        _, best = self._best
        if self._runs:
            yield "ranking", _ranking_in_words(min(self._runs))
        if max(fit.p_value for fit in self.usable.values()) < POOR_FIT:
            yield (
                "no_fit",
                "No candidate fits, so the probabilities only rank them, and their "
                "parameters are not measurements. Check the figure for how they fail, "
                "and whether the catalog needs a footprint or has blended stars.",
            )
        elif best.p_value < POOR_FIT:
            yield (
                "poor_fit",
                "The most probable candidate fits poorly, so its parameters may be "
                "further off than their uncertainties say. Check the figure for how it "
                "fails.",
            )
        if self.needs_footprint:
            yield (
                "needs_footprint",
                "A smooth cluster seen through a mosaic or patchy dust could look like "
                "this. Try again with the survey's --footprint or --completeness-map.",
            )
        if self._alike:
            yield (
                "ambiguous",
                "The leading candidates cannot be told apart. Quote them all, or try "
                "stating the --contamination and the --footprint.",
            )
        if best.n_compared < _FEW_STARS:
            cure = "a deeper list of members"
            if self._is_sampled(best.n_compared):
                cure = "snapshots with more stars"
            yield (
                "few_stars",
                f"With only {best.n_compared} stars compared, the candidates overlap "
                f"widely. Try {cure}.",
            )

    def _parameters(self, fit: Fit) -> str:
        if fit._grid is not None:
            names = () if _is_ruled_out(fit) else fit.estimates
            return ", ".join(f"{k} {grid_summary.quoted(fit, k)}" for k in names)
        parts = [f"{k.replace('_', ' ')} {rounded(v)}" for k, v in fit.details.items()]
        if not _is_ruled_out(fit):
            for name, estimate in fit.estimates.items():
                label, unit = self.wording.labels.get(name, name), fit._units.get(name)
                parts.append(f"{label} = {estimate} {unit or ''}".strip())
        return ", ".join(parts)

    def _candidate_lines(self) -> Iterator[Line]:
        most = max(fit.n_compared for fit in self.usable.values())
        # A lone grid has no probability to speak of. If it fits, the answer has all.
        is_lone_grid = len(self.usable) == len(self._grids) == 1
        is_told = is_lone_grid and self._best[1].p_value >= POOR_FIT
        for name, fit in list(self.usable.items())[: 0 if is_told else _MOST_LISTED]:
            chance = f"{percent(fit.probability)}, " * (not is_lone_grid)
            parts = [f"{chance}{self.p_in_words(fit)}"]
            if fit.n_compared < most:
                parts.append(f"judged on only {fit.n_compared} stars")
            parts += filter(None, [self._parameters(fit)])
            if _is_ruled_out(fit):
                parts.append(f"does not fit{_how_it_fails(fit)}")
            yield name, "; ".join(parts)
        if (rest := len(self.usable) - _MOST_LISTED) > 0:
            yield "", f"The table has {rest:,} more."
        yield from (("", note) for note in left_out(self.fits))

    def _input_lines(self) -> Iterator[Line]:
        (label, read), *others = reading_lines(self.cluster)
        yield (
            label,
            f"{read}, with a half radius of {rounded(half_radius(self.cluster))}",
        )
        yield from others
        yield from compared_lines(self.cluster, self.offers, self.usable, self.settings)
        counts = [fit.n_compared for fit in self.usable.values()]
        sample = ", as has a sample of the cluster" * self._is_sampled(min(counts))
        twins = _spanned(fit._n_twins for fit in self.usable.values())
        yield (
            "Twins",
            f"{twins} of each candidate, with {_spanned(counts)} stars{sample}.",
        )
        yield from (("", grid_summary.census(*each)) for each in self._grids.items())
        yield from (("", note) for note in (*self._trimmed, self._assumed))
        if self.share_of_snapshot > _MOST_OF_SNAPSHOT:
            yield (
                "",
                "A twin takes most of its snapshot, so the catalog was taken to be "
                "most of its cluster. If it is only the middle, use richer snapshots.",
            )


def _is_ruled_out(fit: Fit) -> bool:
    # Few twins cannot give so small a p-value, and their least two stand for it.
    return fit.p_value < max(_NO_FIT, 2 / fit._n_twins)


def _how_it_fails(fit: Fit) -> str:
    kind = likeness_of(fit).statistic.name
    is_one_of_several = kind in fit._compared and len(fit._compared) > 1
    return f", above all in its {kind}" if is_one_of_several else ""


def _spanned(counts: Iterable[int]) -> str:
    first, *_, last = sorted([*counts] * 2)
    return f"{first:,}" if first == last else f"{first:,} to {last:,}"


def _ranking_in_words(fewest_runs: int) -> str:
    if fewest_runs >= _ENOUGH_RUNS:
        return (
            "The probabilities only rank these models, whose physics may all be wrong. "
            "Quote them with the p-values, which allow for how few the runs are."
        )
    cause = f"A pool of {fewest_runs} runs is too few to reject much"
    if fewest_runs == 1:
        cause = (
            "A single snapshot stands only for itself, so its probability is too sure, "
            "and another run of its model is often rejected"
        )
    return (
        f"Quote this as a ranking. {cause}. To test a model, pool {_ENOUGH_RUNS} or "
        f"more runs as one candidate."
    )
