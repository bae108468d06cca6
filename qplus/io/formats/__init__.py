"""From bytes to tables, with a format to a file."""
