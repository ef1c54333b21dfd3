"""Small blocks and FMUs that many tests share."""

from functools import cache
from pathlib import Path

import numpy as np

from pycosim import Block, Input, Output, Parameter, System
from pycosim.modelica import build_fmu


@cache
def fmu(model, version=3):
    return build_fmu(Path(__file__).with_suffix(".mo"), f"Parts.{model}", fmi_version=version)


def system(stop_time=1.0, step=0.1, **settings):
    return System().configure(stop_time=stop_time, step=step, **settings)


class Clock(Block):
    """y = t on every row."""

    y = Output()

    def compute_outputs(self, t):
        self.y = t


class Gain(Block):
    u = Input()
    y = Output()
    k = Parameter(1.0)
    b = Parameter(0.0)

    def step(self, t, dt):
        self.y = self.k * self.u + self.b


class EulerLag(Block):
    u = Input()
    y = Output(depends_on=())
    tau = Parameter(1.0, unit="s")

    def step(self, t, dt):
        self.y += dt * (self.u - self.y) / self.tau


class Noise(Block):
    u = Input()
    y = Output()

    def step(self, t, dt):
        self.y = 0.5 * self.u + self.rng.normal()


class Probe(Block):
    """Shows what each step was given."""

    u = Input()
    t = Output()
    dt = Output()
    seen = Output()

    def step(self, t, dt):
        self.t, self.dt, self.seen = t, dt, self.u


class Vector(Block):
    u = Input(shape=3, unit="m")
    y = Output([1.0, 2.0, 3.0], unit="m")
    count = Output(type=int)
    even = Output(type=bool)

    def step(self, t, dt):
        self.y = np.tanh(self.u) + np.arange(1.0, 4.0)
        self.count += 1
        self.even = self.count % 2 == 0
