"""A result in words, for reading at a glance."""

import html
import math
import textwrap
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from qplus.cluster.cluster import Cluster
from qplus.cluster.facts import is_read_in_space, view_notes
from qplus.cluster.pruning import pruned_in
from qplus.core.errors import counted
from qplus.core.numbers import p_value, percent
from qplus.core.wording import Line
from qplus.estimators.base import Estimate
from qplus.estimators.parameters import FIT_FLAGS, PARAMETERS, has_values
from qplus.posterior.model_checking import MISFIT, UNTESTED
from qplus.result.flags import estimate_flags
from qplus.result.wording import applies

if TYPE_CHECKING:
    from qplus.result.result import Result

_WIDTH = 79
_FOR_COMPARISON = (
    "not measurements: no box fractal fits. These values are only for comparison with "
    "the literature."
)


def in_text(name: str, parts: Sequence[Sequence[Line]]) -> str:
    """Return a cluster's name, then blocks of labeled lines."""
    return f"{name}\n" + "\n\n".join(map(layout, parts))


def in_html(name: str, parts: Sequence[Sequence[Line]]) -> str:
    """Return the same as a table, for a notebook."""
    cell = 'style="text-align: left; vertical-align: top"'
    row = f"<tr><th {cell}>{{}}</th><td {cell}>{{}}</td></tr>"
    lines = (line for block in parts for line in block)
    rows = (row.format(*map(html.escape, line)) for line in lines)
    # These classes keep a notebook from reading $ in a name as the start of math.
    return (
        f'<table class="tex2jax_ignore mathjax_ignore"><caption {cell}><b>'
        f"{html.escape(name)}</b></caption>{''.join(rows)}</table>"
    ).replace("+/-", "&plusmn;")


def blocks(result: "Result") -> list[list[Line]]:
    """Return labeled lines on the input, the findings and the caveats."""
    parts = _input_lines, _finding_lines, _caveat_lines
    return [lines for part in parts if (lines := list(part(result)))]


def layout(lines: Sequence[Line], *, least_width: int = 10) -> str:
    """Return labeled lines, indented and wrapped."""
    width = max([least_width, *(len(label) for label, _ in lines)])
    return "\n".join(
        textwrap.fill(
            text,
            _WIDTH,
            initial_indent=f"  {label:<{width}} ",
            subsequent_indent=" " * (width + 3),
            break_on_hyphens=False,
        )
        for label, text in lines
    )


def reading_lines(measured: Cluster) -> Iterator[Line]:
    """Yield what was read and assumed, given the cluster as it was measured."""
    yield "Read", counted(measured.n_stars, "star")
    yield from (("", note) for note in (*measured.notes, *view_notes(measured)))
    if measured.distance is not None:
        yield "Distance", f"{measured.distance:.5g} ({measured.distance_origin})"


def _input_lines(result: "Result") -> Iterator[Line]:
    yield from reading_lines(result.systems)
    yield "Binaries", f"{_pruning_words(result)}; {len(result.systems):,} systems"


def _pruning_words(result: "Result") -> str:
    pruning = result.pruning
    if pruning is None:
        return "not pruned"
    close = f"closer than {pruning.threshold:g}"
    if is_read_in_space(result.systems):
        close += f" in {pruned_in(pruning)}"
    if not pruning.pairs_found:
        return f"no pair is {close}"
    left = ""
    if pruning.pairs_left:
        left = f", {pruning.pairs_left:,} left to chance"
    return f"{counted(pruning.merges, 'pair')} {close} merged{left}"


def _finding_lines(result: "Result") -> Iterator[Line]:
    test = result.substructure
    yield "Verdict", f"{test.verdict.upper()}: {test.reason}"
    if math.isfinite(test.excess):
        excess = f"{test.excess:.3f} +/- {test.scatter:.3f}"
        yield "", f"(excess {excess}, {p_value(test.p_value)})"

    labels = result.wording.labels
    *others, last = fractal = [labels.get(name, name) for name in PARAMETERS]
    if test.verdict == "smooth":
        yield ", ".join(fractal), "none: they describe fractals only"
    elif is_withheld(result) or (
        MISFIT in result.flags and not has_values(result.estimates)
    ):
        yield ", ".join(fractal), "not measured: no box fractal fits"
    elif MISFIT in result.flags:
        yield ", ".join(fractal), _FOR_COMPARISON
    elif UNTESTED in result.flags:
        yield ", ".join(fractal), "not tested: they hold only if a box fractal fits"
    elif test.verdict == "inconclusive":
        yield "", f"{', '.join(others)} and {last} hold only if the cluster is fractal."
    for name, estimate in result.estimates.items():
        if is_shown(name, result):
            yield labels.get(name, name), _estimate_words(estimate)
    for label, text in (result.wording.lines or {}).items():
        yield label, str(text)


def _estimate_words(estimate: Estimate) -> str:
    asides, distribution = [], estimate.distribution
    if distribution is not None and distribution.discrete:
        pairs = zip(distribution.values, distribution.probabilities, strict=True)
        likely = (f"{value:g}: {percent(p)}" for value, p in pairs if p >= 0.015)
        asides.append(", ".join(likely))
    elif distribution is not None:
        asides.append("95%: {:.2f} to {:.2f}".format(*distribution.interval(0.95)))
    aside = "; ".join(filter(None, [*asides, estimate.note]))
    return f"{estimate}  ({aside})" if aside else str(estimate)


def is_withheld(result: "Result") -> bool:
    """Tell whether the estimator itself disowns its D, L and 1/C, as a misfit's."""
    return any(MISFIT in result.estimates[name].flags for name in PARAMETERS)


def is_shown(parameter: str, result: "Result") -> bool:
    """Tell whether to print a parameter. Withheld ones are in the record alone."""
    is_hidden = parameter in PARAMETERS and is_withheld(result)
    return applies(parameter, result.verdict) and not is_hidden


def is_measured(parameter: str, result: "Result") -> bool:
    """Tell whether a parameter describes the cluster, and not a model that misfits."""
    is_misfit = MISFIT in result.flags and parameter in PARAMETERS
    return applies(parameter, result.verdict) and not is_misfit


def caveats(result: "Result") -> dict[str, str]:
    """Return the flags, but for those on numbers that are not shown."""
    if is_shown(PARAMETERS[0], result):
        return result.flags
    own = estimate_flags({name: result.estimates[name] for name in PARAMETERS})
    hidden = {*own, *FIT_FLAGS}
    if result.verdict != "smooth":
        hidden.remove(MISFIT)
    return {code: text for code, text in result.flags.items() if code not in hidden}


def _caveat_lines(result: "Result") -> Iterator[Line]:
    for sentence in caveats(result).values():
        yield "Caveat", sentence
    if result.verdict == "substructured":
        yield "Next", "'qplus compare' tests the box fractal against rival models."
