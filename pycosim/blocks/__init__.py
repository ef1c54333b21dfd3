"""The block library: sensors, control and diagnosis."""
