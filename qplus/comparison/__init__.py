"""Which family, or which simulation, a cluster is most like."""
