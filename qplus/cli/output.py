"""Sending a subcommand's output to a file or to standard output."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import click
from astropy.table import Table

from qplus.io.atomic import check_writable, expanded
from qplus.io.escapes import escaped
from qplus.io.writing import format_of, render, write_bytes


def checkpoint_of(output: Path | None) -> Path | None:
    """Return where the unfinished work for an output is kept."""
    return output and expanded(f"{output}.checkpoint")


@contextmanager
def resumable(output: Path | None) -> Iterator[Path | None]:
    """Yield the checkpoint beside an output, and remove it once the block succeeds."""
    checkpoint = checkpoint_of(output)
    if checkpoint and checkpoint.exists():
        click.echo(f"Found unfinished work in {checkpoint}", err=True)
    try:
        yield checkpoint
    except KeyboardInterrupt:
        if checkpoint and checkpoint.exists():
            click.echo("\nWhat is done is saved. The same command resumes.", err=True)
        raise
    if checkpoint:
        checkpoint.unlink(missing_ok=True)


@dataclass(frozen=True)
class Output:
    """A destination and its format, checked before any work is done."""

    path: Path | None
    format: str
    overwrite: bool

    @classmethod
    def checked(
        cls, path: Path | None, format: str | None, *, default: str, overwrite: bool
    ) -> Self:
        """Take the format as given, else from the suffix, else the default."""
        if path is None or str(path) == "-":
            return cls(None, format or default, overwrite)
        path = check_writable(path, overwrite=overwrite)
        if format is None and default == "text" and path.suffix.lower() == ".txt":
            format = "text"
        return cls(path, format or format_of(path), overwrite)

    def send_table(self, table: Table) -> None:
        """Write a table in this output's format."""
        self._send(render(table, self.format))

    def send_text(self, text: str) -> None:
        """Write lines of text."""
        self._send(f"{escaped(text)}\n".encode())

    def _send(self, contents: bytes) -> None:
        if self.path is None:
            # An unbuffered stream that fills up fails only at the next write.
            click.echo(contents[:-1], nl=False)
            click.echo(contents[-1:], nl=False)
        else:
            write_bytes(contents, self.path, overwrite=self.overwrite)
            click.echo(f"Wrote {self.path}", err=True)
