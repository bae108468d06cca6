"""From a table to the bytes of a file, a format to a module.

Each ``render`` takes a table that it may alter, and notes in ``changes`` whatever its
format cannot hold.
"""
