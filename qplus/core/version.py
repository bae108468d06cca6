"""The version of qplus."""

__version__ = "0.1.0"
