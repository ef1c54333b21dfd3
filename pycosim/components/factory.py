"""Making the components that a system describes."""

from collections.abc import Mapping
from pathlib import Path

from pycosim.components.protocol import Component
from pycosim.support.errors import InputError, Problems, suggest
from pycosim.system.spec import ComponentSpec
from pycosim.system.system import System
from pycosim.system.variables import Variable, split_reference

MAX_COMPONENTS = 100_000
_KINDS = ("fmu", "model", "block", "table")


def create_components(system: System, problems: Problems) -> dict[str, Component]:
    """Every component that can be made, by name in sorted order. The rest become problems."""
    components: dict[str, Component] = {}
    if len(system.components) > MAX_COMPONENTS:
        raise InputError(f"The system has over {MAX_COMPONENTS:,} components, which is the limit.")
    # Tables come last: they take their types from the inputs that they feed.
    for name, spec in sorted(system.components.items(), key=lambda item: bool(item[1].table)):
        with problems.about(f"components.{name}"):
            components[name] = _create(name, spec, system, components)
    plants = [name for name, spec in system.components.items() if spec.model is not None]
    for number, swap in enumerate(system.swaps, 1):
        if swap.component not in plants:
            known = suggest(swap.component, plants)
            problems.add(f"swaps[{number}]: '{swap.component}' is no `model` component. {known}")
    return dict(sorted(components.items()))


def _create(
    name: str, spec: ComponentSpec, system: System, others: Mapping[str, Component]
) -> Component:
    given = [kind for kind in _KINDS if getattr(spec, kind) is not None]
    if len(given) != 1:
        found = f"It has {' and '.join(given)}." if given else "It has none."
        raise InputError(f"give exactly one of {', '.join(_KINDS)}. {found}")
    if spec.fidelity is not None and spec.model is None:
        raise InputError("only a `model` from the catalogue has fidelity levels.")
    if spec.table is not None:
        from pycosim.components.table import TableComponent

        return TableComponent(name, Path(spec.table), _consumers(name, system, others))
    if spec.isolate:
        from pycosim.components.isolated import isolate

        return isolate(_create_in_process(name, spec, system))
    return _create_in_process(name, spec, system)


def _create_in_process(name: str, spec: ComponentSpec, system: System) -> Component:
    if spec.block is not None:
        from pycosim.components.block_lookup import find_block
        from pycosim.components.hosted_block import HostedBlock

        return HostedBlock(name, find_block(spec.block), spec.parameters)
    if spec.fmu is not None:
        from pycosim.components.fmi import open_fmu

        return open_fmu(name, Path(spec.fmu), spec)
    from pycosim.components.plants import open_plant

    swaps = [swap for swap in system.swaps if swap.component == name]
    return open_plant(name, spec, swaps, system.catalogs)


def _consumers(table: str, system: System, others: Mapping[str, Component]) -> dict[str, Variable]:
    consumers = {}
    for target, connection in system.connections.items():
        try:
            source, column = split_reference(connection.source, system.components)
            component, variable = split_reference(target, others)
            if source == table:
                consumers[column] = others[component].interface.select(variable).first
        except InputError:
            continue  # The check of the connections reports it.
    return consumers
