"""Hosts other than pycosim."""

import contextlib
import importlib.util
import os
import subprocess
import sys
from pathlib import Path

import fmpy
import pytest
from fmpy.simulation import instantiate_fmu

from pycosim.support.toolchain import find_compiler


class Driven:
    """An instance in plain FMPy, addressed by variable name."""

    def __init__(self, path, folder):
        self.description, self.messages = fmpy.read_model_description(path), []
        self.is_fmi3 = self.description.fmiVersion == "3.0"
        self.variables = {v.name: v for v in self.description.modelVariables}

        def log(*arguments):
            self.messages.append((arguments[-3], arguments[-1].decode()))

        self.fmu = instantiate_fmu(fmpy.extract(path, folder), self.description, logger=log)

    def initialize(self, start=0.0, stop=None):
        if self.is_fmi3:
            self.fmu.enterInitializationMode(startTime=start, stopTime=stop)
        else:
            self.fmu.setupExperiment(startTime=start, stopTime=stop)
            self.fmu.enterInitializationMode()
        self.fmu.exitInitializationMode()

    def __getitem__(self, name):
        variable = self.variables[name]
        return getattr(self.fmu, f"get{variable.type}")([variable.valueReference])[0]

    def __setitem__(self, name, value):
        variable = self.variables[name]
        getattr(self.fmu, f"set{variable.type}")([variable.valueReference], [value])

    def saved(self):
        spelling = "FMUState" if self.is_fmi3 else "FMUstate"
        state = getattr(self.fmu, f"get{spelling}")()
        serialized = getattr(self.fmu, f"serialize{spelling}")(state)
        getattr(self.fmu, f"free{spelling}")(state)
        return serialized

    def restore(self, serialized):
        if self.is_fmi3:
            self.fmu.setFMUState(self.fmu.deserializeFMUState(serialized))
        else:
            self.fmu.setFMUstate(self.fmu.deSerializeFMUstate(serialized))


@contextlib.contextmanager
def driven(path, folder):
    instance = Driven(path, folder)
    try:
        yield instance
    finally:
        instance.fmu.freeInstance()


def run_c_host(name, folder, *arguments, **environment):
    """Compile tests/export/<name>.c, and run it with no trace of Python in its environment."""
    if sys.platform != "linux":
        pytest.skip("the hosts in C are written for Linux")
    program = folder / name
    if not program.exists():
        source, headers = (
            Path(__file__).with_name(f"{name}.c"),
            Path(fmpy.__file__).parent / "c-code",
        )
        subprocess.run(
            [*find_compiler(), f"-I{headers}", source, "-o", program, "-ldl"], check=True
        )
    kept = {
        k: v for k, v in os.environ.items() if k.startswith(("PYCOSIM", "HOME", "XDG", "OPENB"))
    }
    (work := folder / "work").mkdir(exist_ok=True)
    return subprocess.run(
        [program, *map(str, arguments)],
        env=kept | {"PATH": os.defpath} | environment,
        cwd=work,
        capture_output=True,
        text=True,
    )


def ecos_library():
    if (found := importlib.util.find_spec("ecospy")) is None:
        pytest.skip("Ecos, an independent master, is not installed")
    return Path(found.origin).parent / "binaries" / "libecosc.so"
