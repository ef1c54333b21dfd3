"""A system, as a section of a report and in a notebook."""

import json

from markupsafe import Markup

from pycosim.report.diagram import diagram
from pycosim.report.graph import source_of
from pycosim.report.markup import folded, joined, note, tag
from pycosim.report.page import fragment
from pycosim.report.style import counted, number
from pycosim.report.tables import table
from pycosim.system.spec import Connection, Fault
from pycosim.system.system import System

_LONGEST_VALUE = 200


def system_cell(system: System) -> str:
    description = note(system.description) if system.description else None
    return fragment(system.name or "System", description, system_section(system))


def system_section(system: System) -> Markup:
    """The diagram, with the components, connections and faults folded under it."""
    tables = system.to_tables().get("components", {})
    components = [
        (
            tag("code", name),
            " ".join(source_of(spec)),
            number(spec.step or system.experiment.step),
            [
                tag("small", f"{key} = {_value(value)}")
                for key, value in tables[name].get("parameters", {}).items()
            ],
        )
        for name, spec in system.components.items()
    ]
    connections = [
        (tag("code", connection.source), tag("code", target), _scaling(connection))
        for target, connection in system.connections.items()
    ]
    faults = [_fault_row(system, fault) for fault in system.faults]
    lists = (
        ("component", ("Component", "Made from", "Step (s)", "Parameters"), components),
        ("connection", ("Output", "Input", "Scaling"), connections),
        ("fault", ("Fault", "Target", "Kind", "Value", "Start (s)", "End (s)"), faults),
    )
    folds = (
        folded(counted(len(rows), noun), table(header, rows))
        for noun, header, rows in lists
        if rows
    )
    return joined([diagram(system), folds])


def _value(value: object) -> str:
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)
    return text[:_LONGEST_VALUE] + "…" * (len(text) > _LONGEST_VALUE)


def _scaling(connection: Connection) -> str:
    gain = f"× {connection.gain:g} " * (connection.gain != 1)
    return (
        gain + f"{connection.offset:+g}" * bool(connection.offset) + "mapped" * bool(connection.map)
    )


def _fault_row(system: System, fault: Fault) -> tuple[str, ...]:
    value = "" if fault.value is None else _value(fault.value)
    times = number(system.start_of(fault)), number(fault.end)
    return fault.name, tag("code", fault.target), fault.kind, value, *times
