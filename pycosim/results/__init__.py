"""What a run leaves behind: the HDF5 file, reading it, and metrics."""
