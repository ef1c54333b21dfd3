"""What a campaign costs: two workers against one, the overhead of a run, and memory.

Run `python -m benchmarks.campaign [RUNS]` on an idle Linux machine with two cores or more. RUNS is
how many runs of wheels/detection are timed, by default 600; memory goes from 1,000 to 10,000 runs
of a small system, or over a range as much smaller as RUNS is.
"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from pycosim import run_campaign, simulate
from pycosim.campaign.running import load_campaign
from pycosim.campaign.trial import perform
from pycosim.cli.display import print_table
from pycosim.support.cache import freeze_sources

TARGET = "wheels/detection"
FULL_RUNS = 600
SMALL = """
experiment = { stop_time = 1.0, step = 0.1 }
components.wheels.model = "reaction-wheels"
components.gyro.block = "pycosim.blocks.sensors:Gyro"
connections."gyro.rate[1]" = "wheels.speed[1]"
metrics.rate.peak = "gyro.measured_rate"
campaign.random."wheels.command" = { uniform = [-0.01, 0.01], size = 4 }
"""
# Prints the high-water mark of the worker, and then that of the campaign's process, in kB.
MEMORY = """
import glob, pathlib, sys, pycosim
def peak(pid):
    return pathlib.Path(f"/proc/{pid}/status").read_text().partition("VmHWM:")[2].split()[0]
def watch(done, total):
    for children in glob.glob("/proc/self/task/*/children") if done == total else ():
        print(*map(peak, pathlib.Path(children).read_text().split()))
pycosim.run_campaign(sys.argv[1], runs=int(sys.argv[2]), workers=1, progress=watch)
print(peak("self"))
"""


def cpu_seconds() -> float:
    usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return sum(usage.ru_utime + usage.ru_stime for usage in usages)


def timed_campaign(runs: int, workers: int) -> tuple[float, float, float]:
    """Wall time, CPU time of all processes, and the wall time inside the runs."""
    wall, cpu = time.perf_counter(), cpu_seconds()
    inside = run_campaign(TARGET, runs=runs, workers=workers).seconds.sum()
    return time.perf_counter() - wall, cpu_seconds() - cpu, float(inside)


def stepping_share(runs: int) -> float:
    """The share of a run, as a worker does it, in which the master is stepping."""
    freeze_sources()
    campaign, stepping, whole = load_campaign(TARGET), 0.0, 0.0
    perform(campaign.run(0).trial)
    for index in range(runs):
        trial = campaign.run(index).trial
        whole += perform(trial).seconds
        with simulate(trial.system, record=["*.alarm"]) as result:
            stepping += result.statistics["stepping_seconds"]
    return stepping / whole


def megabytes(runs: int) -> list[float]:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "small.toml")).write_text(SMALL)
        command = [sys.executable, "-c", MEMORY, str(path), str(runs)]
        return [int(word) / 1024 for word in subprocess.check_output(command).split()]


def main(runs: int) -> None:
    run_campaign(TARGET, runs=1)  # Builds the FMUs.
    one, cpu, inside = timed_campaign(runs, 1)
    two, _, _ = timed_campaign(runs, 2)
    few = max(runs * 1000 // FULL_RUNS, 1)
    memory = zip(("worker", "campaign"), megabytes(few), megabytes(10 * few), strict=True)
    rows = [
        (f"{runs} runs on one worker", f"{one:.1f} s ({cpu:.1f} s of CPU)", ""),
        ("Two workers against one", f"{one / two:.2f}×", "≥ 1.7×"),
        ("Time outside the runs: checks, start, draws, file", f"{1 - inside / one:.1%}", "< 10%"),
        ("Time of a run that is not stepping", f"{1 - stepping_share(min(runs, 60)):.1%}", ""),
        *(
            (f"Memory of the {name}, {few} and {10 * few} runs", f"{a:.1f}, {b:.1f} MB", "flat")
            for name, a, b in memory
        ),
    ]
    print_table(("Figure", "Measured", "Target"), rows)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else FULL_RUNS)
