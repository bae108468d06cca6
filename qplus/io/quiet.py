"""Calling astropy from several threads, with no harm to anyone's warning filters."""

import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, cast

#: astropy calls `warnings.catch_warnings` to make a column or parse a unit, and two
#: threads in that at once leave each other's filters behind. Such work holds the GIL,
#: so taking turns costs little; waiting for a file and unpacking it stay outside.
TAKING_TURNS = threading.RLock()


class _InThisThread(threading.local):
    """Stands for a filter's pattern, and matches nothing in other threads."""

    match: Any = re.compile("(?!)").match


@contextmanager
def quietly(*categories: type[Warning]) -> Iterator[None]:
    """Ignore such warnings from the libraries of file formats, in this thread only."""
    modules = _InThisThread()
    modules.match = re.compile("astropy|openpyxl").match
    # catch_warnings would swap the whole list, and undo what other threads did to it.
    ours = [("ignore", None, category, modules, 0) for category in categories]
    with TAKING_TURNS:
        filters: Any = warnings.filters
        filters[:0] = ours
        try:
            yield
        finally:
            del modules.match
            # Another thread may have put a copy of the list in its place.
            for each in (filters, cast(Any, warnings.filters)):
                for entry in ours:
                    with suppress(ValueError):
                        each.remove(entry)
