"""`pycosim info`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from pycosim.cli import options
from pycosim.cli.arguments import Argument, Option
from pycosim.cli.display import print_events, print_table, print_verdicts

if TYPE_CHECKING:
    from pycosim.components.protocol import Component
    from pycosim.system.system import System


def command(
    target: Annotated[
        str,
        Argument(help="A system, FMU or result; a plant family; File.mo:Model; or file.py:Class."),
    ],
    variables: Annotated[
        bool, Option("--variables", help="List all variables, local ones too, of every component.")
    ] = False,
    catalog: options.Catalogs = None,
) -> None:
    """Describe a system, an FMU, a model, a block or a result file."""
    from pycosim.components.factory import create_components
    from pycosim.support.errors import Problems

    if Path(target).suffix.lower() in (".h5", ".hdf5"):
        _describe_result(Path(target))
        return
    system, problems = _as_system(target, catalog or []), Problems(target)
    components = create_components(system, problems)
    problems.raise_any()
    if len(components) > 1:
        _describe_system(system, components)
    if len(components) == 1 or variables:
        for component in components.values():
            _describe_component(component, variables)


def _as_system(target: str, catalogs: list[str]) -> "System":
    from pycosim.simulation.targets import load
    from pycosim.system.catalog import read_catalog
    from pycosim.system.system import System

    place, colon, name = target.rpartition(":")
    if not Path(target).exists():
        if target in read_catalog(catalogs):
            return System(catalogs=catalogs).add(target, model=target)
        if colon and len(place) > 1 and not place.lower().endswith(".ssp"):
            is_model = place.lower().endswith(".mo") or (Path(place) / "package.mo").is_file()
            return System().add(name, **{"model" if is_model else "block": target})
    return load(target, catalogs=catalogs)


def _describe_system(system: "System", components: "dict[str, Component]") -> None:
    experiment = system.experiment
    print(system.description or system.name)
    print(f"{experiment.start_time:g} to {experiment.stop_time} s, by {experiment.algorithm}\n")
    rows = []
    for name, spec in system.components.items():
        source = spec.fmu or spec.model or spec.table or spec.block
        shown = Path(source).name + (f" ({spec.fidelity})" if spec.fidelity else "")
        rows.append(
            (name, shown, spec.step or experiment.step, components[name].interface.description)
        )
    print_table(("Component", "Source", "Step", "Description"), rows)
    print_table(
        ("Input", "Output"), [(name, each.source) for name, each in system.connections.items()]
    )
    print_table(
        ("Fault", "Target", "Kind", "Start", "End", "Value"),
        [(f.name, f.target, f.kind, f.start, f.end, f.value) for f in system.faults],
    )
    print_table(
        ("Metric", "Measures", "Min", "Max"),
        [
            (name, f"{kind} of {text}", metric.min, metric.max)
            for name, metric in system.metrics.items()
            for kind, text in metric.measures.items()
        ],
    )


def _describe_component(component: "Component", with_locals: bool) -> None:
    interface = component.interface
    print(f"{component.name}: {interface.description}".removesuffix(": "))
    facts: dict[str, Any] = {**component.provenance, **component.defaults._asdict()}
    facts["capabilities"] = ", ".join(str(each.name).lower() for each in interface.capabilities)
    for key, value in facts.items():
        if value not in (None, ""):
            print(f"  {key}: {value}".replace("_", " ", key.count("_")))
    print()
    roles = ("input", "output", "parameter", *(("local",) if with_locals else ()))
    rows = [
        (
            v.name,
            role,
            v.type + (str(list(v.shape)) if v.shape else ""),
            v.unit,
            _brief(v.start),
            v.description,
        )
        for role in roles
        for v in interface.variables.values()
        if v.causality == role
    ]
    print_table(("Variable", "Role", "Type", "Unit", "Start", "Description"), rows)


def _brief(value: Any) -> str:
    text = "" if value is None else str(value.tolist() if hasattr(value, "tolist") else value)
    return text if len(text) <= 30 else f"{text[:27]}..."


def _describe_result(path: Path) -> None:
    from pycosim.cli.results import open_result
    from pycosim.results.reader import Result

    with open_result(path, {}) as result:
        if not isinstance(result, Result):
            print(result)
            return
        print(f"{result.system.name}: {result.status}. {result.error}".strip(), end="\n\n")
        print_events(result.events)
        print_verdicts(result.verdicts)
        tracks = result._tracks.items()
        print_table(
            ("Signal", "Rows", "Type", "Shape", "Unit"),
            [
                (f"{owner}.{v.name}", len(track.time), v.type, list(v.shape) or None, v.unit)
                for owner, track in tracks
                for v in track.variables.values()
            ],
        )
