"""FMI's life cycle, around a block or a system."""

import math
import pickle
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

import numpy as np

from pycosim.export.runtime.manifest import SEED, SYSTEM_FILE, Manifest, Slot
from pycosim.export.runtime.run import SLACK, Log, Run
from pycosim.support.errors import InputError, Problems, PycosimWarning
from pycosim.system.files import read_tables, system_from_tables
from pycosim.system.names import element_name

Mode = Literal["initializing", "running", "terminated", "failed"]

_INPUT_OF_A_BLOCK = "block", "running", "input"


class Slave:
    """Until initialization ends it only notes values. A run starts when outputs are first wanted,
    and starts anew if a value changes after that, so a host may set and get in any order.
    """

    def __init__(self, manifest: Manifest, resources: Path, name: str, log: Log) -> None:
        self._manifest, self._resources, self._name, self._log = manifest, resources, name, log
        self._run: Run | None = None
        self.reset()

    def reset(self) -> None:
        self.close()
        self._mode: Mode = "initializing"
        self.time, self._times = 0.0, (0.0, math.inf)
        #: The elements of each input and parameter.
        self._values = {n: each.start_items() for n, each in self._manifest.variables.items()}
        #: What the host changed before the run, by the names that a system file would use.
        self._start_values: dict[str, Any] = {}

    def set_times(self, start: float, stop: float) -> None:
        self._require("initializing")
        self.close()
        self.time, self._times = start, (start, stop)

    def set(self, slots: Sequence[Slot], items: list[Any]) -> None:
        self._require("initializing", "running")
        changes, taken = {}, 0
        for slot in slots:
            variable, kept = self._manifest.variables[slot.name], self._values[slot.name]
            if variable.causality == "output":
                raise InputError(f"'{slot.name}' is an output, and cannot be set.")
            part = slice(None) if slot.position is None else slice(slot.position, slot.position + 1)
            new = items[taken : taken + len(kept[part])]
            taken += len(new)
            # A block may have written over its input, so it always gets a new one.
            renewed = (self._manifest.kind, self._mode, variable.causality) == _INPUT_OF_A_BLOCK
            if new == kept[part] and not renewed:
                continue
            if self._mode == "running" and variable.variability == "fixed":
                raise InputError(f"'{slot.name}' is fixed: set it before initialization ends.")
            kept[part] = new
            if slot.position is None or self._manifest.kind == "block":
                changes[slot.name] = np.reshape(kept, variable.shape) if variable.shape else kept[0]
            else:  # The other elements may be connected.
                index = np.unravel_index(slot.position, variable.shape)
                changes[element_name(slot.name, tuple(int(i) + 1 for i in index))] = new[0]
        if changes and self._mode == "running":
            self._started().set(changes)
        elif changes:
            self.close()
            self._start_values |= changes

    def get(self, slots: Sequence[Slot]) -> list[Any]:
        values = {slot.name: self._values[slot.name] for slot in slots}
        if outputs := [n for n in values if self._manifest.variables[n].causality == "output"]:
            for name, value in zip(outputs, self._started().get(outputs), strict=True):
                values[name] = value.ravel().tolist() if isinstance(value, np.ndarray) else [value]
        items = []
        for slot in slots:
            whole = values[slot.name]
            items += whole if slot.position is None else [whole[slot.position]]
        return items

    def exit_initialization(self) -> None:
        self._require("initializing")
        self._started()
        self._mode = "running"

    def step(self, t: float, dt: float) -> float | None:
        self._require("running")
        slack = max(SLACK * dt, 1e-9 * abs(t))
        if not dt >= 0 or not abs(t - self.time) <= slack:
            raise InputError(f"A step must go on from t = {self.time} s, not from {t} s by {dt} s.")
        if t + dt > self._times[1] + slack:
            raise InputError(f"The step to {t + dt} s passes the stop time, {self._times[1]} s.")
        self._mode = "failed"
        ended = self._started().step(t, dt) if dt else None
        self._mode, self.time = "running", t + dt
        return ended

    def terminate(self) -> None:
        mode, self._mode = self._mode, "terminated"
        if mode == "running":
            self._started().terminate()

    def save(self) -> bytes:
        self._require("initializing", "running")
        run = self._started().save() if self._mode == "running" else None
        beginning = pickle.dumps((self._times, self._start_values))
        return pickle.dumps((self._mode, self.time, self._values, beginning, run))

    def restore(self, state: bytes) -> None:
        mode, self.time, self._values, beginning, run = pickle.loads(state)
        same = beginning == pickle.dumps((self._times, self._start_values))
        if not (same and mode == self._mode):
            self.close()
            self._times, self._start_values = pickle.loads(beginning)
        if run is not None:
            self._started().restore(run)
        self._mode = mode

    def close(self) -> None:
        run, self._run = self._run, None
        if run is not None:
            run.close()

    def _require(self, *modes: Mode) -> None:
        if self._mode not in modes:
            raise InputError(f"That call is not allowed now: the FMU's state is '{self._mode}'.")

    def _started(self) -> Run:
        if self._run is not None:
            return self._run
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", PycosimWarning)
            run = self._new_run()
            try:
                self._check_shapes(run)
                run.start()
            except BaseException:
                run.close()
                raise
        for warning in caught:
            self._log("warning", str(warning.message))
        self._run = run
        return run

    def _new_run(self) -> Run:
        problems = Problems(SYSTEM_FILE)
        system = system_from_tables(read_tables(self._resources / SYSTEM_FILE), problems)
        problems.raise_any()
        values = dict(self._start_values)
        system.configure(seed=values.pop(SEED, None))
        system.experiment.start_time, system.experiment.stop_time = self._times
        if self._manifest.kind == "block":
            from pycosim.export.runtime.sampled_block import SampledBlock

            for name, value in values.items():
                system.set(f"block.{name}", value)
            return SampledBlock(system, self._manifest.noise_name or self._name, self._log)
        from pycosim.export.runtime.nested_system import NestedSystem

        for name, value in values.items():
            system.set(name, value)
        return NestedSystem(system, self._log)

    def _check_shapes(self, run: Run) -> None:
        for name, exposed in self._manifest.variables.items():
            if name != SEED and exposed.shape != getattr(run.variables.get(name), "shape", None):
                raise InputError(
                    f"'{name}' no longer has the shape that it was exported with. "
                    "Export the FMU again, with --set for a parameter that sizes arrays."
                )
