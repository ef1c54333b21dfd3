"""Motor commands for three spinning wheels, with friction and disturbances fed forward."""

from pycosim.blocks._checks import require_not_negative, require_positive
from pycosim.components.block import Block, Input, Output, Parameter

__all__ = ["WheelDrive"]


class WheelDrive(Block):
    """Commands three wheels on the body axes, cancelling their friction and a known disturbance.

        friction = b Ω + c sgn Ω
        command  = friction + disturbance − wanted_torque, within ± max_torque
        torque   = friction − command                        (Baldi et al. 2017, eq. 7)

    `torque` is what a detector should expect of healthy wheels, also while a motor is at its limit.
    """

    wanted_torque = Input(shape=3, unit="N.m", description="On the body, from all causes")
    disturbance = Input(shape=3, unit="N.m", description="Expected of the environment")
    wheel_speed = Input(shape=3, unit="rad/s", description="Ω, as measured")

    command = Output(shape=3, unit="N.m", description="Motor torque on each flywheel")
    torque = Output(shape=3, unit="N.m", description="What the wheels should do to the body")

    viscous_friction = Parameter(0.0, unit="N.m.s/rad", description="b", tunable=False)
    coulomb_friction = Parameter(0.0, unit="N.m", description="c", tunable=False)
    max_torque = Parameter(1.0, unit="N.m", description="Of each motor", tunable=False)

    def setup(self) -> None:
        require_not_negative(self, "viscous_friction", "coulomb_friction")
        require_positive(self, "max_torque")

    def initialize(self, t: float) -> None:
        self.step(t, 0.0)

    def step(self, t: float, dt: float) -> None:
        wanted, disturbance = self.wanted_torque.tolist(), self.disturbance.tolist()
        limit = self.max_torque
        for axis, speed in enumerate(self.wheel_speed.tolist()):
            direction = (speed > 0) - (speed < 0)
            friction = self.viscous_friction * speed + self.coulomb_friction * direction
            command = max(-limit, min(limit, friction + disturbance[axis] - wanted[axis]))
            self.command[axis], self.torque[axis] = command, friction - command
