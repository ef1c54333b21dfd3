"""Making the components that a system describes."""

from collections.abc import Mapping
from pathlib import Path

from pycosim.components.protocol import Component
from pycosim.support.cache import reused_once_frozen
from pycosim.support.errors import InputError, Problems
from pycosim.system.catalog import find_model
from pycosim.system.spec import ComponentSpec
from pycosim.system.system import System
from pycosim.system.variables import Variable, split_reference

_KINDS = ("fmu", "model", "block", "table")


def create_components(system: System, problems: Problems) -> dict[str, Component]:
    """Every component that can be made, by name in sorted order. The rest become problems."""
    components: dict[str, Component] = {}
    # Tables come last: they take their types from the inputs that they feed.
    for name, spec in sorted(system.components.items(), key=lambda item: bool(item[1].table)):
        with problems.about(f"components.{name}"):
            components[name] = _create(name, spec, system, components)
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

        return isolate(name, spec, _create_in_process(name, spec))
    return _create_in_process(name, spec)


def _create_in_process(name: str, spec: ComponentSpec) -> Component:
    if spec.block is not None:
        from pycosim.components.block_lookup import find_block
        from pycosim.components.hosted_block import HostedBlock

        return HostedBlock(name, find_block(spec.block), spec.parameters)
    from pycosim.components.fmi import open_fmu

    if spec.fmu is not None:
        return open_fmu(name, Path(spec.fmu), spec)
    assert spec.model is not None
    return open_fmu(name, _build(spec.model, spec.fidelity), spec, ours=True)


@reused_once_frozen
def _build(model: str, fidelity: str | None) -> Path:
    from pycosim.modelica import build_fmu

    return build_fmu(*find_model(model, fidelity))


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
