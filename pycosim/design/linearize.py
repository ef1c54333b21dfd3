"""Linearising an FMU, or a Modelica model through its FMU, at its initial state."""

import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import control
import numpy as np
from fmpy import read_model_description

from pycosim.components.fmi import open_fmu
from pycosim.components.protocol import Component, Context
from pycosim.design.spec import Plant
from pycosim.support.errors import InputError, Problems, warn
from pycosim.system.catalog import find_model
from pycosim.system.spec import ComponentSpec
from pycosim.system.values import assign
from pycosim.system.variables import Capability, Variable

Element = tuple[Variable, int]

_RELATIVE_STEP = 1e-6
_RESTLESS = 1e-3  # A derivative is not zero when it is this share of the terms that make it up.


def linearize(plant: Plant) -> tuple[control.StateSpace, dict[str, float]]:
    """The system in deviations, and the values of its inputs and outputs that they are from."""
    path = _fmu_path(plant)
    spec = ComponentSpec(fmu=str(path), parameters=plant.parameters)
    fmu = open_fmu("plant", path, spec, ours=plant.model is not None)
    problems = Problems()
    values: dict[str, Any] = {}
    for name, value in plant.parameters.items():
        with problems.about(f"parameters.{name}"):
            assign(values, fmu.interface, name, value)
    inputs = _named(fmu, "inputs", plant.inputs, problems)
    outputs = _named(fmu, "outputs", plant.outputs, problems)
    problems.raise_any()
    states, derivatives = _states(fmu, path)
    causes, effects = [*states, *inputs], [*derivatives, *outputs]

    with tempfile.TemporaryDirectory() as scratch:
        probe = _Probe(fmu, Path(scratch))
        try:
            probe.start(values)
            at, there = probe.read(causes), probe.read(effects)
            if Capability.DIRECTIONAL_DERIVATIVES in fmu.interface.capabilities:
                jacobian = probe.derivatives(causes, effects)
            else:
                jacobian = probe.differences(causes, effects, values)
        finally:
            fmu.close()
    if not np.isfinite(jacobian).all():
        raise InputError("the model has no finite slope at this point. Move it with 'parameters'.")
    n = len(states)
    moving = np.abs(there[:n]) > _RESTLESS * np.abs(jacobian[:n]) @ np.abs(at) + 1e-9
    for (variable, index), rate, is_moving in zip(derivatives, there, moving, strict=False):
        if is_moving:
            name = f"{variable.name}[{index + 1}]" if variable.shape else variable.name
            warn(
                f"{path.stem} is not at rest where it is linearised: {name} = {rate:.4g}, "
                "which the filter will take for a fault. Set the point with plant.parameters."
            )
    system = control.ss(jacobian[:n, :n], jacobian[:n, n:], jacobian[n:, :n], jacobian[n:, n:], 0)
    point = zip([*plant.inputs, *plant.outputs], [*at[n:], *there[n:]], strict=True)
    return system, dict(point)


def _fmu_path(plant: Plant) -> Path:
    if plant.model is not None:
        from pycosim.modelica import build_fmu

        return build_fmu(*find_model(plant.model, plant.fidelity), fmi_version=3)
    if plant.fidelity is not None:
        raise InputError("only a 'model' from the catalogue has fidelity levels.")
    return Path(str(plant.fmu))


def _named(fmu: Component, key: str, names: Sequence[str], problems: Problems) -> list[Element]:
    elements: list[Element] = []
    for name in names:
        with problems.about(key):
            selection = fmu.interface.select(name)
            if selection.shape:
                raise InputError(f"'{name}' is an array. Name its elements: '{name}[1]', ...")
            if selection.first.family != "real":
                raise InputError(f"'{name}' is not a real number.")
            if (selection.first.causality == "input") != (key == "inputs"):
                raise InputError(f"'{name}' is the model's {selection.first.causality}.")
            elements += selection.elements
    return elements


def _states(fmu: Component, path: Path) -> tuple[list[Element], list[Element]]:
    """The continuous states, and their derivatives."""
    listed = [each.variable for each in read_model_description(path, validate=False).derivatives]
    if not listed or any(variable.derivative is None for variable in listed):
        raise InputError(
            f"{path.name} does not declare its continuous states. Export it as FMI 2 or 3 with "
            "Model Exchange, or give the matrices A, B, C and D."
        )
    select = fmu.interface.select
    states = [each for variable in listed for each in select(variable.derivative.name).elements]
    return states, [each for variable in listed for each in select(variable.name).elements]


class _Probe:
    """Initialises an FMU, and reads its slopes there."""

    def __init__(self, fmu: Component, scratch: Path) -> None:
        def ignore(*_: object) -> None:
            pass

        self._fmu = fmu
        self._context = Context(0.0, 1.0, 1.0, 0, scratch, ignore, ignore, ignore)

    def start(self, values: dict[str, Any]) -> None:
        self._fmu.start(self._context, values)
        self._fmu.exit_initialization()

    def read(self, elements: Sequence[Element]) -> np.ndarray:
        values = self._fmu.get([variable.name for variable, _ in elements])
        return np.array([np.ravel(v)[i] for v, (_, i) in zip(values, elements, strict=True)], float)

    def derivatives(self, causes: Sequence[Element], effects: Sequence[Element]) -> np.ndarray:
        jacobian = np.empty((len(effects), len(causes)))
        for column, (cause, seeded) in enumerate(causes):
            seed = {cause.name: np.eye(cause.size)[seeded]}
            for row, (effect, index) in enumerate(effects):
                jacobian[row, column] = self._fmu.directional_derivative(effect.name, seed)[index]
        return jacobian

    def differences(
        self, causes: Sequence[Element], effects: Sequence[Element], values: dict[str, Any]
    ) -> np.ndarray:
        """Central differences, with the FMU started afresh on each side of the point."""
        names = list(dict.fromkeys(variable.name for variable, _ in causes))
        point, columns = dict(zip(names, self._fmu.get(names), strict=True)), []
        if fixed := [variable.name for variable, _ in causes if not variable.settable]:
            raise InputError(
                f"the FMU gives no directional derivatives, and its state '{fixed[0]}' takes no "
                "start value. Export it with either, or give the matrices A, B, C and D."
            )
        for variable, index in causes:
            sides = []
            for sign in (1, -1):
                moved = np.array(point[variable.name], float)
                moved.flat[index] += sign * _RELATIVE_STEP * max(1.0, abs(moved.flat[index]))
                self._fmu.close()
                self.start(values | point | {variable.name: moved if moved.ndim else float(moved)})
                sides.append(self.read([(variable, index), *effects]))
            change = sides[0] - sides[1]
            if not change[0]:
                raise InputError(f"the FMU ignores the start value of '{variable.name}'.")
            columns.append(change[1:] / change[0])
        return np.column_stack(columns)
