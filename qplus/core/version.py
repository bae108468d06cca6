"""The version of qplus."""

__version__ = "0.2.0"
