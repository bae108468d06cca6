"""Whether a cluster has substructure at all."""
