"""From a package to a `System`."""

from pathlib import Path

from pycosim.support.errors import Problems
from pycosim.system.ssp.annotations import read_step, restore_own_settings
from pycosim.system.ssp.bindings import bind_values
from pycosim.system.ssp.elements import attribute, children
from pycosim.system.ssp.flattening import Flattening
from pycosim.system.ssp.hierarchy import read_hierarchy
from pycosim.system.ssp.nodes import Node
from pycosim.system.ssp.notes import Notes
from pycosim.system.ssp.package import Document, Location, open_structure
from pycosim.system.system import System


def read_ssp(path: Path, variant: str | None = None) -> System:
    """Read an .ssp file, an .ssd file or an unpacked folder, and warn about all that is ignored.

    `variant` is the file name or the `name` of one of a package's SSD files. A component within a
    subsystem is named "subsystem.component". Times that the package does not give are None.
    """
    document = open_structure(Location(path.resolve(), str(path)), variant)
    notes = Notes()
    if (version := document.root.get("version", "1.0")) not in ("1.0", "2.0"):
        notes.add("read as SSP 2.0, though its version is", version)
    hierarchy = read_hierarchy(document, notes)
    system = System(
        name=document.root.get("name", path.stem),
        description=document.root.get("description")
        or hierarchy.root.descriptions[0].element.get("description", ""),
        components={node.name: node.spec for node in hierarchy.root.walk() if node.spec},
    )
    problems = Problems(document.location.label)
    values = bind_values(hierarchy.root, notes)
    Flattening(system, hierarchy.links, values, notes).apply(problems)
    with document.about():
        _read_times(system, document, hierarchy.root, notes)
        system = restore_own_settings(system, document.root, problems)
    problems.raise_any()
    notes.warn(str(path))
    return system


def _read_times(system: System, document: Document, root: Node, notes: Notes) -> None:
    experiment = system.experiment
    experiment.step = read_step(document.root, notes)
    for default in children(document.root, "DefaultExperiment"):
        experiment.start_time = attribute(default, "startTime", float, "0")
        if default.get("stopTime") is not None:
            experiment.stop_time = attribute(default, "stopTime", float)
        experiment.step = read_step(default, notes) or experiment.step
    # A component's step is the one stated nearest to it.
    for node in root.walk():
        steps = [read_step(description.element, notes) for description in node.descriptions]
        if (step := steps[-1] or steps[0]) and node is root:
            experiment.step = experiment.step or step
        elif step:
            for spec in (inner.spec for inner in node.walk() if inner.spec):
                spec.step = spec.step or step
