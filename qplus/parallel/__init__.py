"""Running work on cores or Dask, showing its progress, and resuming it."""
