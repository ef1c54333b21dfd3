"""Carrying faults to other masters, as small FMUs spliced into the wires."""

import math
from pathlib import Path

import numpy as np

from pycosim.components.fmi import open_fmu
from pycosim.export.ssp.netlist import Netlist, Part, Wire
from pycosim.system.faults import ScalarFault
from pycosim.system.spec import ComponentSpec
from pycosim.system.values import start_value
from pycosim.system.wiring import Element, Link

_MODEL = Path(__file__).with_name("FaultInjector.mo")


def inject(netlist: Netlist, fault: ScalarFault, start_time: float) -> bool:
    """Splice in an FMU that does what `fault` does. False if there can be none."""
    from pycosim.modelica import build_fmu

    owner = netlist.parts[fault.element.component]
    variable = owner.interface.variables[fault.element.variable]
    values = _parameters(fault)
    if values is None or variable.type != "float64" or variable.causality == "parameter":
        return False
    values["start_time"] = start_time
    if fault.spec.end is not None:
        values["end_time"] = fault.spec.end
    name = f"fault_{len(netlist.injectors) + 1}"
    while name in netlist.parts:
        name += "_"
    inlet, outlet = Element(name, "u", 0), Element(name, "y", 0)
    if variable.causality == "input":
        _splice_before(netlist, fault.element, inlet, outlet)
        unconnected = owner.values.get(variable.name, start_value(variable))
        values["u"] = float(np.ravel(unconnected)[fault.element.position])
    else:
        _splice_after(netlist, fault.element, inlet, outlet)
    file, spec = build_fmu(_MODEL, _MODEL.stem, fmi_version=2), ComponentSpec()
    netlist.parts[name] = Part(file, spec, open_fmu(name, file, spec, ours=True).interface, values)
    netlist.injectors.append(name)
    return True


def _parameters(fault: ScalarFault) -> dict[str, float] | None:
    """Faults that draw random numbers or remember the past have no stand-in."""
    spec, value = fault.spec, fault.value
    match spec.kind:
        case "bias" | "gain":
            return {spec.kind: value}
        case "ramp":
            return {"slope": value}
        case "sine" if spec.period:
            return {"amplitude": value, "frequency": 2 * math.pi / spec.period}
        case "stuck" | "dropout" if value is not None and spec.probability is None:
            return {"gain": 0.0, "bias": value}
    return None


def _splice_before(netlist: Netlist, input: Element, inlet: Element, outlet: Element) -> None:
    netlist.wires = [
        wire._replace(link=wire.link._replace(target=inlet)) if wire.link.target == input else wire
        for wire in netlist.wires
    ]
    netlist.wires.append(Wire(Link(outlet, input)))


def _splice_after(netlist: Netlist, output: Element, inlet: Element, outlet: Element) -> None:
    # Faults act in the order written, so this one goes after those already on the output.
    last = netlist.outlets.get(output, output)
    netlist.outlets[output] = outlet
    netlist.wires = [
        wire._replace(link=wire.link._replace(source=outlet)) if wire.link.source == last else wire
        for wire in netlist.wires
    ]
    netlist.wires.append(Wire(Link(last, inlet)))
