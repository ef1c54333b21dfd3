"""Orbits, fields, disturbances and test signals."""

from pycosim.blocks._lazy import lazy_exports

__getattr__, __dir__ = lazy_exports(__name__)
