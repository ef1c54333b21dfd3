"""WHAT is simulated: plain data, the files it comes from, and the checks on it."""
