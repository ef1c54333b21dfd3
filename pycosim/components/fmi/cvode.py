"""The CVODE that FMPy ships (BDF, dense Newton), one internal step at a time.

CVODE cannot save its memory. But that memory follows from what CVODE was told since its last
restart, so a `History` of that can rebuild it in another process, to the bit.
"""

import ctypes
import io
from array import array
from collections.abc import Callable
from ctypes import byref, c_double, c_int, c_void_p
from typing import Any, NamedTuple

import numpy as np
from fmpy import sundials
from fmpy.sundials import libraries

from pycosim.support.errors import SimulationError

_ONE_STEP, _ROOT_FOUND = 2, 2
_MAX_HISTORY_BYTES = 2**20

#: Given a time and the addresses of the states and of the result. False asks for a shorter step.
Equations = Callable[[float, int, int], bool]
_Callback = ctypes.CFUNCTYPE(c_int, c_double, c_void_p, c_void_p, c_void_p)


def _declare(library: Any, name: str, result: Any, *arguments: Any) -> Any:
    """The functions that FMPy's own wrapper leaves out."""
    return ctypes.CFUNCTYPE(result, *arguments)((name, library))


_set_stop_time = _declare(libraries.sundials_cvode, "CVodeSetStopTime", c_int, c_void_p, c_double)
_data = _declare(libraries.sundials_core, "N_VGetArrayPointer", c_void_p, c_void_p)
_free_vector = _declare(libraries.sundials_core, "N_VDestroy", None, c_void_p)
_free_matrix = _declare(libraries.sundials_core, "SUNMatDestroy", None, c_void_p)
_free_solver = _declare(libraries.sundials_core, "SUNLinSolFree", c_int, c_void_p)
_free_context = _declare(libraries.sundials_core, "SUNContext_Free", c_int, c_void_p)
_silence = _declare(libraries.sundials_core, "SUNContext_ClearErrHandlers", c_int, c_void_p)


class History(NamedTuple):
    """A restart, the `stop` of each step since, and each callback's result and values."""

    time: float
    states: np.ndarray
    nominals: np.ndarray
    stops: "array[float]"
    answers: bytearray


class Cvode:
    """Fill `states` and `nominals`, call `restart`, then `step`; `close` last.

    `history` is None before a restart, and once it has grown too long to keep.
    """

    def __init__(
        self, size: int, roots: int, derivatives: Equations, indicators: Equations, tolerance: float
    ) -> None:
        self._tolerance = tolerance
        self._error: BaseException | None = None
        self._complaint = ""
        self.history: History | None = None
        self._replayed: io.BytesIO | None = None
        self._context = context = sundials.SUNContext()
        sundials.SUNContext_Create(sundials.SUN_COMM_NULL, byref(context))
        self._vectors = [sundials.N_VNew_Serial(size, context) for _ in range(2)]
        self.states, self.nominals = (
            np.ctypeslib.as_array(sundials.NV_DATA_S(vector), (size,)) for vector in self._vectors
        )
        self.states[:], self.nominals[:] = 0.0, 1.0
        # C holds these, so they must live as long as the solver.
        self._callbacks = (
            ctypes.cast(self._guarded(derivatives, _data, size), sundials.CVRhsFn),
            ctypes.cast(self._guarded(indicators, int, roots), sundials.CVRootFn),
            sundials.SUNErrHandlerFn(self._note_complaint),
        )
        _silence(context)
        sundials.SUNContext_PushErrHandler(context, self._callbacks[2], None)
        self._memory = memory = sundials.CVodeCreate(sundials.CV_BDF, context)
        self._matrix = sundials.SUNDenseMatrix(size, size, context)
        self._solver = sundials.SUNLinSol_Dense(self._vectors[0], self._matrix, context)
        self._check(sundials.CVodeInit(memory, self._callbacks[0], 0.0, self._vectors[0]))
        self._check(sundials.CVodeRootInit(memory, roots, self._callbacks[1]))
        self._check(sundials.CVodeSetLinearSolver(memory, self._solver, self._matrix))
        self._check(sundials.CVodeSetNoInactiveRootWarn(memory))

    def restart(self, time: float) -> None:
        """Forget the past. The absolute tolerances are in proportion to the nominal values."""
        self.history = History(
            time, self.states.copy(), self.nominals.copy(), array("d"), bytearray()
        )
        usable = np.isfinite(self.nominals) & (self.nominals != 0)
        self.nominals[:] = self._tolerance * np.where(usable, np.abs(self.nominals), 1.0)
        self._check(sundials.CVodeReInit(self._memory, time, self._vectors[0]))
        self._check(sundials.CVodeSVtolerances(self._memory, self._tolerance, self._vectors[1]))

    def step(self, stop: float) -> tuple[float, bool]:
        """The time reached, which is at most `stop`, and whether an indicator changed sign."""
        reached = c_double()
        self._check(_set_stop_time(self._memory, stop))
        flag = sundials.CVode(self._memory, stop, self._vectors[0], byref(reached), _ONE_STEP)
        self._check(flag)
        if self.history is not None:
            self.history.stops.append(stop)
        return reached.value, flag == _ROOT_FOUND

    def replay(self, history: History) -> None:
        """Become the solver that had `history`, without a call to the equations."""
        self.states[:], self.nominals[:] = history.states, history.nominals
        self.restart(history.time)
        self._replayed = io.BytesIO(history.answers)
        try:
            for stop in history.stops:
                self.step(stop)
        finally:
            self._replayed = None
        self.history = history

    def close(self) -> None:
        sundials.CVodeFree(byref(c_void_p(self._memory)))
        _free_solver(self._solver)
        _free_matrix(self._matrix)
        for vector in self._vectors:
            _free_vector(vector)
        _free_context(byref(self._context))

    def _guarded(self, equations: Equations, address: Callable[[int], int], count: int) -> Any:
        """An exception cannot pass through C, so it waits for CVODE to return."""
        length = count * ctypes.sizeof(c_double)

        def answer(time: float, states: int, result: int) -> bool:
            if self._replayed is not None:
                known = self._replayed.read(1 + length)
                if len(known) <= length:
                    raise SimulationError("its solver is not the one that wrote the checkpoint.")
                ctypes.memmove(result, known[1:], length)
                return bool(known[0])
            solved = equations(time, states, result)
            if (history := self.history) is not None:
                history.answers.append(solved)
                history.answers.extend(ctypes.string_at(result, length))
                if len(history.answers) > _MAX_HISTORY_BYTES:
                    self.history = None
            return solved

        def callback(time: float, states: int, result: int, _: None) -> int:
            if self._error is None:
                try:
                    return 0 if answer(time, _data(states), address(result)) else 1
                except BaseException as error:
                    self._error = error
            return -1

        return _Callback(callback)

    def _note_complaint(self, *report: Any) -> None:
        self._complaint = (report[3] or b"").decode(errors="replace")

    def _check(self, flag: int) -> None:
        error, self._error = self._error, None
        if error is not None:
            raise error
        if flag < 0:
            raise SimulationError(f"CVODE gave up: {self._complaint or flag}")
