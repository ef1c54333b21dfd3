"""From whatever a user names, and the options given with it, to a `System`."""

import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, TypedDict, Unpack

from pycosim.components.factory import create_components
from pycosim.components.protocol import Component
from pycosim.support.errors import InputError, Problems, suggest
from pycosim.system.files import locate, read_tables, system_from_tables
from pycosim.system.spec import Experiment
from pycosim.system.system import System
from pycosim.system.units import parse_quantity
from pycosim.system.variables import split_index

Target = str | Path | System

_DEFAULT_DURATION = 1.0
_DEFAULT_ROWS = 500


class Options(TypedDict, total=False):
    """Changes to a target. From `start_time` on they are the keys of `[experiment]`."""

    parameters: Mapping[str, Any] | None  # by "component.variable"
    fidelity: Mapping[str, str] | None  # by component
    catalogs: Sequence[str | Path] | None  # more families and levels
    faults: bool
    input: str | Path | None  # a table for the unconnected inputs
    interface: Literal["cs", "me"] | None
    start_time: float | None
    stop_time: float | None
    step: float | None
    algorithm: str | None
    seed: int | None
    record: list[str] | None
    threads: int | None
    timeout: float | None
    tolerance: float | None
    min_step: float | None
    max_step: float | None
    extrapolation: int | None
    real_time: float | None


def load(target: Target, **options: Unpack[Options]) -> System:
    """The system that `target` names, with `options` applied. A `System` given is copied.

    `target` is a system file, an SSP package, an FMU, "File.mo:Model", a result file, or a
    built-in name.
    """
    problems = Problems(origin_of(target))
    system = read_target(target, options, problems)
    problems.raise_any()
    return system


def is_campaign(target: str) -> bool:
    is_system_file = Path(target).suffix.lower() in ("", ".toml") and not Path(target).is_dir()
    return is_system_file and "campaign" in read_tables(locate(target))


def origin_of(target: Target) -> str:
    return target.name if isinstance(target, System) else str(target)


def read_target(target: Target, options: Options, problems: Problems) -> System:
    """As `load`, but as much of the system as can be had, with the rest left in `problems`."""
    if unknown := sorted(options.keys() - Options.__annotations__.keys()):
        raise TypeError(
            f"There is no option '{unknown[0]}'. {suggest(unknown[0], Options.__annotations__)}"
        )
    system, foreign = (
        (target.copy(), False) if isinstance(target, System) else _read(target, problems)
    )
    with problems.about():
        system.configure(**{k: v for k, v in options.items() if k in Experiment.__struct_fields__})
    for name, value in (options.get("parameters") or {}).items():
        with problems.about(name):
            system.set(_qualified(name, system), value)
    system.catalogs += [str(Path(path).absolute()) for path in options.get("catalogs") or ()]
    for component, levels in (options.get("fidelity") or {}).items():
        with problems.about("fidelity"):
            _choose_levels(system, component, levels)
    if not options.get("faults", True):
        system.remove_faults()
    if interface := options.get("interface"):
        for spec in system.components.values():
            if spec.fmu or spec.model:
                spec.interface = interface
    table = options.get("input")
    if foreign or table:
        components = create_components(system, problems)
        problems.raise_any()
        if foreign:
            _adopt_defaults(system, components, options.get("start_time") is None)
        if table:
            _attach_inputs(system, components, Path(table).absolute())
    return system


def _read(target: str | Path, problems: Problems) -> tuple[System, bool]:
    """The system, and whether it comes from a format that need not state its times."""
    text, variant = str(target), None
    if ".ssp:" in text.lower():
        text, _, variant = text.rpartition(":")
    if model := re.fullmatch(r"(?P<file>.+\.mo)(:(?P<name>[\w.]+))?", text, re.IGNORECASE):
        name = model["name"] or Path(text).stem
        return System(name=name).add(
            name.rpartition(".")[2], model=f"{locate(model['file'])}:{name}"
        ), True
    path = locate(text)
    suffix = path.suffix.lower()
    foreign = True
    if suffix == ".fmu" or (path / "modelDescription.xml").is_file():
        system = System().add(path.stem, fmu=str(path))
    elif suffix in (".ssp", ".ssd") or any(path.glob("*.ssd")):
        from pycosim.system.ssp import read_ssp

        system = read_ssp(path, variant)
    elif suffix in (".h5", ".hdf5"):
        from pycosim.results.reader import Result

        with Result(path) as result:
            system, foreign = result.system, False
    elif suffix == ".toml":
        system, foreign = system_from_tables(read_tables(path), problems), False
    else:
        raise InputError(
            f"{target} is not a system file (.toml), an SSP, an FMU or a Modelica file."
        )
    system.name = system.name or path.stem
    return system, foreign


def _choose_levels(system: System, component: str, levels: str) -> None:
    """`levels` is "detailed", or with swaps "detailed@100" or "ideal,detailed@100,ideal@200"."""
    if sum("@" not in choice for choice in levels.split(",")) > 1:
        raise InputError(f"one run starts at one level. To run each of {levels}, use 'compare'.")
    for choice in levels.split(","):
        level, swapped, time = choice.strip().partition("@")
        if not swapped:
            system.set_fidelity(component, level)
        else:
            system.add_swap(component, level, parse_quantity(time, "s"))


def _qualified(name: str, system: System) -> str:
    """With only one component, its name may be left out."""
    if len(system.components) == 1:
        (only,) = system.components
        if not name.startswith(f"{only}."):
            return f"{only}.{name}"
    return name


def _adopt_defaults(system: System, components: Mapping[str, Component], start_open: bool) -> None:
    """Fill the gaps in `[experiment]` from the FMUs' default experiments."""
    experiment = system.experiment
    defaults = [component.defaults for component in components.values()]
    if start_open and len(defaults) == 1 and experiment.start_time == 0:
        experiment.start_time = defaults[0].start_time or 0.0
    if experiment.stop_time is None:
        stops = (d.stop_time for d in defaults if d.stop_time and d.stop_time < math.inf)
        later = (stop for stop in stops if stop > experiment.start_time)
        experiment.stop_time = max(later, default=experiment.start_time + _DEFAULT_DURATION)
    if experiment.step is None:
        span = experiment.stop_time - experiment.start_time
        even = float(f"{span / _DEFAULT_ROWS:.3g}") if span > 0 else _DEFAULT_DURATION
        experiment.step = min((d.step for d in defaults if d.step), default=even)


def _attach_inputs(system: System, components: Mapping[str, Component], table: Path) -> None:
    from pycosim.components.table import attach_input_table

    connected = {*system.connections, *(split_index(name)[0] for name in system.connections)}
    inputs = {
        f"{name}.{variable.name}": variable
        for name, component in components.items()
        for variable in component.interface.with_causality("input")
    }
    attach_input_table(system, table, {n: v for n, v in inputs.items() if n not in connected})
