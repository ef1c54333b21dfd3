"""Building small models, and driving their FMUs through FMPy alone."""

import functools
import tempfile
import textwrap
from pathlib import Path

import fmpy
import numpy as np
from fmpy.simulation import instantiate_fmu

from pycosim.modelica import build_fmu

_FMI2_TYPES = {"Real": "Real", "Integer": "Integer", "Enumeration": "Integer", "Boolean": "Boolean"}
_FOLDER = tempfile.TemporaryDirectory()


def write(source):
    """`source` as Test.mo. Its first line is line 1."""
    path = Path(tempfile.mkdtemp(dir=_FOLDER.name), "Test.mo")
    path.write_text(textwrap.dedent(source).lstrip("\n"), encoding="utf-8")
    return path


@functools.cache
def build(source, fmi_version=3):
    return build_fmu(write(source), "M", fmi_version=fmi_version)


@functools.cache
def _unpacked(fmu):
    folder = fmpy.extract(fmu, tempfile.mkdtemp(dir=_FOLDER.name))
    return folder, fmpy.read_model_description(fmu)


class Plant:
    """One co-simulation instance, with variables by name and its log as a list."""

    def __init__(self, source, fmi_version=3, *, start_time=0.0, settings=(), initialize=True):
        folder, self.description = _unpacked(build(source, fmi_version))
        self.variables = {v.name: v for v in self.description.modelVariables}
        self.is_fmi3 = fmi_version == 3
        self.time = start_time
        self.log = []
        self.fmu = instantiate_fmu(
            folder, self.description, logger=lambda *args: self.log.append(args[-1].decode())
        )
        for name, value in dict(settings).items():
            self[name] = value
        self.enter_initialization()
        if initialize:
            self.fmu.exitInitializationMode()

    def enter_initialization(self, stop_time=None):
        if self.is_fmi3:
            self.fmu.enterInitializationMode(startTime=self.time, stopTime=stop_time)
        else:
            self.fmu.setupExperiment(startTime=self.time, stopTime=stop_time)
            self.fmu.enterInitializationMode()

    def references(self, *names):
        return [self.variables[name].valueReference for name in names]

    def _accessor(self, verb, name):
        kind = self.variables[name].type
        kind = kind.replace("Enumeration", "Int64") if self.is_fmi3 else _FMI2_TYPES[kind]
        return functools.partial(getattr(self.fmu, verb + kind), self.references(name))

    def __getitem__(self, name):
        shape = tuple(dimension.start for dimension in self.variables[name].dimensions)
        count = [int(np.prod(shape))] * self.is_fmi3
        return np.reshape(self._accessor("get", name)(*count), shape)[()]

    def __setitem__(self, name, value):
        self._accessor("set", name)(np.ravel(value).tolist())

    def advance(self, duration, steps=1):
        for _ in range(steps):
            self.fmu.doStep(self.time, duration / steps)
            self.time += duration / steps
        return self

    def serialized(self):
        suffix = "FMUState" if self.is_fmi3 else "FMUstate"
        return getattr(self.fmu, f"serialize{suffix}")(getattr(self.fmu, f"get{suffix}")())

    def restore(self, data):
        if self.is_fmi3:
            self.fmu.setFMUState(self.fmu.deserializeFMUState(data))
        else:
            self.fmu.setFMUstate(self.fmu.deSerializeFMUstate(data))
        self.time = float(self["time"])
        return self
