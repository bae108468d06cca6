"""One cluster: reading it, its geometry, and pruning its binaries."""
