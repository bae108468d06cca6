"""What a plugin's outputs are called, and how they read in a sentence."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeAlias, TypeVar

import astropy.units as u

from qplus.core.numbers import p_value, rounded

_Plugin = TypeVar("_Plugin")

#: A label and its text.
Line: TypeAlias = tuple[str, str]


@dataclass(frozen=True, kw_only=True)
class Wording:
    """What a plugin's outputs are called, in the record, the summary and figures.

    Use it to decorate a measure, or the class of an estimator. That sets the attribute
    ``wording``. An output that it leaves out goes by its own name.

    Parameters
    ----------
    descriptions : mapping of str to str, optional
        What each output is, for its column in a table.
    labels : mapping of str to str, optional
        Each output's short heading, in plain text. A survey's printed table has a
        column for each parameter, and for each other output that is named here.
    symbols : mapping of str to str, optional
        Each parameter's axis label, which can hold matplotlib's math text.
    lines : mapping of str to str or callable, optional
        The plugin's lines in the summary, by label. Each is a template, or a function
        from the outputs to a template. In a template, ``{name}`` is that output with
        its unit, rounded to ``name_err`` if there is one. Its p-value ``{name_p}``
        reads ``p = 0.03``, and ``{name:.0%}`` is as in `format`. A line is left out if
        it is empty, or names an output that is absent.
    stands_for : mapping of str to tuple of str, optional
        For an output that repeats whichever of some others has a value: those others.
        It is not averaged over views in which it means different things.

    Examples
    --------
    >>> import qplus
    >>> @qplus.Wording(
    ...     descriptions={"gap": "Longest edge of the tree"},
    ...     lines={"Widest gap": "the two halves are {gap} apart"},
    ... )
    ... def gap(cluster):
    ...     return cluster.mst_lengths[-1]
    >>> print(qplus.analyze(qplus.models.fractal(2, 4, 3, seed=1), measures=[gap]))
    cluster
    ...
      Widest gap the two halves are 0... pc apart
    ...
    """

    descriptions: Mapping[str, str] = field(default_factory=dict)
    labels: Mapping[str, str] = field(default_factory=dict)
    symbols: Mapping[str, str] = field(default_factory=dict)
    lines: Mapping[str, str | Callable[[Mapping[str, Any]], str]] | None = None
    stands_for: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    def __call__(self, plugin: _Plugin) -> _Plugin:
        """Give a plugin this wording, and return it."""
        plugin.wording = self  # type: ignore[attr-defined]
        return plugin


def merged(wordings: Iterable[Wording]) -> Wording:
    """Return the names of all, with no lines. A later one has the last word."""
    wordings = list(wordings)
    parts: dict[str, Any] = {
        part: {k: v for wording in wordings for k, v in getattr(wording, part).items()}
        for part in ("descriptions", "labels", "symbols", "stands_for")
    }
    return Wording(**parts)


@dataclass(frozen=True)
class Variant:
    """One of several uses of a measure, whose outputs are named after its options."""

    measure: str
    #: The options as a part of a name, such as n10; and in words, such as n=10.
    tag: str
    words: str

    def name(self, output: str) -> str:
        """Return an output's name, with any ending such as _err still at its end."""
        if f"{output}_".startswith(f"{self.measure}_"):
            return f"{self.measure}_{self.tag}{output.removeprefix(self.measure)}"
        return f"{self.tag}_{output}"

    def label(self, text: str) -> str:
        """Return a heading or a description, with the options."""
        return f"{text} ({self.words})"

    def wording(self, own: Wording) -> Wording:
        """Return the measure's wording for these names."""
        lines = {
            label: partial(self._line, line)
            for label, line in (own.lines or {}).items()
        }
        described = {self.name(k): self.label(v) for k, v in own.descriptions.items()}
        return Wording(
            descriptions={**own.descriptions, **described},
            labels={
                self.name(k): v if k.endswith("_p") else self.label(v)
                for k, v in own.labels.items()
            },
            lines=None if own.lines is None else lines,
            stands_for={
                self.name(k): tuple(map(self.name, others))
                for k, others in own.stands_for.items()
            },
        )

    def _line(self, line: Any, outputs: Mapping[str, Any]) -> str:
        stem = self.name(self.measure)
        own = {
            self.measure + name.removeprefix(stem)
            if name.startswith(stem)
            else name.removeprefix(f"{self.tag}_"): value
            for name, value in outputs.items()
        }
        text = "".join(text for _, text in lines_of(Wording(lines={"": line}), own))
        # The summary has no room for a longer label, and joins lines that share one.
        return text and f"with {self.words}, {text}".replace("{", "{{").replace(
            "}", "}}"
        )


def lines_of(wording: Wording, outputs: Mapping[str, Any]) -> list[Line]:
    """Return a plugin's lines, with its outputs filled in."""
    fields = {name: _Field(name, outputs) for name in outputs}
    lines = []
    for label, line in (wording.lines or {}).items():
        # A subclass may inherit a line on outputs that it does not give.
        with suppress(KeyError):
            template = line if isinstance(line, str) else line(outputs)
            lines.append((label, template.format_map(fields)))
    return [(label, text) for label, text in lines if text]


def is_p_value(name: str, outputs: Mapping[str, Any]) -> bool:
    """Tell whether an output is a bare number from 0 to 1, named after another."""
    value = outputs[name]
    return (
        name.endswith("_p")
        and name.removesuffix("_p") in outputs
        and isinstance(value, int | float)
        and not (value < 0 or value > 1)
    )


def in_words(name: str, outputs: Mapping[str, Any]) -> str:
    """Return one output as a template's ``{name}`` shows it."""
    value = outputs[name]
    if is_p_value(name, outputs):
        return p_value(value)
    if isinstance(value, int | float | u.Quantity):
        return rounded(value, outputs.get(f"{name}_err"))
    return str(value)


@dataclass(frozen=True)
class _Field:
    name: str
    outputs: Mapping[str, Any]

    def __format__(self, spec: str) -> str:
        if spec:
            return format(self.outputs[self.name], spec)
        return in_words(self.name, self.outputs)
