"""Residual generators, whose observer gain comes from linear matrix inequalities.

With the Lyapunov matrix P and Y = P L, the error dynamics enter each inequality linearly.
"""

import warnings
from typing import Any

import control
import cvxpy
import numpy as np

from pycosim.design.observer import Observed
from pycosim.design.problem import Problem
from pycosim.support.errors import InputError

_SLACK = 1.001  # The solver meets an inequality only to its tolerance.


def synthesize_h2_hinf(problem: Problem, bound: float) -> tuple[control.StateSpace, float]:
    """The filter, and its bound on ‖noises → r‖₂, made least while ‖inputs → r‖∞ < `bound`.

    This is the mixed H2/H∞ residual r = y − ŷ of Soltani (2008), eq. 6.17.
    """
    observed = Observed(problem)
    lyapunov, product, pa, pb = _error_dynamics(observed)
    count = len(problem.inputs)
    mixer = np.diag(observed.noise)
    c, d = mixer @ observed.c / bound, mixer @ observed.d[:, :count] / bound
    # The inequalities share P, whose size follows that of Cᵀ C. This keeps it near 1.
    size = float(np.linalg.norm(c, 2)) or 1.0
    energy = cvxpy.Variable((len(problem.noises),) * 2, symmetric=True)
    noise = pb[:, count:]
    _solve(
        cvxpy.trace(energy),
        [
            _bounded_real(pa, pb[:, :count] * size, c / size, d, 1.0),
            cvxpy.bmat([[energy, noise.T], [noise, lyapunov]]) >> 0,
        ],
        f"no observer keeps the inputs' effect under gamma = {bound:g}. Raise it.",
    )
    filter = _generator(observed, lyapunov.value, product.value, mixer)
    return filter, _SLACK * bound * size * float(np.sqrt(np.trace(energy.value)))


def synthesize_model_matching(problem: Problem) -> tuple[control.StateSpace, float]:
    """The filter, and its bound on the H∞ distance from r to the reference residual.

    The problem is that of Soltani (2008), eq. 6.18. Here the observer also holds the
    reference model, whose output it adds to V (y − ŷ). One inequality is then exact; with the
    reference outside, it is linear only if the two have separate Lyapunov matrices.
    """
    observed = Observed(problem)
    lyapunov, product, pa, pb = _error_dynamics(observed)
    mixer, bound = cvxpy.Variable((len(problem.targets), len(observed.c))), cvxpy.Variable()
    size = float(np.linalg.norm(np.hstack([observed.target_c, observed.target_d]), 2)) or 1.0
    c = observed.target_c / size - mixer @ observed.c
    d = observed.target_d / size - mixer @ observed.d
    failure = "the solver found no residual near [references]. Try a slower reference."
    _solve(bound, [_bounded_real(pa, pb, c, d, bound), lyapunov >> 0], failure)
    # The least bound can need an infinite gain, so trade the margin for a moderate one.
    limit, effort = problem.design.margin * float(bound.value), cvxpy.Variable()
    drive = product @ observed.d
    moderate = cvxpy.bmat([[effort * np.eye(drive.shape[1]), drive.T], [drive, lyapunov]]) >> 0
    _solve(effort, [_bounded_real(pa, pb, c, d, limit), moderate], failure)
    filter = _generator(observed, lyapunov.value, product.value, size * mixer.value)
    return filter, _SLACK * size * limit


def _error_dynamics(observed: Observed) -> tuple[Any, Any, Any, Any]:
    """P, Y, P (A − L C) and P (B − L D)."""
    lyapunov = cvxpy.Variable(observed.a.shape, symmetric=True)
    product = cvxpy.Variable(observed.c.T.shape)
    pa = lyapunov @ observed.a - product @ observed.c
    return lyapunov, product, pa, lyapunov @ observed.b - product @ observed.d


def _bounded_real(pa: Any, pb: Any, c: Any, d: Any, bound: Any) -> Any:
    """The bounded real lemma: the H∞ norm of (A, B, C, D) is within `bound`."""
    outputs, inputs = d.shape
    rows = [
        [pa + pa.T, pb, c.T],
        [pb.T, -bound * np.eye(inputs), d.T],
        [c, d, -bound * np.eye(outputs)],
    ]
    return cvxpy.bmat(rows) << 0


def _solve(cost: Any, constraints: list[Any], failure: str) -> None:
    program = cvxpy.Problem(cvxpy.Minimize(cost), constraints)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # An inaccurate answer fails the check afterwards.
            program.solve(solver=cvxpy.CLARABEL)
    except cvxpy.SolverError:
        raise InputError(failure) from None
    if program.status not in (cvxpy.OPTIMAL, cvxpy.OPTIMAL_INACCURATE):
        raise InputError(failure)


def _generator(
    observed: Observed, lyapunov: np.ndarray, product: np.ndarray, mixer: np.ndarray
) -> control.StateSpace:
    gain = np.linalg.solve(lyapunov, product)
    return observed.filter(gain, control.ss([], [], [], mixer, dt=0))
