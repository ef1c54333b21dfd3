"""The study's own blocks."""

from pycosim import Block, Input, Output, Parameter


class SpeedController(Block):
    """Proportional-integral control of the speed."""

    speed = Input(unit="rad/s")
    voltage = Output(unit="V")
    setpoint = Parameter(100.0, unit="rad/s")
    gain = Parameter(0.1, unit="V.s/rad")
    integral_time = Parameter(0.4, unit="s")

    def setup(self) -> None:
        self.integral = 0.0

    def step(self, t: float, dt: float) -> None:
        error = self.setpoint - self.speed
        self.integral += dt * error
        self.voltage = self.gain * (error + self.integral / self.integral_time)


class LoadDetector(Block):
    """Raises the alarm when the shaft turns slower than the measured current explains."""

    speed = Input(unit="rad/s")
    current = Input(unit="A")
    load = Output(unit="N.m", description="Estimate of the torque that is not explained")
    alarm = Output(False)
    threshold = Parameter(0.008, unit="N.m")
    bandwidth = Parameter(4.0, unit="rad/s")
    torque_constant = Parameter(0.05, unit="N.m/A")
    inertia = Parameter(0.001, unit="kg.m2")
    friction = Parameter(1e-4, unit="N.m.s/rad")

    def setup(self) -> None:
        self.expected_speed = 0.0

    def step(self, t: float, dt: float) -> None:
        self.load = self.bandwidth * self.inertia * (self.expected_speed - self.speed)
        torque = self.torque_constant * self.current - self.friction * self.speed - self.load
        self.expected_speed += dt * torque / self.inertia
        self.alarm = abs(self.load) > self.threshold
