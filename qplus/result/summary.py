"""A result in words, for reading at a glance."""

import html
import math
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import astropy.units as u
import numpy as np

from qplus.core.errors import counted
from qplus.estimators.base import Estimate
from qplus.estimators.running import PARAMETERS
from qplus.measures.running import PAPER_MEASURES, Value
from qplus.result.flags import estimate_flags

if TYPE_CHECKING:
    from qplus.result.result import Result

_WIDTH = 79
_LABEL_WIDTH = 10
_ALWAYS_SHOWN = {"Q": "Q", "radius": "Radius", "mean_edge": "Mean edge"}

Line = tuple[str, str]


def summarize(result: "Result") -> str:
    """Return the cluster's name, then what was read, found and doubted."""
    return f"{result.cluster.name}\n" + "\n\n".join(map(layout, blocks(result)))


def summarize_in_html(result: "Result") -> str:
    """Return the same as a table, for a notebook."""
    cell = 'style="text-align: left; vertical-align: top"'
    row = f"<tr><th {cell}>{{}}</th><td {cell}>{{}}</td></tr>"
    lines = (line for block in blocks(result) for line in block)
    rows = (row.format(*map(html.escape, line)) for line in lines)
    # These classes keep a notebook from reading $ in a name as the start of math.
    return (
        f'<table class="tex2jax_ignore mathjax_ignore"><caption {cell}><b>'
        f"{html.escape(result.cluster.name)}</b></caption>{''.join(rows)}</table>"
    ).replace("+/-", "&plusmn;")


def blocks(result: "Result") -> list[list[Line]]:
    """Return labeled lines on the input, the findings, further measures and caveats."""
    parts = _input_lines, _finding_lines, _measure_lines, _caveat_lines
    return [lines for part in parts if (lines := list(part(result)))]


def layout(lines: Sequence[Line]) -> str:
    """Return labeled lines, indented and wrapped."""
    width = max(_LABEL_WIDTH, *(len(label) for label, _ in lines))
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


def _input_lines(result: "Result") -> Iterator[Line]:
    cluster = result.cluster
    yield "Read", counted(cluster.n_stars, "star")
    for note in result.systems.notes:
        yield "", note
    if cluster.dimensions == 3:
        sight = result.meta["settings"]["line_of_sight"]
        along = "z" if sight is None else "({:.3f}, {:.3f}, {:.3f})".format(*sight)
        is_projected = result.systems.dimensions == 2
        yield "", f"Seen along {along}." if is_projected else "Measured in space."
    if cluster.distance is not None:
        yield "Distance", f"{cluster.distance:.5g} ({cluster.distance_origin})"
    yield "Binaries", f"{_pruning_words(result)}; {len(result.systems):,} systems"


def _pruning_words(result: "Result") -> str:
    pruning = result.pruning
    if pruning is None:
        return "not pruned"
    close = f"closer than {pruning.threshold:g}"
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
        p = "< 0.001" if test.p_value < 0.001 else f"= {test.p_value:.2g}"
        yield "", f"(excess {test.excess:.3f} +/- {test.scatter:.3f}, p {p})"

    if test.verdict == "smooth":
        yield "D, L, 1/C", "none: they describe fractals only"
    elif test.verdict == "inconclusive":
        yield "", "D, L and 1/C hold only if the cluster is fractal."
    for name, estimate in result.estimates.items():
        if test.verdict != "smooth" or name not in PARAMETERS:
            yield "1/C" if name == "inv_C" else name, _estimate_words(estimate)
    if test.verdict != "smooth":
        yield from _posterior_lines(result.details)

    for name, label in _ALWAYS_SHOWN.items():
        yield label, _number(result.measures[name])


def _measure_lines(result: "Result") -> Iterator[Line]:
    """Yield a line for each further measure, with those named after it."""
    shown = (*PAPER_MEASURES, *_ALWAYS_SHOWN)
    left = {k: v for k, v in result.measures.items() if k not in shown}
    while left:
        name = next(iter(left))
        value = left.pop(name)
        text = _number(value)
        parts = {
            k.removeprefix(f"{name}_"): left.pop(k)
            for k in list(left)
            if k.startswith(f"{name}_")
        }
        known = {k: _number(v) for k, v in parts.items() if np.isfinite(v)}
        if "err" in known:
            text = f"{_number(getattr(value, 'value', value))} +/- {known.pop('err')}"
        asides = ", ".join(f"{k}={v}" for k, v in known.items())
        yield name, f"{text}  ({asides})" if asides else text


def _estimate_words(estimate: Estimate) -> str:
    asides, distribution = [], estimate.distribution
    if distribution is not None and distribution.discrete:
        pairs = zip(distribution.values, distribution.probabilities, strict=True)
        likely = (f"{value:g}: {_percent(p)}" for value, p in pairs if p >= 0.015)
        asides.append(", ".join(likely))
    elif distribution is not None:
        asides.append("95%: {:.2f} to {:.2f}".format(*distribution.interval(0.95)))
    aside = "; ".join(filter(None, [*asides, estimate.note]))
    return f"{estimate}  ({aside})" if aside else str(estimate)


def _percent(chance: float) -> str:
    return f"{chance:.0%}" if chance < 0.995 else "over 99%"


def _posterior_lines(details: Mapping[str, Any]) -> Iterator[Line]:
    if math.isfinite(details.get("typicality", math.nan)):
        yield "Model fit", f"typicality p = {details['typicality']:.2g}"
    if flaws := [k for k in ("completeness", "contamination") if k in details]:
        yield "Assumed", ", ".join(f"{name} {details[name]}" for name in flaws)


def _caveat_lines(result: "Result") -> Iterator[Line]:
    flags = dict(result.flags)
    if result.verdict == "smooth":
        # These would be caveats on numbers that are not shown.
        for code in estimate_flags(
            {name: result.estimates[name] for name in PARAMETERS}
        ):
            del flags[code]
    for sentence in flags.values():
        yield "Caveat", sentence


def _number(value: Value) -> str:
    if np.isnan(value):
        return "none"
    if isinstance(value, u.Quantity):
        return f"{_number(value.value)} {value.unit}".strip()
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"
