"""The error and the warning that qplus raises, and help in wording them."""

import difflib
import importlib
import re
from collections.abc import Iterable
from types import ModuleType

from astropy.utils.exceptions import AstropyUserWarning


class QPlusError(ValueError):
    """Input that qplus cannot use. The message gives the cause and the cure.

    Examples
    --------
    >>> import qplus
    >>> try:
    ...     qplus.models.plummer(0, seed=1)
    ... except qplus.QPlusError as error:
    ...     print(error)
    The number of stars must be a whole number, 1 or more; got 0.
    """


class TooFewSystemsError(QPlusError):
    """A cluster that is too small to analyze."""


class QPlusWarning(AstropyUserWarning):
    """Input that qplus used only after dropping, merging or assuming something.

    Examples
    --------
    >>> import warnings, qplus
    >>> with warnings.catch_warnings(action="ignore", category=qplus.QPlusWarning):
    ...     twice = qplus.models.plummer(50, seed=1).repeat(2, axis=0)
    ...     len(qplus.Cluster(twice))
    50
    """


def optional(module: str, extra: str, user: str = "Reading it") -> ModuleType:
    """Import a dependency that only an extra installs."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise QPlusError(
            f"{user} needs {module.partition('.')[0]}. Install the extra "
            f"qplus[{extra}]: in the qplus folder, run pip install '.[{extra}]'."
        ) from error


def counted(number: int, noun: str) -> str:
    """Return '1 row' or '2 rows'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(names: Iterable[object], most: int = 20) -> str:
    """Join names with commas, cutting a long list short."""
    words = [str(name) for name in names]
    rest = f" and {len(words) - most:,} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest


def suggestion(name: str, choices: Iterable[str]) -> str:
    """Return ' Did you mean ...?' if one of the choices resembles the name."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    close = difflib.get_close_matches(name.lower(), by_lower_case, n=1)
    # A short name is too little like itself with a unit, as m is like "m [Msun]".
    close = close or [
        c for c in by_lower_case if re.split(r"[\W_]", c)[0] == name.lower()
    ]
    return f" Did you mean {by_lower_case[close[0]]!r}?" if close else ""
