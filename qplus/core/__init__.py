"""Errors, checks on arguments, and finding plugins."""
