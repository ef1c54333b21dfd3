"""Modelica and FMI co-simulation with Python blocks, fault injection and HDF5 results."""
