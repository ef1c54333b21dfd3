"""Input derivatives for FMI 3, which has the FMU ask for its inputs during a step."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from fmpy import fmi3

from pycosim.components.fmi.instance import OK, Instance, references
from pycosim.system.declarations import Declaration


class Interpolator:
    """Answers intermediate updates with the Taylor polynomial that was given for the step."""

    def __init__(self, instance: Instance, inputs: Sequence[Declaration]) -> None:
        self.required = references(inputs)
        self.callback = fmi3.fmi3IntermediateUpdateCallback(self._update)
        self._instance, self._inputs = instance, inputs
        self._coefficients: dict[int, np.ndarray] = {}
        self._origin, self._status = 0.0, OK

    def set_derivatives(self, order: int, values: Mapping[str, np.ndarray]) -> None:
        variables = (declared.variable for declared in self._inputs)
        parts = [np.ravel(values.get(v.name, np.zeros(v.size))) for v in variables]
        self._coefficients[order] = np.concatenate(parts) / math.factorial(order)

    def begin_step(self, t: float) -> None:
        self._origin, self._status = t, OK
        if self._coefficients:
            now = np.concatenate([np.ravel(value) for value in self._instance.get(self._inputs)])
            orders = range(max(self._coefficients), 0, -1)
            self._horner = [*(self._coefficients.get(k, 0 * now) for k in orders), now]
            self._values = now.copy()
            self._set = self._instance.function("SetFloat64")
            count, address = len(self._inputs), self._values.ctypes.data
            self._arguments = self._instance.handle, self.required, count, address, now.size

    def end_step(self) -> None:
        self._coefficients.clear()
        self._instance.check("SetFloat64", self._status)

    def _update(self, _: int, time: float, wants_inputs: bool, *more: Any) -> None:
        if early_return_requested := more[-2]:
            early_return_requested[0] = False
        if wants_inputs and self._coefficients:
            elapsed, (total, *lower) = time - self._origin, self._horner
            for coefficient in lower:
                total = total * elapsed + coefficient
            self._values[:] = total
            self._status = max(self._status, self._set(*self._arguments))
