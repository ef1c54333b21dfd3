"""Saving a whole run to a file, and continuing it, or a variant of it, from there.

The buffer is saved region by region under names, so a system that records other signals or has
other faults can resume from the same file.
"""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from pycosim.components.memory import ObjectTable
from pycosim.master.master import Master
from pycosim.master.plan import Plan
from pycosim.results.layout import FORMAT_VERSION, link_name, open_hdf5
from pycosim.results.writer import check_destination
from pycosim.support.bundled import EXPERIMENTS, MODELS
from pycosim.support.cache import digest
from pycosim.support.errors import InputError, Problems, SimulationError, warn
from pycosim.support.files import draft_of
from pycosim.system.catalog import find_model
from pycosim.system.spec import ComponentSpec
from pycosim.system.variables import Capability

_RATE_FIELDS = ("begun", "due", "t", "dt", "end_time")


def check_checkpoint(path: Path, plan: Plan) -> None:
    problems = Problems()
    for name, interface in plan.wiring.interfaces.items():
        if Capability.SERIALIZE_STATE not in interface.capabilities:
            problems.add(f"'{name}' cannot serialize its state, which a checkpoint needs.")
    problems.raise_any()
    check_destination(path)


def write_checkpoint(master: Master, path: Path) -> None:
    plan, states = master.plan, {}
    for name, unit in plan.units.items():
        with master.calling(unit):
            states[name] = unit.component.serialize_state()
    index = {
        "now": plan.clock.now,
        "time": master.time,
        "identity": _identity(plan),
        "faults": _faults_before(plan, master.time),
        "rates": {n: [getattr(u.rate, key) for key in _RATE_FIELDS] for n, u in plan.units.items()},
        "regions": {name: [cells.start, cells.stop] for name, cells in plan.regions.items()},
        "objects": [{"hex": o.hex()} if isinstance(o, bytes) else o for o in plan.table.objects],
        "algorithm": master.algorithm.state,
    }
    try:
        with h5py.File(draft_of(path), "w") as file:
            file.attrs.update(format_version=FORMAT_VERSION, time=master.time)
            file["system"] = plan.wiring.system.to_toml()
            file["checkpoint"] = json.dumps(index, default=lambda array: array.tolist())
            file["cells"] = plan.memory.cells
            for name, state in states.items():
                file[f"states/{link_name(name)}"] = np.frombuffer(state, np.uint8)
        draft_of(path).replace(path)
    except OSError as error:
        draft_of(path).unlink(missing_ok=True)
        raise SimulationError(f"Cannot write the checkpoint {path}: {error}.") from error


def read_checkpoint(path: Path, plan: Plan) -> Callable[[Master], None]:
    """Check that `plan` can continue from the file. Returns what moves a started master there."""
    with open_hdf5(path, "checkpoint") as file:
        if "checkpoint" not in file:
            raise InputError(f"{path} is not a checkpoint. Write one with --checkpoint.")
        index = json.loads(file["checkpoint"][()])
        _check_match(index, plan, Problems(f"Cannot resume from {path}"))
        cells = file["cells"][:]
        states = {name: file[f"states/{link_name(name)}"][:].tobytes() for name in plan.units}

    def resume(master: Master) -> None:
        plan.clock.now = index["now"]
        for name, unit in plan.units.items():
            for key, value in zip(_RATE_FIELDS, index["rates"][name], strict=True):
                setattr(unit.rate, key, value)
            with master.calling(unit):
                unit.component.deserialize_state(states[name])
        if any(name.startswith("output") for name in plan.regions.keys() - index["regions"].keys()):
            master.propagator.read_outputs(plan.units.values())
        _restore_cells(plan, index, cells)
        master.propagator.disturb_outputs(plan.units.values())
        master.algorithm.state.update(index["algorithm"])

    return resume


def _restore_cells(plan: Plan, index: dict[str, Any], cells: np.ndarray) -> None:
    saved = ObjectTable()
    for each in index["objects"]:
        saved.encode(bytes.fromhex(each["hex"]) if isinstance(each, dict) else each)
    for name in plan.regions.keys() & index["regions"].keys():
        values = cells[slice(*index["regions"][name])]
        if len(values) != len(plan.memory.cells[plan.regions[name]]):
            raise InputError(f"Cannot resume: the saved '{name}' has another size.")
        if name in plan.opaque_regions:
            values = plan.table.adopt(values, saved)
        plan.memory.cells[plan.regions[name]] = values


