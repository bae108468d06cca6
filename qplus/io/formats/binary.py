"""What the readers of text take from `qplus.io.formats.votable`."""

from qplus.io.formats.votable import CUT_SHORT, read_votable

__all__ = ["CUT_SHORT", "read_votable"]
