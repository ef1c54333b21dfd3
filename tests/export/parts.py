"""Blocks for the tests of exported FMUs."""

import numpy as np

from pycosim import Block, Input, InputError, Output, Parameter


class Plant(Block):
    """Two lags."""

    u = Input(shape=2, unit="N.m", description="Drive <&>")
    x = Output(shape=2, unit="rad/s", depends_on=())
    initial = Parameter([1.0, -2.0], unit="rad/s", tunable=False)

    def initialize(self, t):
        self.x = self.initial.copy()

    def step(self, t, dt):
        self.x = self.x + dt * (self.u - self.x)


class Controller(Block):
    """A noisy integrating controller that relies on its period."""

    x = Input(shape="n", unit="rad/s")
    enabled = Input(True)
    u = Output(shape="n", unit="N.m", depends_on="x")
    samples = Output(type=int, depends_on=())
    gains = Parameter([1.0], shape="n")

    def setup(self):
        self.total, self.weight = np.zeros(len(self.gains)), self.period

    def step(self, t, dt):
        self.samples += 1
        self.total += self.weight * self.x
        noise = self.rng.normal(0, 0.1, len(self.gains))
        self.u = (noise - self.gains * self.x - self.total) * self.enabled


class Echo(Block):
    """Every type, in and out, and the time."""

    word = Input("")
    grid = Input(shape=(2, 3), type=int)
    limit = Parameter(float("inf"))
    greeting = Parameter("héllo", tunable=False)
    text = Output(type=str)
    turned = Output(shape=(3, 2), type=int)
    late = Output(type=bool)
    time = Output()

    def setup(self):
        if self.limit < 0:
            raise InputError("limit must not be negative.")

    def compute_outputs(self, t):
        self.text, self.turned = f"{self.greeting} {self.word}", self.grid.T
        self.late, self.time = t > 5.5, t

    def step(self, t, dt):
        self.log("100 %s done #r1#", "progress")
        if t > self.limit:
            raise ZeroDivisionError("too late")