def _identity(plan: Plan) -> dict[str, Any]:
    """What must not change between a checkpoint and its continuation."""
    system, experiment = plan.wiring.system, plan.experiment
    identity: dict[str, Any] = {
        "the start time": system.experiment.start_time,
        "the seed": system.experiment.seed,
        "the algorithm": [
            *(experiment.algorithm, plan.extrapolation),
            *(experiment.tolerance, experiment.min_step, experiment.max_step),
        ],
        "the set of steps": plan.clock.ticks_per_second,
        "the set of connections": system.to_tables().get("connections"),
    }
    for name, unit in plan.units.items():
        values = plan.wiring.start_values[name]
        is_path = {
            key
            for key, value in system.components[name].parameters.items()
            if isinstance(value, Path)
        }
        identity[f"the component '{name}'"] = [
            _own_files(system.components[name]),
            [[v.name, v.type, v.shape] for v in unit.component.interface.variables.values()],
        ]
        identity[f"the fidelity of '{name}'"] = [
            system.components[name].fidelity,
            [[swap.fidelity, swap.time] for swap in system.swaps if swap.component == name],
        ]
        identity[f"the step of '{name}'"] = (
            unit.rate is plan.variable_rate or unit.rate.period / plan.clock.ticks_per_second
        )
        identity[f"a parameter of '{name}'"] = {
            key: repr(np.asarray(value).tolist())
            for key, value in values.items()
            if key not in is_path
        }
    return dict(json.loads(json.dumps(identity)))


def _own_files(spec: ComponentSpec) -> list[str | None]:
    """Hashes of what the user supplies. What pycosim ships may change with a release."""
    files = [Path(spec.table)] if spec.table else []
    files += [value for value in spec.parameters.values() if isinstance(value, Path)]
    if isinstance(spec.block, str) and ".py:" in spec.block.lower():
        files.append(Path(spec.block.rpartition(":")[0]))
    if spec.model and ":" in spec.model:
        from pycosim.modelica import source_files

        files += source_files(find_model(spec.model, None)[0])
    own = (file for file in files if file.is_file() and not _is_shipped(file))
    return [
        spec.fmu and spec.sha256,
        *(digest(f.read_bytes().replace(b"\r\n", b"\n")) for f in own),
    ]


def _is_shipped(file: Path) -> bool:
    return any(file.resolve().is_relative_to(folder) for folder in (MODELS, EXPERIMENTS))


def _faults_before(plan: Plan, time: float) -> list[str]:
    """The faults that have acted, or have had to listen, before `time`, as far as they have."""
    system, past = plan.wiring.system, []
    for fault in plan.faults:
        spec, start = fault.spec, system.start_of(fault.spec)
        if start - (fault.value if spec.kind == "delay" else 0.0) < time:
            end = spec.end if spec.end is not None and spec.end < time else None
            profile = fault.profile and [array.tolist() for array in fault.profile]
            details = start, end, fault.value, spec.probability, spec.period, spec.mode, profile
            past.append(f"{fault.identity} {details}")
    return sorted(past)


def _check_match(index: dict[str, Any], plan: Plan, problems: Problems) -> None:
    saved, identity, time = index["identity"], _identity(plan), index["time"]
    for item in sorted(saved.keys() | identity.keys()):
        if saved.get(item) != identity.get(item):
            problems.add(f"{item} is not as it was when the checkpoint was written.")
    if index["faults"] != _faults_before(plan, time):
        problems.add(
            f"the faults differ before its time, {time} s. A new fault must start at or after it, "
            "and a new delay must not reach back past it."
        )
    if max(rate[1] for rate in index["rates"].values()) > plan.clock.stop:
        problems.add(f"it was written at {time} s. Choose a later stop time.")
    problems.raise_any()
    start = plan.clock.tick(plan.experiment.start_time)
    fixed = (unit for unit in plan.units.values() if unit.rate is not plan.variable_rate)
    if shifted := [u.name for u in fixed if (index["rates"][u.name][1] - start) % u.rate.period]:
        warn(
            f"The run that wrote the checkpoint ended between two steps of {', '.join(shifted)}, "
            "so the samples now fall elsewhere than in an unbroken run. Use --checkpoint-time."
        )
