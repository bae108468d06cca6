"""What an analysis found: as an object, a record, flags and a summary."""
