"""Modelica and FMI co-simulation with Python blocks, fault injection and HDF5 results.

The names below are the supported API. Each is imported when first used, to keep start-up short.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pycosim.support.errors import InputError, PycosimError, PycosimWarning, SimulationError
from pycosim.support.version import __version__

if TYPE_CHECKING:
    from pycosim.campaign import CampaignResult, run_campaign
    from pycosim.components.block import Block, Input, Output, Parameter
    from pycosim.results.reader import Result
    from pycosim.simulation.running import simulate
    from pycosim.simulation.session import Simulation
    from pycosim.simulation.targets import load
    from pycosim.system.system import System

_HOMES = {
    "Block": "components.block",
    "CampaignResult": "campaign",
    "Input": "components.block",
    "Output": "components.block",
    "Parameter": "components.block",
    "Result": "results.reader",
    "Simulation": "simulation.session",
    "System": "system.system",
    "load": "simulation.targets",
    "run_campaign": "campaign",
    "simulate": "simulation.running",
}

__all__ = [
    "Block",
    "CampaignResult",
    "Input",
    "InputError",
    "Output",
    "Parameter",
    "PycosimError",
    "PycosimWarning",
    "Result",
    "Simulation",
    "SimulationError",
    "System",
    "__version__",
    "load",
    "run_campaign",
    "simulate",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'pycosim' has no attribute '{name}'")
        return getattr(import_module(f"pycosim.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
