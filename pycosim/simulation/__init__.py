"""Running a system from start to end: the Python API over the layers below."""
