"""The benchmark system: a ring of first-order lags under Jacobi. Lag i starts at i + 1."""

import shutil
from pathlib import Path

import fmpy

from pycosim import Block, Input, Output, Parameter, System
from pycosim.support.toolchain import LIBRARY_SUFFIX, compile_library

HERE = Path(__file__).parent
STEP = 0.001


class Lag(Block):
    u = Input(unit="N.m")
    y = Output(1.0, unit="N.m")
    tau = Parameter(1.0, unit="s")

    def step(self, t: float, dt: float) -> None:
        self.y += dt * (self.u - self.y) / self.tau


class Ring:
    """Builds the lag's FMU and the bare loop in `folder`."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.unpacked = folder, folder / "lag"
        self.library = self.unpacked / "binaries" / fmpy.platform / f"lag{LIBRARY_SUFFIX}"
        self.bare_loop = folder / f"bare_loop{LIBRARY_SUFFIX}"
        self.library.parent.mkdir(parents=True)
        headers = [f"-I{Path(fmpy.__file__).parent / 'c-code'}"]
        compile_library([HERE / "lag.c"], self.library, flags=headers)
        compile_library([HERE / "bare_loop.c"], self.bare_loop, flags=headers)
        shutil.copy(HERE / "modelDescription.xml", self.unpacked)
        archive = Path(shutil.make_archive(str(self.unpacked), "zip", self.unpacked))
        self.fmu = archive.rename(folder / "lag.fmu")

    def system(self, size: int, steps: int, python: bool = False, work: float = 0.0) -> System:
        system = System().configure(stop_time=round(steps * STEP, 9), step=STEP, algorithm="jacobi")
        for i in range(size):
            if python and i == 0:
                system.add("lag0", block=Lag)
            else:
                system.add(f"lag{i}", fmu=self.fmu, parameters={"start": i + 1.0, "work": work})
            system.connect(f"lag{(i - 1) % size}.y", f"lag{i}.u")
        return system
