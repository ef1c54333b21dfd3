"""Result files to look at: written by hand as docs/result-file.md says, or by a small run."""

import base64
import gzip
import json
import math
import struct

import h5py
import lxml.html
import numpy as np

from pycosim import Block, Input, Output, Parameter, Result, System
from pycosim.results.layout import EVENT, TEXT, link_name

ODD = "=<i>$a^$"
HOSTILE = "</script><img src=x onerror=alert(1)><b>&amp; $\\frac{$ %{x} \"'"


def write_result(path, tracks, system=None, events=(), units=None, **attributes):
    """`tracks` maps each component to its columns, among them "time"."""
    system = system or System()
    for name in tracks.keys() - system.components.keys():
        system.add(name, fmu="plant.fmu")
    with h5py.File(path, "w") as file:
        versions = json.dumps({"pycosim": "0.1.0"})
        file.attrs.update(format_version=1, status="complete", seed=0, versions=versions)
        file.attrs.update(attributes)
        file["system"] = system.to_toml()
        file.create_group("metrics")
        file["events"] = np.array(list(events), EVENT)
        signals = file.create_group("signals")
        for component, columns in tracks.items():
            group = signals.create_group(link_name(component))
            group.attrs["name"] = component
            for name, values in columns.items():
                values = np.asarray(values)
                values = values.astype(TEXT) if values.dtype.kind == "U" else values
                dataset = group.create_dataset(
                    name if name == "time" else link_name(name), data=values
                )
                unit = (units or {}).get(f"{component}.{name}", "")
                dataset.attrs.update(name=name, unit=unit, description="")
    return Result(path)


class Wave(Block):
    y = Output(unit="rad")

    def step(self, t, dt):
        self.y = math.sin(t + dt)


class Watch(Block):
    u = Input(unit="rad")
    alarm = Output(False)

    def step(self, t, dt):
        if self.u > 2 and not self.alarm:
            self.log(HOSTILE, "isolation")
        self.alarm = self.u > 2


class Slow(Block):
    """Raises its alarm `lag` seconds after any input, and then always blames part 1."""

    u = Input()
    lag = Parameter(1.0)
    broken = Parameter(False)
    alarm = Output(False)
    verdict = Output(0)

    def step(self, t, dt):
        if self.broken:
            raise RuntimeError("<u>worn out</u>")
        self.alarm = self.u > 0 and t + dt >= 2 + self.lag
        self.verdict = int(self.alarm)


def watched_wave():
    """The bias lasts from 4 s to 7 s, and raises the alarm at 4.1 s."""
    system = System(name="wave").configure(stop_time=10.0, step=0.1)
    system.add("plant", block=Wave).add("detector", block=Watch).connect("plant.y", "detector.u")
    system.add_fault("detector.u", "bias", name="offset", start=4.0, end=7.0, value=5.0)
    return system.add_metric("delay", first="detector.alarm", since="offset", max=1, published=0.25)


def figures_in(page):
    """The plotly figures of a page, unpacked without its script."""
    figures = []
    for text in lxml.html.fromstring(page).xpath("//div[@class='plots']/script/text()"):
        data = gzip.decompress(base64.b64decode(text))
        end = 4 + struct.unpack_from("<I", data)[0]

        def revive(item, arrays=data[end:]):
            if "packed" not in item:
                return item
            offset, length, size = item["packed"]
            return np.frombuffer(arrays[offset : offset + length], f"<f{size}")

        figures += json.loads(data[4:end], object_hook=revive)
    return figures
