"""CPU time, peak memory and file size of plot, report and convert, as a run grows.

python benchmarks/report.py
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from pycosim import System, simulate


def noisy_run(rows: int, path: Path) -> None:
    """Noise is the worst case: no sample repeats, and nothing compresses."""
    system = System().configure(stop_time=rows * 1e-4, step=1e-4, record=["pump.speed"])
    system.add("pump", model="oxygen-pump").add_fault("pump.speed", "noise", value=1.0)
    simulate(system, path).close()


def measure(*arguments: str | Path) -> tuple[float, float]:
    """A command's CPU seconds, and its peak memory in MB as Linux counts it."""
    command = [sys.executable, "-m", "pycosim", *arguments]
    _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
    assert status == 0
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1e3


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for rows in (1_000_000, 10_000_000):
            noisy_run(rows, result := Path(folder, f"{rows}.h5"))
            for command, suffix in (("plot", ".png"), ("report", ".html"), ("convert", ".csv")):
                seconds, memory = measure(command, result, "-o", out := result.with_suffix(suffix))
                size = out.stat().st_size / 1e6
                print(f"{rows:>10,} rows {command:8}{seconds:6.1f} s{memory:6.0f} MB{size:8.2f} MB")


if __name__ == "__main__":
    main()
