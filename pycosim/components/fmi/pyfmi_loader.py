"""`loader = "pyfmi"`: an FMI 2 Co-Simulation FMU, driven through PyFMI."""

import importlib.util
import io
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from shutil import copytree
from typing import Any

import numpy as np

from pycosim.components.fmi.component import Described
from pycosim.components.fmi.description import Mode
from pycosim.components.fmi.instance import DISCARD, FATAL, OK, WARNING
from pycosim.components.fmi.log import STATUS_NAMES
from pycosim.components.fmi.package import Package
from pycosim.components.fmi.versions import late_stop
from pycosim.components.protocol import Context, StepRejected
from pycosim.support.errors import InputError, SimulationError
from pycosim.system.spec import ComponentSpec
from pycosim.system.variables import Capability

_LAST_SUCCESSFUL_TIME, _TERMINATED = 2, 3
_WARNINGS_AND_WORSE = 3
_SUPPORTED = Capability.VARIABLE_STEP | Capability.SAVE_STATE | Capability.INPUT_DERIVATIVES


class PyfmiCoSimulation(Described):
    _model: Any = None

    def __init__(self, name: str, package: Package, mode: Mode, spec: ComponentSpec) -> None:
        if package.description.version != 2 or mode.name != "cs":
            raise InputError(
                f'{package.path}: loader = "pyfmi" drives FMI 2 Co-Simulation only. '
                "Leave the loader out."
            )
        if importlib.util.find_spec("pyfmi") is None:
            raise InputError(
                'loader = "pyfmi" needs PyFMI. Install it with '
                "'conda install -c conda-forge pyfmi', or leave the loader out."
            )
        super().__init__(name, package, mode, spec)
        self.interface = replace(self.interface, capabilities=mode.capabilities & _SUPPORTED)
        self.provenance = {**self.provenance, "loader": "pyfmi"}

    def start(self, context: Context, values: Mapping[str, Any]) -> None:
        import pyfmi

        self._context, self._log = context, io.StringIO()
        self._state, self._corrupt = None, False
        # PyFMI would unpack a copy for each instance too, but this one is sure to be removed.
        folder = Path(tempfile.mkdtemp(prefix="fmu", dir=context.scratch))
        copytree(self._package.folder, folder, dirs_exist_ok=True)
        with self._calling("load_fmu"):
            self._model = pyfmi.load_fmu(
                str(folder),
                kind="CS",
                log_file_name=self._log,
                log_level=_WARNINGS_AND_WORSE,
                allow_unzipped_fmu=True,
            )
        inputs = {
            n: v for n, v in values.items() if self.interface.variables[n].causality == "input"
        }
        with self._calling("setup_experiment"):
            self._model.setup_experiment(
                tolerance_defined=self._tolerance is not None,
                tolerance=self._tolerance or 0.0,
                start_time=context.start_time,
                stop_time_defined=True,
                stop_time=late_stop(context),
            )
        self.set({name: value for name, value in values.items() if name not in inputs})
        with self._calling("enter_initialization_mode"):
            self._model.enter_initialization_mode()
        self.set(inputs)

    def set(self, values: Mapping[str, Any]) -> None:
        with self._calling("set"):
            for name, value in values.items():
                declared = self._declarations[name]
                getattr(self._model, f"set_{declared.kind.lower()}")([declared.reference], [value])

    def get(self, names: Sequence[str]) -> list[Any]:
        values = []
        with self._calling("get"):
            for declared in (self._declarations[name] for name in names):
                (value,) = getattr(self._model, f"get_{declared.kind.lower()}")(
                    [declared.reference]
                )
                values.append(value if declared.kind == "String" else value.item())
        return values

    def exit_initialization(self) -> None:
        with self._calling("exit_initialization_mode"):
            self._model.exit_initialization_mode()

    def step(self, t: float, dt: float) -> None:
        with self._calling("do_step"):
            status = self._model.do_step(t, dt, self._state is None)
            if status == DISCARD and self._model.get_boolean_status(_TERMINATED):
                self._context.end_run(self._model.get_real_status(_LAST_SUCCESSFUL_TIME))
            elif status not in (OK, WARNING):
                self._corrupt = status == FATAL
                kind = StepRejected if status == DISCARD else SimulationError
                sentence = f"do_step returned {STATUS_NAMES.get(status, status)}."
                raise kind(f"{sentence} {self._log.getvalue()[-1000:]}".strip())

    def terminate(self) -> None:
        with self._calling("terminate"):
            self._model.terminate()

    def close(self) -> None:
        model, state, self._model = self._model, getattr(self, "_state", None), None
        if model is not None and state is not None and not self._corrupt:
            with suppress(Exception):
                model.free_fmu_state(state)

    def save_state(self) -> None:
        with self._calling("get_fmu_state"):
            self._state = self._model.get_fmu_state(self._state)

    def restore_state(self) -> None:
        with self._calling("set_fmu_state"):
            self._model.set_fmu_state(self._state)

    def set_input_derivatives(self, order: int, values: Mapping[str, np.ndarray]) -> None:
        with self._calling("set_input_derivatives"):
            for name, value in values.items():
                # Given a name and not a list of them, PyFMI drops the order.
                self._model.set_input_derivatives([name], value, order)

    @contextmanager
    def _calling(self, name: str) -> Iterator[None]:
        """Names the call, passes on what it logged, and turns PyFMI's errors into pycosim's."""
        from pyfmi.exceptions import FMUException

        self._context.entering(f"PyFMI's {name}")
        try:
            yield
        except (FMUException, UnicodeError) as error:
            raise SimulationError(f"PyFMI's {name} failed: {error}") from None
        finally:
            for line in self._log.getvalue().splitlines():
                self._context.log("error" if "[Error]" in line else "warning", line)
            self._log.seek(0)
            self._log.truncate()
