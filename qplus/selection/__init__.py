"""Where a survey looked, and how completely: footprints and completeness maps."""
