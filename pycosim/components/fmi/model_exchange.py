"""An FMU that brings only its equations, integrated by CVODE."""

import ctypes
import pickle
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

from pycosim.components.fmi.cosimulation import rounding_slack
from pycosim.components.fmi.cvode import Cvode
from pycosim.components.fmi.events import EventDriven
from pycosim.components.fmi.instance import DISCARD, Progress
from pycosim.components.protocol import Call
from pycosim.support.errors import SimulationError

_DEFAULT_TOLERANCE = 1e-6
_MAX_SOLVER_STEPS = 200_000
_MAX_STALLED_STEPS = 500


class ModelExchange(EventDriven):
    _resume = "EnterContinuousTimeMode"
    _solver: Cvode | None = None

    def _configured(self) -> None:
        self._states, self._indicators = self._instance.continuous_sizes()

    def exit_initialization(self) -> None:
        super().exit_initialization()
        if self._states or self._indicators:
            # CVODE needs a state to find the roots of indicators that depend on time alone.
            sizes = max(self._states, 1), self._indicators
            tolerance = self._tolerance or _DEFAULT_TOLERANCE
            self._solver = Cvode(*sizes, self._derivatives, self._roots, tolerance)

    def _disturbed(self) -> None:
        if self._solver is not None:
            self._solver.history = None

    def _set_smooth_inputs(self, values: Mapping[str, Any]) -> None:
        """A jump in an input can carry an indicator across zero, which is a state event."""
        before = self._sides()
        super()._set_smooth_inputs(values)
        self._timeline.event_due |= before != self._sides()

    def _sides(self) -> list[bool]:
        values = (ctypes.c_double * self._indicators)()
        if self._indicators:
            self._instance.call("GetEventIndicators", values, self._indicators)
        return [value > 0 for value in values]

    def _advance(self, start: float, stop: float) -> Progress:
        solver = self._solver
        if solver is None or stop - start <= rounding_slack(start, 0.0):
            self._instance.call("SetTime", stop)
            return self._completed(stop, False)
        # Also when the history has grown too long, so that a checkpoint always finds a whole one.
        if solver.history is None:
            self._restart(solver, start)
        time, stalled = start, 0
        for _ in range(_MAX_SOLVER_STEPS):
            before, (time, crossed) = time, solver.step(stop)
            stalled = stalled + 1 if time - before <= rounding_slack(time, 0.0) else 0
            if stalled > _MAX_STALLED_STEPS:
                break
            self._place(time, solver.states.ctypes.data)
            progress = self._completed(time, crossed)
            if progress.event or progress.terminated or time >= stop:
                return progress
        raise SimulationError(
            f"CVODE's steps became too short to get past t = {time:.12g} s. The solution may grow "
            "without bound there; if not, try a shorter step or a looser tolerance."
        )

    def _restart(self, solver: Cvode, time: float) -> None:
        instance, count = self._instance, self._states
        solver.nominals[:] = 1.0
        if count:
            instance.call("GetContinuousStates", solver.states.ctypes.data, count)
            if instance.offers("GetNominalsOfContinuousStates"):
                instance.call("GetNominalsOfContinuousStates", solver.nominals.ctypes.data, count)
        solver.restart(time)

    def _completed(self, time: float, crossed: bool) -> Progress:
        event = terminated = False
        if self._instance.offers("CompletedIntegratorStep"):
            event, terminated = self._instance.completed_integrator_step()
        return Progress(time, terminated, event or crossed)

    def _place(self, time: float, states: int) -> None:
        self._instance.call("SetTime", time)
        if self._states:
            self._instance.call("SetContinuousStates", states, self._states)

    def _derivatives(self, time: float, states: int, result: int) -> bool:
        instance = self._instance
        if not self._states:
            ctypes.c_double.from_address(result).value = 0.0
            return True
        instance.call("SetTime", time)
        for name, address in (("SetContinuousStates", states), ("GetDerivatives", result)):
            status = instance.attempt(name, address, self._states)
            if status == DISCARD:
                return False
            instance.check(name, status)
        return True

    def _roots(self, time: float, states: int, result: int) -> bool:
        self._place(time, states)
        self._instance.call("GetEventIndicators", result, self._indicators)
        values = np.ctypeslib.as_array((ctypes.c_double * self._indicators).from_address(result))
        # FMI counts zero as negative, while CVODE would overlook an indicator that starts at it.
        values[values == 0] = -sys.float_info.min
        return True

    def serialize_state(self) -> bytes:
        return pickle.dumps((self._solver and self._solver.history, super().serialize_state()))

    def deserialize_state(self, state: bytes) -> None:
        history, rest = pickle.loads(state)
        super().deserialize_state(rest)
        if self._solver is not None and history is not None:
            self._solver.replay(history)

    def call_name(self, call: Call) -> str:
        return "its integration" if call == Call.STEP else super().call_name(call)

    def close(self) -> None:
        solver, self._solver = self._solver, None
        if solver is not None:
            solver.close()
        super().close()
