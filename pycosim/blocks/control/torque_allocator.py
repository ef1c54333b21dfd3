"""Shares a wanted torque between whichever wheels are left and the magnetic coils."""

import numpy as np

from pycosim.blocks._checks import require_positive, unit_rows
from pycosim.blocks._rotations import Vector, cross, dot
from pycosim.blocks._wheel_layout import WheelLayout
from pycosim.components.block import Input, Output, Parameter

__all__ = ["TorqueAllocator"]


class TorqueAllocator(WheelLayout):
    """Shares a wanted torque T between whichever wheels are in service and three magnetic coils.

    The coils, of dipole m, supply what the wheels cannot reach. With ε = `weak_field`:

        wheels span three axes:       m = 0
        all but the axis ν:           m = (B × ν)(ν · T)/(|B × ν|² + ε²)
        only the axis a:              m = B × v/|B|²,  v = T⊥ − a (B · a)(B · T⊥)/((B · a)² + ε²)
        none:                         m = B × T/|B|²

    T⊥ is T without its part along a. The wheels supply T − m × B by least squares, which cancels
    the coils' cross-torques. A command beyond its limit is scaled down whole: clipping each
    element would turn the torque.
    """

    wanted_torque = Input(shape=3, unit="N.m", description="T, on the body")
    field = Input(shape=3, unit="T", description="Measured field B, in body axes")
    in_service = Input(True, shape="wheels", description="The wheels that may be used")

    wheel_command = Output(shape="wheels", unit="N.m", description="Motor torque on each flywheel")
    powered = Output(True, shape="wheels", description="The wheels in use with these commands")
    dipole = Output(shape=3, unit="A.m2", description="m")
    torque = Output(shape=3, unit="N.m", description="What the commands should do to the body")

    max_torque = Parameter(0.01, unit="N.m", description="Of each wheel", tunable=False)
    max_dipole = Parameter(10.0, unit="A.m2", description="Of each coil", tunable=False)
    weak_field = Parameter(
        2e-6, unit="T", description="The coils give up on less than this", tunable=False
    )

    def setup(self) -> None:
        require_positive(self, "max_torque", "max_dipole", "weak_field")
        self._axes = unit_rows(self, "wheel_axes")
        self._configuration: list[bool] | None = None
        self._magnetic_torque = np.zeros(3)

    def initialize(self, t: float) -> None:
        self.step(t, self.period)

    def step(self, t: float, dt: float) -> None:
        if self.in_service.tolist() != self._configuration:
            self._reconfigure()
        wheel_share = self.wanted_torque
        if self._rank < 3:
            field = self.field.tolist()
            x, y, z = self._coil_command(wheel_share.tolist(), field)
            excess = max(1.0, max(abs(x), abs(y), abs(z)) / self.max_dipole)
            self.dipole[:] = dipole = x / excess, y / excess, z / excess
            self._magnetic_torque[:] = cross(dipole, field)
            wheel_share = np.subtract(wheel_share, self._magnetic_torque, self.torque)

        command = self._to_wheels.dot(wheel_share, self.wheel_command)
        if (largest := max(map(abs, command.tolist()), default=0.0)) > self.max_torque:
            command *= self.max_torque / largest
        self._to_body.dot(command, self.torque)
        if self._rank < 3:
            self.torque += self._magnetic_torque

    def _reconfigure(self) -> None:
        self._configuration = self.in_service.tolist()
        self.powered[:] = self.in_service
        self._to_body = -self._axes.T * self.in_service
        self._to_wheels = np.linalg.pinv(self._to_body) * self.in_service[:, None]
        self._rank = int(np.linalg.matrix_rank(self._to_body))
        self._best_axis, _, self._worst_axis = np.linalg.svd(self._to_body)[0].T.tolist()
        self.dipole.fill(0.0)

    def _coil_command(self, torque: list[float], field: list[float]) -> Vector:
        floor = self.weak_field**2
        if self._rank == 2:
            x, y, z = lever = cross(field, self._worst_axis)
            scale = dot(self._worst_axis, torque) / (dot(lever, lever) + floor)
            return scale * x, scale * y, scale * z
        if self._rank == 1:
            axis = self._best_axis
            along, field_along = dot(axis, torque), dot(axis, field)
            across = dot(field, torque) - field_along * along
            shift = along + field_along * across / (field_along**2 + floor)
            torque = [each - shift * part for each, part in zip(torque, axis, strict=True)]
        x, y, z = cross(field, torque)
        strength = max(dot(field, field), floor)
        return x / strength, y / strength, z / strength
