"""The master's speed beside its peers', and against its targets.

Run `python -m benchmarks.master [PART...]` on an idle machine. Each figure is the best of several.
"""

import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.ring import Ring, masters
from pycosim import System, simulate
from pycosim.cli.display import print_table

#: What was measured, its value, and the least and the most that it may be.
Figure = tuple[str, float, float, float]
MODES = ("plain", "recorded", "python")
PYCOSIM = [sys.executable, "-m", "pycosim"]


def seconds(action: Callable[[], object]) -> float:
    began = time.perf_counter()
    action()
    return time.perf_counter() - began


def best_of(measures: Sequence[Callable[[], float]], rounds: int) -> list[float]:
    """The least that each gives. They take turns, so that a slow spell of the machine hits all."""
    return [
        min(column)
        for column in zip(*([m() for m in measures] for _ in range(rounds)), strict=True)
    ]


def timed_run(master: masters.Master, ring: Ring, mode: masters.Mode, steps: int) -> float:
    for old in ring.folder.glob("result.*"):
        old.unlink()
    return seconds(partial(master, ring, steps, mode))


def peers(ring: Ring) -> Iterator[Figure]:
    contenders = {
        "bare C loop": (masters.bare_c, 2_000_000),
        "pycosim": (masters.pycosim, 2_000_000),
        "FMPy container": (masters.fmpy_container, 50_000),
        "Ecos": (masters.ecos, 30_000),
        "plain FMPy loop": (masters.fmpy_loop, 5_000),
    }
    cases = [
        (name, mode)
        for mode in MODES
        for name in contenders
        if (name, mode) != ("bare C loop", "python")
    ]
    expected, measures = masters.bare_c(ring, 500, "plain"), []
    for name, mode in cases:
        master, steps = contenders[name]
        if not math.isclose(final := master(ring, 500, mode), expected, rel_tol=1e-12):
            raise SystemExit(f"{name} ({mode}) ends at {final}, not at {expected}.")
        measures += [
            partial(timed_run, master, ring, mode, count) for count in (steps, steps // 10)
        ]
    # The difference of a long and a short run, so that set-up does not count.
    times = best_of(measures, 7)
    cost = {
        (name, mode): (long - short) / (0.9 * contenders[name][1]) * 1e6
        for (name, mode), long, short in zip(cases, times[::2], times[1::2], strict=True)
    }
    print_table(
        ("µs a step", "nothing recorded", "all outputs recorded", "one part in Python"),
        [(n, *(f"{cost[n, m]:.3g}" if (n, m) in cost else "" for m in MODES)) for n in contenders],
    )
    bare = cost["bare C loop", "plain"]
    yield "nothing recorded, over the bare loop", cost["pycosim", "plain"] / bare, 0, 2
    yield (
        "recorded, over the bare loop's",
        cost["pycosim", "recorded"] / cost["bare C loop", "recorded"],
        0,
        3,
    )
    yield "one Python block, over the bare loop", cost["pycosim", "python"] / bare, 0, 20


def stepping_seconds(system: System, **options: Any) -> float:
    return float(simulate(system, **options).statistics["stepping_seconds"])


def scaling(ring: Ring) -> Iterator[Figure]:
    long = [ring.system(size, 20_000_000 // size) for size in (10, 1000)]
    few, many = best_of([partial(stepping_seconds, system, record=[]) for system in long], 7)
    yield "time for each FMU and step, 1000 FMUs over 10", many / few, 0, 1.5
    short = [ring.system(size, 1) for size in (100, 1000)]
    few, many = best_of([partial(seconds, partial(simulate, system)) for system in short], 7)
    yield "set-up for each FMU, 1000 FMUs over 100", many / few / 10, 0, 1.5


def _command(ring: Ring, steps: int) -> list[str]:
    file = ring.folder / "ring.toml"
    file.write_text(ring.system(masters.SIZE, steps).to_toml())
    return [*PYCOSIM, "run", str(file), "-o", str(ring.folder / "result.h5")]


def memory(ring: Ring) -> Iterator[Figure]:
    def peak(steps: int) -> int:
        # A fresh interpreter starts the run: a child's peak includes that of its parent.
        probe = (
            "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, stdout=-3);"
            "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
        )
        return int(subprocess.check_output([sys.executable, "-c", probe, *_command(ring, steps)]))

    peak(1)
    yield "peak memory, 10 million steps over 1 million", peak(10**7) / peak(10**6), 0, 1.1


def start_up(ring: Ring) -> Iterator[Figure]:
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
    run = partial(subprocess.run, check=True, stdout=subprocess.DEVNULL, env=environment)
    commands = _command(ring, 10), [sys.executable, "-c", "import fmpy, h5py"]
    ours, imports = best_of([partial(seconds, partial(run, each)) for each in commands], 30)
    print(f"A small run takes {ours:.3f} s; importing fmpy and h5py, {imports:.3f} s.\n")
    yield "a whole small run, over importing fmpy and h5py", ours / imports, 0, 1.5


def share(ring: Ring) -> Iterator[Figure]:
    def of_master() -> float:
        figures = simulate("wheels/one-wheel", profile=True).statistics
        inside = sum(value for name, value in figures.items() if name.startswith("seconds in"))
        return float(1 - inside / figures["stepping_seconds"])

    yield (
        "the master's share of wheels/one-wheel",
        sorted(of_master() for _ in range(9))[4],
        0,
        0.15,
    )


def threads(ring: Ring) -> Iterator[Figure]:
    (trial,) = best_of([partial(stepping_seconds, ring.system(2, 300, work=1e5))], 3)
    system = ring.system(2, 300, work=1e5 * 1e-3 / (trial / 600))
    one, two = best_of([partial(stepping_seconds, system, threads=count) for count in (1, 2)], 5)
    yield "two threads over one, at 1 ms an FMU's step", one / two, 1.6, math.inf


def main(names: list[str]) -> int:
    parts = [peers, scaling, memory, start_up, share, threads]
    with tempfile.TemporaryDirectory() as folder:
        ring = Ring(Path(folder))
        figures = [f for part in parts if not names or part.__name__ in names for f in part(ring)]
    rows = [
        (
            name,
            f"{value:.3g}",
            f"≥ {low}" if low else f"≤ {high}",
            "pass" if low <= value <= high else "FAIL",
        )
        for name, value, low, high in figures
    ]
    print_table(("Ratio", "Measured", "Target", "Verdict"), rows)
    return int(any(row[-1] == "FAIL" for row in rows))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
