"""From a design file's signals and weights to the plant that a synthesis method works on."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import control
import numpy as np

from pycosim.design.diagram import Diagram, coefficients
from pycosim.design.expressions import Constants, Sum
from pycosim.design.plants import linear_plant
from pycosim.design.spec import Design, Weight
from pycosim.design.weights import weight_system
from pycosim.support.errors import Problems, suggest


@dataclass
class Problem:
    """A weighted diagram, and the part that each of its signals plays.

    What disturbs it has unit size: the `perturbations` out of the uncertainty, the `inputs` and
    the `noises`. What is to stay small is weighted: the `excitations` into the uncertainty and
    the `errors`. The filter reads the `readings`, of which the `known` are inputs of the diagram
    itself. It sets the `controls`, and gives one estimate for each of the `targets`.
    """

    design: Design
    diagram: Diagram
    perturbations: list[str]
    inputs: list[str]
    noises: list[str]
    excitations: list[str]
    errors: list[str]
    readings: list[str]
    known: list[str]
    controls: list[str]
    targets: list[str]
    target_weights: list[control.StateSpace]
    output_names: list[str]
    operating_point: dict[str, float]

    @property
    def disturbances(self) -> list[str]:
        return [*self.perturbations, *self.inputs, *self.noises]

    @property
    def sensed(self) -> list[str]:
        """The readings that the diagram computes."""
        return [reading for reading in self.readings if reading not in self.known]

    def plant(self, diagram: Diagram, known: list[str], readings: list[str]) -> control.StateSpace:
        """The standard plant around `diagram`, with the filter's inputs and outputs last."""
        whole = Diagram()
        whole.sums, whole.derivatives = dict(diagram.sums), dict(diagram.derivatives)
        estimates = [f"estimate of {target}" for target in self.targets]
        misses = [f"weighted miss of {target}" for target in self.targets]
        for target, estimate, miss, weight in zip(
            self.targets, estimates, misses, self.target_weights, strict=True
        ):
            whole.define(f"miss of {target}", {target: 1.0, estimate: -1.0})
            whole.add(weight, [f"miss of {target}"], [miss])
        return whole.realize(
            [*self.disturbances, *known, *self.controls, *estimates],
            [*self.excitations, *self.errors, *misses, *readings],
        )

    @cached_property
    def standard_plant(self) -> control.StateSpace:
        """The plant as the file states it, against which every filter is checked."""
        return self.plant(self.diagram, self.known, self.readings)


def pose(design: Design) -> Problem:
    _check_tables(design)
    wiring = _Wiring(design)
    diagram, problems = wiring.diagram, wiring.problems
    perturbations, excitations = [], []
    for number, block in enumerate(design.uncertainty, 1):
        role = f"uncertainty[{number}]"
        excitations += wiring.weigh(role, dict.fromkeys(block.sources, block.size))
        perturbations += wiring.drive(role, dict.fromkeys(block.targets, Weight()))
    inputs = wiring.drive("inputs", design.inputs)
    controls = wiring.drive("controls", dict.fromkeys(design.controls, Weight()))
    errors = wiring.weigh("errors", design.errors) + wiring.weigh("controls", design.controls)

    readings = {name: f"reading of {name}" for name in design.measurements}
    known = [name for name in readings if name not in diagram and name in diagram.undefined()]
    noises = wiring.drive(
        "measurements", {f"noise on {n}": w for n, w in design.measurements.items()}
    )
    for name, reading in readings.items():
        if name in known:
            diagram.define(name, {reading: 1.0, f"noise on {name}": -1.0})
        else:
            diagram.define(reading, {name: 1.0, f"noise on {name}": 1.0})

    targets = wiring.weigh("estimates", dict.fromkeys(design.estimates, Weight()))
    targets += wiring.weigh("references", design.references)
    output_names = [*design.controls, *design.estimates]
    output_names += [f"{name} residual" for name in design.references]
    if design.method == "h2-hinf":  # Its residuals aim at zero, which an undefined signal is.
        output_names = targets = [f"{name} residual" for name in readings if name not in known]
    target_weights = [
        wiring.system("estimates", name, design.estimates.get(name, Weight()))
        for name in output_names[len(controls) :]
    ]
    wiring.check_names()
    if known and (design.controls or design.uncertainty):
        problems.add(f"with controls or uncertainty, '{known[0]}' needs a size under [inputs].")
    if len(known) == len(readings):
        problems.add("[measurements] names only inputs. Add an output of the plant.")
    problems.raise_any()
    return Problem(
        design, diagram, perturbations, inputs, noises, excitations, errors,
        list(readings.values()), [readings[name] for name in known], controls, targets,
        target_weights, output_names, wiring.operating_point(),
    )  # fmt: skip


