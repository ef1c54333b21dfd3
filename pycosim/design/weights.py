"""Frequency weights, from their description in a design file."""

import control
import numpy as np
from scipy import signal

from pycosim.design.expressions import Constants
from pycosim.design.spec import Weight
from pycosim.support.errors import InputError


def weight_system(weight: Weight, constants: Constants) -> control.StateSpace:
    shape = _fraction(weight, constants)
    for kind, written in [
        ("lowpass", weight.low_pass),
        ("highpass", weight.high_pass),
        ("bandpass", weight.band_pass),
    ]:
        if written is None:
            continue
        listed = written if isinstance(written, tuple) else (written,)
        corners = np.array([constants.number(corner) for corner in listed])
        if np.any(np.diff(corners, prepend=0) <= 0):
            raise InputError("corner frequencies must be positive, and the lower comes first.")
        polynomials = signal.butter(weight.order, corners.squeeze(), kind, analog=True)
        shape = shape * control.tf2ss(*polynomials)
    return constants.number(weight.gain) * (shape + constants.number(weight.floor))


def _fraction(weight: Weight, constants: Constants) -> control.StateSpace:
    numerator = np.trim_zeros([constants.number(each) for each in weight.numerator], "f")
    denominator = np.trim_zeros([constants.number(each) for each in weight.denominator], "f")
    if not 0 < len(numerator) <= len(denominator):
        raise InputError("the numerator must be non-zero, and of no higher degree than below it.")
    if np.any(np.roots(denominator).real >= 0):
        raise InputError("a weight must be stable. For an integrator, write 1/(s + 0.001).")
    if len(denominator) == 1:
        return control.ss([], [], [], numerator[0] / denominator[0], dt=0)
    return control.tf2ss(numerator, denominator)
