"""A campaign file around the blocks of parts.py, and what its tests share."""

import time
from pathlib import Path

PARTS = Path(__file__).with_name("parts.py")

SYSTEM = f"""
experiment = {{ stop_time = 1.0, step = 0.5 }}
components.plant.block = '{PARTS}:Plant'
metrics.y.final = "plant.y"
"""

DETECTOR = f"""
experiment = {{ stop_time = 10.0, step = 0.1 }}
components.detector.block = '{PARTS}:Detector'
faults = [{{ name = "bias", target = "detector.u[1]", kind = "bias", start = 2.0, value = 1.0 }}]
"""


def write(folder, campaign, system=SYSTEM):
    (folder / "base.toml").write_text(system)
    path = folder / "campaign.toml"
    path.write_text(f'extends = "base.toml"\n{campaign}')
    return path


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False
