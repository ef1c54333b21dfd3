"""Running a design's method, and checking what it claims before the filter is handed out."""

from pathlib import Path
from typing import Any

import control
import numpy as np

from pycosim.blocks.filter_file import Bound, Filter
from pycosim.design import norms
from pycosim.design.hinf import Solution, synthesize_hinf
from pycosim.design.observer import Observed
from pycosim.design.problem import Problem, pose
from pycosim.design.spec import Design, read_designs
from pycosim.design.systems import is_stable, minimal
from pycosim.support.errors import InputError, Problems

_TOLERANCE, _LEAKAGE = 1e-3, 1e-5


def synthesize_file(path: Path) -> dict[str, Filter]:
    filters, problems = {}, Problems(str(path))
    for name, design in read_designs(path).items():
        with problems.about("" if name == path.stem else f"variant {name}"):
            filters[name] = synthesize_design(design)
        problems.raise_any()
    return filters


def synthesize_design(design: Design) -> Filter:
    problem = pose(design)
    system, claims = _run_method(problem)
    for name, gains in zip(problem.output_names, system(1j, squeeze=False), strict=True):
        if not gains.any():
            raise InputError(f"the measurements tell nothing of use for '{name}'. Add another.")
    a, b, c, d = (_rounded(matrix) for matrix in control.ssdata(system))
    point = problem.operating_point
    filter = Filter(
        description=design.description,
        method=design.method,
        inputs=list(design.measurements),
        outputs=problem.output_names,
        input_offsets=_rounded([point[name] for name in design.measurements]),
        output_offsets=_rounded([point.get(name, 0.0) for name in problem.output_names]),
        a=a, b=b, c=c, d=d,
    )  # fmt: skip
    for (norm, checked), claimed in zip(_measure(problem, filter).items(), claims, strict=True):
        if not checked <= claimed * (1 + _TOLERANCE):
            raise InputError(
                f"the solver claims that {norm} is within {claimed:.4g}, but it is {checked:.4g}. "
                "Bring the sizes of the signals closer together, or raise 'margin'."
            )
        filter.bounds.append(Bound(norm, _rounded(claimed, 6), _rounded(checked, 6)))
    return filter


def _measure(problem: Problem, filter: Filter) -> dict[str, float]:
    """The norms that the method bounds. Infinite if unstable, or if a known input shows."""
    plant, system = problem.standard_plant, control.ss(*filter.matrices(), dt=0)
    dynamics = system
    if problem.controls:
        dynamics = minimal(plant).lft(system, system.noutputs, system.ninputs)
    frequencies = norms.sweep(plant, dynamics, beyond=3, per_decade=30)
    resonances = dynamics.poles().imag
    frequencies = np.union1d(frequencies, resonances[resonances > frequencies[0]])
    inputs, unknown = len(problem.inputs), len(problem.disturbances)

    def response(start: int, stop: int) -> norms.Response:
        return lambda at: norms.closed_loop(plant, system, at)[:, :, start:stop]

    match problem.design.method:
        case "mu":
            values = {"μ": norms.peak(response(0, unknown), frequencies, _blocks(problem))}
        case "h2-hinf":
            values = {
                "H∞": norms.peak(response(0, inputs), frequencies),
                "H2": norms.h2_norm(response(inputs, unknown), frequencies),
            }
        case _:
            values = {"H∞": norms.peak(response(0, unknown), frequencies)}
    known = slice(unknown, unknown + len(problem.known))
    if is_stable(dynamics.A) and norms.leakage(plant, system, known, frequencies) < _LEAKAGE:
        return values
    return dict.fromkeys(values, np.inf)


def _run_method(problem: Problem) -> tuple[control.StateSpace, list[float]]:
    """The filter, and the bounds claimed for it, in the order of `_measure`."""
    design = problem.design
    sizes = (len(problem.readings), len(problem.output_names))
    match design.method:
        case "hinf":
            system, bound = _hinf(problem)
        case "mu":
            from pycosim.design.mu import synthesize_mu

            system, bound = synthesize_mu(problem.standard_plant, *sizes, _blocks(problem), design)
        case "model-matching":
            from pycosim.design.residuals import synthesize_model_matching

            system, bound = synthesize_model_matching(problem)
        case "h2-hinf":
            from pycosim.design.residuals import synthesize_h2_hinf

            assert design.gamma is not None
            system, bound = synthesize_h2_hinf(problem, design.gamma)
            return system, [design.gamma, bound]
    return system, [bound]


def _hinf(problem: Problem) -> Solution:
    design, outputs = problem.design, len(problem.output_names)

    def solve(plant: control.StateSpace, readings: list[str]) -> Solution:
        return synthesize_hinf(plant, len(readings), outputs, design.margin, design.gamma)

    if design.controls or design.uncertainty:
        return solve(problem.standard_plant, problem.readings)
    # Every estimator is an observer plus a filter on its innovation, so nothing is lost this way.
    observed = Observed(problem)
    gain = observed.stabilizing_gain()
    errors = problem.plant(observed.error_diagram(gain), [], problem.sensed)
    correction, bound = solve(errors, problem.sensed)
    return Solution(minimal(observed.filter(gain, correction), 1e-10), bound)


def _blocks(problem: Problem) -> norms.Blocks:
    """The uncertainty blocks, then the block that stands for performance."""
    blocks = [(len(block.sources), len(block.targets)) for block in problem.design.uncertainty]
    weighted = len(problem.errors) + len(problem.targets)
    return [*blocks, (weighted, len(problem.inputs) + len(problem.noises))]


def _rounded(values: object, digits: int = 12) -> Any:
    """As nested lists of numbers short enough to read."""
    shorten = np.vectorize(lambda value: float(f"{value:.{digits}g}") + 0.0, otypes=[float])
    return shorten(values).tolist()
