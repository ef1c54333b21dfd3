"""Whether time and memory grow linearly: `python -m benchmarks.limits`.

Each kind of input is run at a large usual size, and at ten times that, in a fresh process.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.ring import Lag, Ring
from pycosim import System
from pycosim.cli.display import print_table

PROBE = """
import pathlib, sys, time, pycosim
began = time.process_time()
pycosim.simulate(sys.argv[1])
peak = pathlib.Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]
print(time.process_time() - began, int(peak) / 1024)
"""


def components(ring: Ring, size: int) -> System:
    return ring.system(size, 10).configure(algorithm="gauss-seidel")


def faults(ring: Ring, size: int) -> System:
    system = ring.system(10, 10)
    for number in range(size):
        system.add_fault(f"lag{number % 10}.u", "bias", value=1.0, start=number * 1e-6)
    return system


def table_rows(ring: Ring, size: int) -> System:
    (path := ring.folder / "table.csv").write_text(
        "time,u\n" + "".join(f"{i},{i % 7}\n" for i in range(size))
    )
    system = System().configure(stop_time=1.0, step=0.1).add("table", table=path)
    return system.add("lag", block=Lag).connect("table.u", "lag.u")


def array_elements(ring: Ring, size: int) -> System:
    system = System().configure(stop_time=1.0, step=0.1)
    for name in "ab":
        system.add(
            name, block="pycosim.blocks.sensors:NoisySensor", parameters={"noise": [1.0] * size}
        )
    return system.connect("a.y", "b.u")


def measure(ring: Ring, system: System) -> tuple[float, float]:
    (file := ring.folder / "system.toml").write_text(system.to_toml())
    seconds, megabytes = subprocess.check_output([sys.executable, "-c", PROBE, str(file)]).split()
    return float(seconds), float(megabytes)


def main() -> None:
    sizes = {components: 1000, faults: 1000, table_rows: 100_000, array_elements: 10_000}
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        ring = Ring(Path(folder))
        for make, size in sizes.items():
            _, usual, large = (measure(ring, make(ring, count)) for count in (2, size, 10 * size))
            rows.append(
                (
                    *(make.__name__.replace("_", " "), f"{size:,} → {10 * size:,}"),
                    *(f"{usual[0]:.2f} → {large[0]:.2f}", f"{usual[1]:.0f} → {large[1]:.0f}"),
                )
            )
    print_table(("What grows", "Size", "CPU seconds", "Peak MB"), rows)


if __name__ == "__main__":
    main()
