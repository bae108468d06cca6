"""Saying on a terminal that kernels are being compiled: once, whichever process is.

Workers cannot see what another has said. So their parent makes an empty file, the
ticket, and only the process that removes it may speak.
"""

import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

NOTICE = "qplus is compiling its kernels. This first use takes some seconds longer."

# None if this process needs no ticket, and empty if it is to keep quiet.
_state: dict[str, str | None] = {"ticket": None}


def announce() -> None:
    """Say it, unless it has been said or no one is watching."""
    ticket = _state["ticket"]
    if _is_terminal() and (ticket is None or _take(ticket)):
        hold("")
        # The line may hold a progress bar, which redraws itself below.
        print(f"\r\x1b[K{NOTICE}", file=sys.stderr, flush=True)


def hold(ticket: str | None) -> None:
    """Make this process speak only if it can take this ticket."""
    _state["ticket"] = ticket


@contextmanager
def shared_ticket() -> Iterator[str]:
    """Yield the ticket for workers to `hold` during a block."""
    if (held := _state["ticket"]) is not None:
        yield held
        return
    ticket = ""
    if _is_terminal():
        with suppress(OSError):
            handle, ticket = tempfile.mkstemp(prefix="qplus-")
            os.close(handle)
    try:
        yield ticket
    finally:
        was_said = ticket and not _take(ticket)
        hold("" if was_said else None)


def _take(ticket: str) -> bool:
    with suppress(OSError):
        if ticket:
            Path(ticket).unlink()
            return True
    return False


def _is_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()
