"""Keeping a command from writing over its own inputs and outputs."""

import os
from collections.abc import Hashable, Iterable
from pathlib import Path
from typing import TypeAlias

from qplus.core.errors import QPlusError
from qplus.io.atomic import followed

#: What a file is for, such as the option that names it, and its path if it was given.
Use: TypeAlias = tuple[str, Path | None]


def check_distinct(outputs: Iterable[Use], inputs: Iterable[Use] = ()) -> None:
    """Refuse an output that is the same file as an input or another output."""
    uses = {_identity(path, 0): use for use, path in inputs if path}
    for use, path in outputs:
        if path is None or (file := _identity(path, 1)) is None:
            continue
        if file in uses:
            shown = "standard output" if str(path) == "-" else path
            raise QPlusError(
                f"{shown} would be both {uses[file]} and {use}, and one would be "
                f"lost. Give them different names."
            )
        uses[file] = use


def _identity(path: Path, stream: int) -> Hashable:
    """Return what all names of a file share. A '-' is the stream, if that is a file."""
    is_stream = str(path) == "-"
    try:
        if is_stream and not os.path.isfile(stream):  # noqa: PTH113
            return None
        found = os.stat(stream if is_stream else followed(path))  # noqa: PTH116
    except OSError:
        return followed(path)
    return found.st_dev, found.st_ino
