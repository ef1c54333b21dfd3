"""μ synthesis by D-K iteration: dkpy alternates H∞ synthesis with fitting the scales D."""

from typing import Any

import control
import dkpy
import numpy as np

from pycosim.design.hinf import Solution, synthesize_hinf
from pycosim.design.norms import Blocks, structured_bound, sweep
from pycosim.design.spec import Design
from pycosim.support.errors import InputError

_SCALE_LIMIT = 1e3  # A block that nothing feeds back to asks for an infinite scale.


def synthesize_mu(
    plant: control.StateSpace, readings: int, outputs: int, blocks: Blocks, design: Design
) -> Solution:
    """The best filter of the iteration. Its bound on ‖D N D⁻¹‖∞ bounds μ at every frequency."""
    k_step, d_step = _KStep(design.margin), _DStep(blocks)
    iteration = dkpy.DkIterFixedOrder(
        k_step, d_step, dkpy.DScaleFitSlicot(), design.iterations, design.scale_order
    )
    frequencies = sweep(plant, beyond=2, per_decade=10)
    structure = [dkpy.ComplexFullBlock(columns, rows) for rows, columns in blocks]
    try:
        iteration.synthesize(plant, readings, outputs, frequencies, structure)
    except (InputError, ArithmeticError, ValueError) as error:
        if not k_step.solutions:
            raise
        if len(k_step.solutions) == 1:  # Later failures leave a filter that is worth having.
            raise InputError(
                f"the D-K iteration failed on its first scales. Try another 'scale_order'. {error}"
            ) from None
    # Of the filters whose μ is about the least, take the one with the tightest guarantee.
    pairs = zip(k_step.solutions, d_step.peaks, strict=False)
    best = [solution for solution, peak in pairs if peak <= design.margin * min(d_step.peaks)]
    return min(best, key=lambda solution: solution.bound)


class _KStep(dkpy.ControllerSynthesis):  # type: ignore[misc]
    """Keeps every solution, as the iteration need not improve at each step."""

    def __init__(self, margin: float) -> None:
        self._margin = margin
        self.solutions: list[Solution] = []

    def synthesize(self, plant: control.StateSpace, readings: int, outputs: int) -> Any:
        solution = synthesize_hinf(plant, readings, outputs, self._margin)
        self.solutions.append(solution)
        return solution.filter, plant.lft(solution.filter), solution.bound, {}


class _DStep(dkpy.StructuredSingularValue):  # type: ignore[misc]
    """SLICOT's bound, in place of dkpy's bisection over LMIs, which takes far longer."""

    def __init__(self, blocks: Blocks) -> None:
        self._blocks = blocks
        self.peaks: list[float] = []

    def compute_ssv(self, responses: np.ndarray, block_structure: Any) -> Any:
        found = [structured_bound(each, self._blocks) for each in np.moveaxis(responses, -1, 0)]
        scales = np.clip([scale for _, scale in found], 1 / _SCALE_LIMIT, _SCALE_LIMIT)
        left, right = (
            np.dstack([np.diag(np.repeat(scale, counts)) for scale in scales])
            for counts in np.transpose(self._blocks)
        )
        bounds = np.array([bound for bound, _ in found])
        self.peaks.append(bounds.max())
        return bounds, left, right, {}
