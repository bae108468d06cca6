"""From a table to the bytes of a file, a format to a module.

Each ``render`` takes a table that it may alter, and notes in ``changes`` whatever its
format cannot hold.
"""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from qplus.core.errors import QPlusWarning, listed
from qplus.io.escapes import escaped

_ESCAPED = r"cannot hold some characters in {}, so they are written as codes like \x0a"


@dataclass
class Changes:
    """For each kind of change, the places where it was made."""

    format: str
    places: dict[str, dict[str, None]] = field(default_factory=dict)

    def note(self, what: str, place: str) -> None:
        """Record a change; ``what`` follows the format's name, with {} for places."""
        self.places.setdefault(what, {})[place] = None

    def escaped(self, value: Any, unfit: str, place: str) -> Any:
        """Return text, or lists and mappings of it, with unfit characters escaped."""
        if isinstance(value, Mapping):
            return dict(self.escaped(list(value.items()), unfit, place))
        if type(value) in (list, tuple):
            return type(value)(self.escaped(item, unfit, place) for item in value)
        if isinstance(value, str) and (new := escaped(value, unfit)) != value:
            self.note(_ESCAPED, place)
            return new
        return value

    def warn(self) -> None:
        """Give one warning for each kind of change."""
        for what, places in self.places.items():
            message = f"The {self.format} format {what.format(listed(places))}."
            warnings.warn(message, QPlusWarning, stacklevel=4)
