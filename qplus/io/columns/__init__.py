"""From a table to positions, a distance and masses."""
