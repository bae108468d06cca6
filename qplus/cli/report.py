"""What a command says of its clusters: the text, and the warnings and errors."""

from collections.abc import Sequence

import click
from astropy.table import Table

from qplus.analysis.outcome import Options, Outcome
from qplus.cli.output import Output
from qplus.core.errors import QPlusError
from qplus.core.wording import Wording
from qplus.result.listing import listing


def report(
    outcomes: Sequence[Outcome], settings: Options, output: Output, *, in_full: bool
) -> Table:
    """Send the outcomes as text or as a table, and return the table."""
    table = settings.table([row for outcome in outcomes for row in outcome.records])
    if output.format == "text":
        text = _as_text(outcomes, settings.wording, in_full=in_full)
        _print_remarks(outcomes, besides="" if output.path else text)
        output.send_text(text)
    else:
        _print_remarks(outcomes)
        output.send_table(table)
    return table


def check_failures(outcomes: Sequence[Outcome]) -> None:
    """End the command with an error if any cluster failed."""
    if failures := sum(outcome.error is not None for outcome in outcomes):
        total = sum(outcome.entry is not None for outcome in outcomes)
        raise QPlusError(f"{failures:,} of {total:,} clusters failed.")


def _as_text(outcomes: Sequence[Outcome], wording: Wording, *, in_full: bool) -> str:
    """Return every summary, or a listing and the summaries that have no line in it."""
    parts = [o.summary for o in outcomes if in_full or o.entry is None]
    if not in_full:
        parts.insert(0, listing([o.entry for o in outcomes if o.entry], wording))
    return "\n\n".join(filter(None, parts))


def _print_remarks(outcomes: Sequence[Outcome], *, besides: str = "") -> None:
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
