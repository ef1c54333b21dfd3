"""Guidance, controllers, state estimators, allocation and reconfiguration."""

from pycosim.blocks._lazy import lazy_exports

__getattr__, __dir__ = lazy_exports(__name__)
