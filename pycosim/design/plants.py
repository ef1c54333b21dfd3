"""The `[plant]` of a design as a state-space system."""

import control
import numpy as np

from pycosim.design.expressions import Constants
from pycosim.design.spec import Matrix, Plant
from pycosim.support.errors import InputError


def linear_plant(plant: Plant, constants: Constants) -> tuple[control.StateSpace, dict[str, float]]:
    """The system, and the values of its inputs and outputs at the operating point."""
    has_matrices = any(matrix is not None for matrix in (plant.a, plant.b, plant.c, plant.d))
    if has_matrices + (plant.fmu is not None) + (plant.model is not None) != 1:
        raise InputError("give one of: the matrices A, B, C and D; 'fmu'; or 'model'.")
    names = [*plant.inputs, *plant.outputs]
    if not plant.inputs or not plant.outputs or len(set(names)) < len(names):
        raise InputError("'inputs' and 'outputs' must each name a signal, and none twice.")
    if not has_matrices:
        from pycosim.design.linearize import linearize

        return linearize(plant)
    if plant.parameters or plant.fidelity:
        raise InputError("matrices take no 'parameters' or 'fidelity'. Use [constants].")

    def numbers(name: str, matrix: Matrix | None, rows: int, columns: int) -> np.ndarray:
        if matrix is None or [len(row) for row in matrix] != [columns] * rows:
            raise InputError(f"{name} must be {rows}×{columns}, written as a list of rows.")
        return np.reshape([[constants.number(x) for x in row] for row in matrix], (rows, columns))

    states, inputs, outputs = len(plant.a or [[]]), len(plant.inputs), len(plant.outputs)
    system = control.ss(
        numbers("A", plant.a, states, states),
        numbers("B", plant.b, states, inputs),
        numbers("C", plant.c, outputs, states),
        numbers("D", plant.d or [[0.0] * inputs] * outputs, outputs, inputs),
    )
    return system, dict.fromkeys(names, 0.0)
