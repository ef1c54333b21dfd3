"""What Co-Simulation and Model Exchange share: the life cycle, values and saved states."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pycosim.components.fmi.description import Mode
from pycosim.components.fmi.instance import Instance, references
from pycosim.components.fmi.package import Package
from pycosim.components.fmi.versions import instance_type
from pycosim.components.protocol import Call, Component, Context
from pycosim.system.spec import ComponentSpec


class Described(Component):
    """What is known of an FMU before it is loaded."""

    foreign = True

    def __init__(self, name: str, package: Package, mode: Mode, spec: ComponentSpec) -> None:
        description = package.description
        self.name = name
        self.interface, self._declarations = package.layout(mode, spec.parameters)
        step = description.defaults.step or mode.fixed_step
        self.defaults = description.defaults._replace(step=step)
        self.provenance = {
            "sha256": package.sha256,
            "fmi_version": description.version_text,
            "interface": mode.name,
            "model": description.model_name,
            "tool": description.tool,
        }
        self._package, self._mode = package, mode
        self._tolerance = spec.tolerance or description.tolerance
        # Model Exchange FMUs are told only of the user's choice: many warn that they ignore it.
        self._tolerance_to_pass = self._tolerance if mode.name == "cs" else spec.tolerance
        self._version = description.version
        package.binary(mode)


class Fmu(Described):
    _instance: Instance
    _open = False

    def start(self, context: Context, values: Mapping[str, Any]) -> None:
        self._context = context
        self._initializing, self._initialized = True, False
        self._start_values = dict(values)
        self._late_inputs = False
        kind = instance_type(self._version, self._mode.name)
        self._instance = instance = kind(self.name, self._package, self._mode, context)
        self._open = True
        self._instantiate()
        instance.set_up(self._tolerance_to_pass)
        given = [self._declarations[name] for name in values]
        if structural := [declared for declared in given if declared.structural]:
            instance.call("EnterConfigurationMode")
            instance.set(structural, values)
            instance.call("ExitConfigurationMode")
        inputs = [d for d in given if d.variable.causality == "input"]
        instance.set(
            [d for d in given if not d.structural and d.variable.causality != "input"], values
        )
        self._configured()
        instance.enter_initialization()
        instance.set(inputs, values)

    def _instantiate(self) -> None:
        self._instance.instantiate()

    def _configured(self) -> None:
        """Called once the parameters are set, just before initialization mode."""

    def set(self, values: Mapping[str, Any]) -> None:
        if self._initializing:
            self._late_inputs |= self._initialized and any(
                self._start_values.get(name, self.interface.variables[name].start) != value
                for name, value in values.items()
            )
            self._start_values.update(values)
        self._instance.set([self._declarations[name] for name in values], values)

    def get(self, names: Sequence[str]) -> list[Any]:
        if self._version == 1 and names:
            self._initialize()  # It has no outputs before.
        return self._instance.get([self._declarations[name] for name in names])

    def exit_initialization(self) -> None:
        if self._late_inputs:
            # FMI 1 initializes once, so a new instance must do it with the inputs now known.
            self.close()
            self.start(self._context, self._start_values)
        self._initialize()
        self._initializing, self._instance.running = False, True
        if self.foreign:
            self._report_ignored_parameters()

    def _report_ignored_parameters(self) -> None:
        given = (self._declarations[name] for name in self._start_values)
        parameters = [d for d in given if d.variable.causality == "parameter" and not d.clocks]
        for declared, found in zip(parameters, self._instance.get(parameters), strict=True):
            variable = declared.variable
            wanted = self._start_values[variable.name]
            if variable.family == "real":  # Some FMUs keep their doubles in single precision.
                kept = np.allclose(found, wanted, rtol=1e-6, atol=0, equal_nan=True)
            else:
                kept = np.array_equal(found, wanted)
            if not kept:
                notice = f"it did not keep '{variable.name}' = {wanted}, and runs with {found}."
                self._context.log("warning", notice)

    def _initialize(self) -> None:
        if not self._initialized:
            self._initialized = True
            self._instance.exit_initialization()

    def call_name(self, call: Call) -> str:
        prefix = "fmi" if self._version == 1 else f"fmi{self._version}"
        return prefix + {Call.SET: "Set", Call.STEP: "DoStep", Call.GET: "Get"}[call]

    def terminate(self) -> None:
        if self._instance.offers("Terminate"):
            self._instance.call("Terminate")

    def close(self) -> None:
        if self._open:
            self._open = False
            self._instance.free()

    def save_state(self) -> None:
        self._instance.save()

    def restore_state(self) -> None:
        self._instance.call("SetFMUState", self._instance.saved_state)

    def serialize_state(self) -> bytes:
        return self._instance.serialize()

    def deserialize_state(self, state: bytes) -> None:
        self._instance.deserialize(state)

    def directional_derivative(self, output: str, seeds: Mapping[str, np.ndarray]) -> np.ndarray:
        unknown, known = self._declarations[output], [self._declarations[name] for name in seeds]
        seed = np.concatenate([np.ravel(values) for values in seeds.values()], dtype=np.float64)
        change = np.zeros(unknown.variable.size)
        self._instance.call(
            "GetDirectionalDerivative",
            *(references([unknown]), 1, references(known), len(known)),
            *(seed.ctypes.data, *self._instance.counts(seed.size)),
            *(change.ctypes.data, *self._instance.counts(change.size)),
        )
        return change
