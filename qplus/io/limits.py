"""How large a file qplus will read."""

from dataclasses import dataclass
from typing import Any, Self

import astropy.units as u

from qplus.core.arguments import as_count
from qplus.core.errors import QPlusError

MAX_ROWS = 20_000_000
MAX_SIZE = "4GB"


@dataclass(frozen=True)
class Limits:
    """The most rows, and the most bytes after decompression."""

    rows: int
    size: int

    @classmethod
    def checked(cls, max_rows: Any = MAX_ROWS, max_size: Any = MAX_SIZE) -> Self:
        """Return the limits; the size is in bytes, a Quantity or text like '4GB'."""
        try:
            size = u.Quantity(max_size)
            size = size.value if size.unit == u.one else size.to_value(u.byte)
            size = round(float(size))
        except (OverflowError, TypeError, ValueError):
            raise QPlusError(
                f"Give the size limit as in 500MB or 8GB; got '{max_size}'."
            ) from None
        return cls(as_count(max_rows, "The row limit", 1), size)

    def check_rows(self, rows: int) -> None:
        """Refuse more rows than the limit."""
        if rows > self.rows:
            raise QPlusError(
                f"It has more rows than the limit of {self.rows:,}. Raise that with "
                f"--max-rows (max_rows= in Python)."
            )

    def check_size(self, size: int) -> None:
        """Refuse more bytes than the limit."""
        if size > self.size:
            raise QPlusError(
                f"It holds more than the limit of {self.size:,} bytes. Raise that "
                f"with --max-size (max_size= in Python)."
            )