def _check_tables(design: Design) -> None:
    """Each method needs some keys, and must not silently ignore the others."""
    problems = Problems()
    needed, allowed = {
        "hinf": ((), ("gamma", "uncertainty", "controls", "errors", "estimates")),
        "mu": (("uncertainty",), ("controls", "errors", "estimates")),
        "h2-hinf": (("gamma",), ()),
        "model-matching": (("references",), ()),
    }[design.method]
    for key in ("inputs", "measurements", *needed):
        if not getattr(design, key):
            problems.add(f"the method '{design.method}' needs '{key}'.")
    for key in ("gamma", "uncertainty", "controls", "errors", "estimates", "references"):
        if getattr(design, key) and key not in (*needed, *allowed):
            problems.add(f"the method '{design.method}' has no use for '{key}'. Remove it.")
    if "estimates" in allowed and not (design.controls or design.estimates):
        problems.add("there is nothing to design. Add [estimates] or [controls].")
    if design.errors and not design.controls:
        problems.add("[errors] needs [controls] that can reduce them.")
    problems.raise_any()


class _Wiring:
    """Puts the plant, the equations and the weights into a diagram, noting what is wrong."""

    def __init__(self, design: Design) -> None:
        self.design, self.diagram, self.problems = design, Diagram(), Problems()
        self.constants = Constants(design.constants)
        self._plant_point: dict[str, float] = {}
        self._balances: list[Sum] = []  # Sums that are zero at the operating point.
        if design.plant is not None:
            with self.problems.about("plant"):
                system, self._plant_point = linear_plant(design.plant, self.constants)
                self.diagram.add(system, design.plant.inputs, design.plant.outputs)
        for left, right in design.equations.items():
            with self.problems.about(f"equations.{left}"):
                value = self.constants.sum(right)
                state = re.fullmatch(r"\s*der\(\s*(.*?)\s*\)\s*", left)
                self.diagram.define(state[1] if state else left, value, derivative=bool(state))
                self._balances.append(value if state else value | {left: value.get(left, 0) - 1})
        self.problems.raise_any()
        self._used = self.diagram.undefined()
        self._named = [*self.diagram.sums, *self.diagram.derivatives]

    def system(self, table: str, name: str, weight: Weight) -> control.StateSpace:
        with self.problems.about(f"{table}.{name.removeprefix('noise on ')}"):
            return weight_system(weight, self.constants)
        return weight_system(Weight(), self.constants)

    def drive(self, table: str, weights: Mapping[str, Weight]) -> list[str]:
        """Make each signal the weighted output of a new one, and return the new ones."""
        for name, weight in weights.items():
            with self.problems.about(table):
                self.diagram.add(self.system(table, name, weight), [f"{table} {name}"], [name])
        return [f"{table} {name}" for name in weights]

    def weigh(self, table: str, weights: Mapping[str, Weight]) -> list[str]:
        """Add a weighted copy of each signal, and return the copies."""
        copies = [f"weighted {table} {name}" for name in weights]
        for copy, (name, weight) in zip(copies, weights.items(), strict=True):
            self.diagram.add(self.system(table, name, weight), [name], [copy])
        return copies

    def check_names(self) -> None:
        design = self.design
        signals = [name for name in (*self._named, *self._used) if " " not in name]
        listed = {
            key: list(getattr(design, key))
            for key in ("inputs", "measurements", "controls", "errors", "estimates", "references")
        }
        listed["uncertainty"] = [n for u in design.uncertainty for n in (*u.sources, *u.targets)]
        for table, names in listed.items():
            for name in (name for name in names if name not in signals):
                self.problems.add(f"{table}: there is no signal '{name}'. {suggest(name, signals)}")
        for name in (name for name in self._used if name not in self.diagram):
            self.problems.add(
                f"nothing gives '{name}' a value. Check its spelling, or list it under [inputs], "
                "[measurements] or [controls], or give it an equation."
            )
        for name in sorted(self.constants.values.keys() & signals):
            self.problems.add(f"'{name}' is both a constant and a signal. Rename one.")

    def operating_point(self) -> dict[str, float]:
        """The signals' values where the plant was linearised. Unknown inputs are zero there."""
        design, point = self.design, self._plant_point
        handled = {*self._named, *design.measurements, *design.controls}
        unknown = sorted(handled - point.keys())
        given = coefficients(self._balances, list(point)) @ np.array(list(point.values()))
        values = np.linalg.lstsq(coefficients(self._balances, unknown), -given)[0]
        return point | dict(zip(unknown, values.tolist(), strict=True))
