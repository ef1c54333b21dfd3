"""Each master, driving a ring of ten for some steps. Each returns the first lag's final output."""

import ctypes
from collections.abc import Callable
from pathlib import Path
from typing import Literal

import fmpy
import numpy as np
from fmpy.fmi2 import FMU2Slave

from benchmarks.ring import STEP, Ring
from pycosim import Simulation

SIZE = 10
Mode = Literal["plain", "recorded", "python"]
Master = Callable[[Ring, int, Mode], float]


def bare_c(ring: Ring, steps: int, mode: Mode) -> float:
    run = ctypes.CDLL(str(ring.bare_loop)).run_ring
    run.argtypes = [ctypes.c_char_p, ctypes.c_int, ctypes.c_long, ctypes.c_double, ctypes.c_char_p]
    run.restype = ctypes.c_double
    output = bytes(ring.folder / "result.bin") if mode == "recorded" else None
    return float(run(bytes(ring.library), SIZE, steps, STEP, output))


def pycosim(ring: Ring, steps: int, mode: Mode) -> float:
    system = ring.system(SIZE, steps, python=mode == "python")
    record = None if mode == "recorded" else []
    with Simulation(system, ring.folder / "result.h5", record=record) as simulation:
        simulation.step(until=system.experiment.stop_time)
        final = simulation["lag0.y"]
    simulation.result.close()
    return float(final)


def _started(folder: Path, name: str, starts: dict[int, float]) -> FMU2Slave:
    description = fmpy.read_model_description(folder, validate=False)
    identifier = description.coSimulation.modelIdentifier
    fmu = FMU2Slave(name, guid=description.guid, unzipDirectory=folder, modelIdentifier=identifier)
    fmu.instantiate()
    fmu.setupExperiment()
    fmu.setReal(list(starts), list(starts.values()))
    fmu.enterInitializationMode()
    fmu.exitInitializationMode()
    return fmu


def fmpy_loop(ring: Ring, steps: int, mode: Mode) -> float:
    first = 1 if mode == "python" else 0
    lags = {i: _started(ring.unpacked, f"lag{i}", {3: i + 1.0}) for i in range(first, SIZE)}
    outputs, rows = [i + 1.0 for i in range(SIZE)], []
    for n in range(steps):
        before = outputs.copy()
        if first:
            outputs[0] += STEP * (before[-1] - before[0])
        for i, lag in lags.items():
            lag.setReal([0], [before[i - 1]])
            lag.doStep(n * STEP, STEP)
            (outputs[i],) = lag.getReal([1])
        if mode == "recorded":
            rows.append(outputs.copy())
    np.array(rows).tofile(ring.folder / "result.bin")
    for lag in lags.values():
        lag.freeInstance()
    return outputs[0]


def _container(ring: Ring, first: int) -> Path:
    """Value references: time, each lag's start, each lag's output, and the first lag's input."""
    from attrs import evolve
    from fmpy.container_fmu.cli import create_container_fmu
    from fmpy.container_fmu.config import Component, Configuration, Connection
    from fmpy.model_description import CoSimulation, ModelDescription

    folder = ring.folder / f"container{first}"
    if folder.exists():
        return folder
    lag = fmpy.read_model_description(ring.fmu)
    u, y, _, start, _ = lag.modelVariables
    parts = [Component(f"lag{i}", ring.fmu, lag) for i in range(first, SIZE)]
    links = [Connection(parts[i - 1], [y], parts[i], [u], 1) for i in range(first, len(parts))]
    inner = [*((p, start) for p in parts), *((p, y) for p in parts), *[(parts[0], u)] * first]
    mappings = {evolve(v, name=f"{part.name}_{v.name}"): [(part, v)] for part, v in inner}
    description = ModelDescription(
        fmiVersion="2.0",
        modelName="ring",
        instantiationToken="{ring}",
        coSimulation=CoSimulation(fixedInternalStepSize=STEP),
        defaultExperiment=fmpy.model_description.DefaultExperiment(stepSize=str(STEP)),
        modelVariables=list(mappings),
    )
    folder.mkdir()
    configuration = Configuration(False, description, parts, links, mappings)
    create_container_fmu(configuration, folder, folder.with_suffix(".fmu"))
    # FMPy writes FMI 2's name for the type here, and its container reads only FMI 3's.
    settings = folder / "resources" / "container.json"
    settings.write_text(settings.read_text().replace('"Real"', '"Float64"'))
    return folder


def fmpy_container(ring: Ring, steps: int, mode: Mode) -> float:
    first = 1 if mode == "python" else 0
    count = SIZE - first
    fmu = _started(_container(ring, first), "ring", {1 + i: first + i + 1.0 for i in range(count)})
    outputs, rows, own = list(range(1 + count, 1 + 2 * count)), [], 1.0
    if mode == "plain":
        fmu.doStep(0.0, steps * STEP)
    for n in range(0 if mode == "plain" else steps):
        if first:
            fmu.setReal([1 + 2 * count], [own])
            own += STEP * (fmu.getReal(outputs[-1:])[0] - own)
        fmu.doStep(n * STEP, STEP)
        if mode == "recorded":
            rows.append(fmu.getReal(outputs))
    np.array(rows).tofile(ring.folder / "result.bin")
    final = own if first else fmu.getReal(outputs)[0]
    fmu.freeInstance()
    return float(final)


def ecos(ring: Ring, steps: int, mode: Mode) -> float:
    from ecospy import EcosLib, EcosSimulation, EcosSimulationStructure

    EcosLib.set_log_level("off")
    first, own = 1 if mode == "python" else 0, 1.0
    with EcosSimulationStructure() as structure:
        for i in range(first, SIZE):
            structure.add_model(f"lag{i}", ring.fmu)
        for i in range(2 * first, SIZE):
            structure.make_real_connection(f"lag{(i - 1) % SIZE}::y", f"lag{i}::u")
        structure.add_parameter_set("s", {f"lag{i}::start": i + 1.0 for i in range(first, SIZE)})
        with EcosSimulation(STEP, structure=structure) as simulation:
            if mode == "recorded":
                outputs = [f"lag{i}::y" for i in range(SIZE)]
                simulation.add_csv_writer(str(ring.folder / "result.csv"), identifiers=outputs)
            simulation.init(parameter_set="s")
            for _ in range(steps if first else 1):
                if first:
                    simulation.set_real("lag1::u", own)
                    own += STEP * (simulation.get_real(f"lag{SIZE - 1}::y") - own)
                simulation.step(1 if first else steps)
            final = own if first else simulation.get_real("lag0::y")
            simulation.terminate()
    return float(final)
