"""The pipeline, for one cluster or for many."""
