"""Making the component for `model = ...`: a level of a family, or several in turn."""

from collections.abc import Sequence
from pathlib import Path

from pycosim.components.adapted import Adapted
from pycosim.components.fmi import open_fmu
from pycosim.components.protocol import Component
from pycosim.components.swapping import Stage, Swapping
from pycosim.modelica import build_fmu
from pycosim.support.cache import reused_once_frozen
from pycosim.support.errors import InputError
from pycosim.system.catalog import Level, find_family, find_level
from pycosim.system.spec import ComponentSpec, Swap


def open_plant(
    name: str, spec: ComponentSpec, swaps: Sequence[Swap], catalogs: Sequence[str]
) -> Component:
    first = _open_level(name, spec, spec.fidelity, tuple(catalogs))
    if not swaps:
        return first
    if len({swap.time for swap in swaps}) < len(swaps):
        raise InputError("two of its swaps have the same time. Keep one.")
    assert spec.model is not None
    stages = [Stage(0.0, spec.fidelity or find_family(spec.model, catalogs).default, first)]
    for swap in sorted(swaps, key=lambda swap: swap.time):
        level = _open_level(name, spec, swap.fidelity, tuple(catalogs))
        stages.append(Stage(swap.time, swap.fidelity, level))
    return Swapping(stages)


def _open_level(
    name: str, spec: ComponentSpec, fidelity: str | None, catalogs: tuple[str, ...]
) -> Component:
    assert spec.model is not None
    level, path = _located(spec.model, fidelity, catalogs)
    component = open_fmu(name, path, spec, ours=level.fmu is None)
    mapped = level.fmu or level.names or level.units or level.parameters
    if not mapped and not (catalogs and fidelity):
        return component
    default, default_path = _located(spec.model, None, catalogs)
    family = open_fmu(name, default_path, spec, ours=default.fmu is None).interface
    adapted = Adapted(component, family, level)
    # A Modelica level that fits as it is keeps its own parameters, and the compiled path.
    return adapted if mapped else component


@reused_once_frozen
def _located(model: str, fidelity: str | None, catalogs: tuple[str, ...]) -> tuple[Level, Path]:
    level = find_level(model, fidelity, catalogs)
    ready = level.fmu or level.built
    return level, Path(ready) if ready else build_fmu(*level.source)
