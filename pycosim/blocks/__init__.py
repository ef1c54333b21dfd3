"""The block library: the packages sensors, environment, control and diagnosis."""
