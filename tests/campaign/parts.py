"""Small blocks whose results can be worked out by hand."""

import ctypes
import os
import time
from pathlib import Path

from pycosim import Block, Input, Output, Parameter


class Plant(Block):
    """y = gain × level + the sum of weights + noise. `trouble` says how it goes wrong."""

    level = Parameter(0.0, unit="m")
    gain = Parameter(1.0)
    weights = Parameter(0.0, shape=3)
    noise = Parameter(0.0)
    trouble = Parameter("")
    notes = Parameter("", description="A folder in which it leaves its process's id")
    y = Output()
    threads = Output()

    def step(self, t, dt):
        self.y = self.gain * self.level + self.weights.sum() + self.noise * self.rng.normal()
        self.threads = float(os.environ.get("OPENBLAS_NUM_THREADS", 0))
        if self.notes:
            Path(self.notes, str(os.getpid())).touch()
        match self.trouble:
            case "crash":
                ctypes.string_at(0)
            case "exit":
                os._exit(7)
            case "hang":
                ctypes.PyDLL(None).sleep(600)  # It keeps the interpreter's lock.
            case "raise":
                raise ValueError("out of range")
            case "print":
                print("chatter")
            case "slow":
                time.sleep(0.01)


class Detector(Block):
    """Integrates each channel. It alarms at a sum over 0.95, and names the channel over 1.95."""

    u = Input(shape=3)
    alarm = Output(type=bool)
    channel = Output(type=int)

    def setup(self):
        self._sums = 0.0

    def step(self, t, dt):
        self._sums = self._sums + dt * self.u
        size = abs(self._sums)
        self.alarm = bool(size.max() > 0.95)
        self.channel = int(size.argmax()) + 1 if size.max() > 1.95 else 0
