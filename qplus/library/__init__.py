"""Simulated clusters' measures, which estimators compare a real cluster with."""

from qplus.library.library import Library, as_library

__all__ = ["Library", "as_library"]
