"""What a command says of its clusters: the text, and the warnings and errors."""

from collections.abc import Sequence

import click

from qplus.analysis.outcome import Outcome
from qplus.core.errors import QPlusError
from qplus.core.wording import Wording
from qplus.result.listing import listing


def as_text(outcomes: Sequence[Outcome], wording: Wording, *, in_full: bool) -> str:
    """Return every summary, or a listing and the summaries that have no line in it."""
    parts = [o.summary for o in outcomes if in_full or o.entry is None]
    if not in_full:
        parts.insert(0, listing([o.entry for o in outcomes if o.entry], wording))
    return "\n\n".join(filter(None, parts))


def print_remarks(outcomes: Sequence[Outcome], *, besides: str = "") -> None:
    """Print the errors, and the warnings that are not in the text beside them.

    A lone cluster's error is the command's own, and is raised.
    """
    is_many = len(outcomes) > 1
    printed = " ".join(besides.split())
    lines = []
    for outcome in outcomes:
        whose = f"{outcome.record['name'].value}: " if is_many else ""
        lines += [
            f"Warning: {whose}{message}"
            for message in outcome.warnings
            if outcome.error or " ".join(message.split()) not in printed
        ]
        if outcome.error and is_many:
            lines.append(f"Error: {whose}{outcome.error}")
    # Every view of a cluster has the same warnings.
    for line in dict.fromkeys(lines):
        click.echo(line, err=True)
    if not is_many and outcomes[0].error:
        raise QPlusError(outcomes[0].error)
