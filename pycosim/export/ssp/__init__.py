"""Writing a system as an SSP package that other masters run."""

from pycosim.export.ssp.writer import write_ssp

__all__ = ["write_ssp"]
