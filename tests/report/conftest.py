import numpy as np
import pytest

from pycosim import System, simulate
from pycosim.campaign import run_campaign
from pycosim.system.spec import Panel
from tests.report import samples
from tests.report.samples import HOSTILE, ODD, watched_wave, write_result


@pytest.fixture(scope="session")
def wave(tmp_path_factory):
    with simulate(watched_wave(), tmp_path_factory.mktemp("wave") / "wave.h5") as result:
        yield result


@pytest.fixture(scope="session")
def hostile(tmp_path_factory):
    """Every text that reaches a picture or a page tries to be markup."""
    short = "<b>$x^$</b>"
    system = System(name=HOSTILE, description=HOSTILE)
    system.add(HOSTILE, fmu=f"{short}.fmu", parameters={HOSTILE: HOSTILE}).add("b", fmu="b.fmu")
    system.connect(f"{HOSTILE}.{short}", "b.u")
    system.add_fault(f"{HOSTILE}.{short}", "bias", name=short, start=1.0, value=1.0)
    system.panels = [
        Panel(title=HOSTILE, signals=[f"{HOSTILE}.{short}", "b.y"], labels=[short, "_under"]),
        Panel(title="Flag", signals=["b.on"], labels=[short]),
        Panel(title="Text", signals=["b.mode"]),
    ]
    time = np.arange(4.0)
    tracks = {
        HOSTILE: {"time": time, short: time},
        "b": {"time": time, "y": -time, "on": time > 1, "mode": [short, short, "off", "off"]},
    }
    events = [(2.0, HOSTILE, short, HOSTILE + "\x1b[31m\x07")]
    path = tmp_path_factory.mktemp("hostile") / "hostile.h5"
    units = {f"{HOSTILE}.{short}": short}
    with write_result(
        path, tracks, system, events, units, status="failed", error=HOSTILE
    ) as result:
        yield result


@pytest.fixture(scope="session")
def campaign(tmp_path_factory):
    system = System(name="slow").configure(stop_time=8.0, step=1.0)
    system.add("detector", block=f"{samples.__file__}:Slow")
    system.add_fault("detector.u", "bias", name="f", start=2.0, value=1.0)
    table = {
        "by": ["case"],
        "grid": {"detector.lag": [1, 2, 3, 50]},
        "cases": {
            "one": {"expect": 1},
            ODD: {"expect": 2},
            "healthy": {"faults": []},
            "worn": {"expect": 1, "set": {"detector.broken": True}},
        },
        "diagnosis": {"verdict": "detector.verdict", "labels": ["first", ODD]},
        "statistics": {"median_detection_delay": {"max": {"one": 2}, "published": {ODD: 4}}},
    }
    path = tmp_path_factory.mktemp("campaign") / "slow.h5"
    return run_campaign(system, path, workers=1, campaign=table)
