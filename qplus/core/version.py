"""The version of qplus."""

__version__ = "0.3.0"
