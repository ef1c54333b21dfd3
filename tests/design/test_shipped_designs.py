"""The committed filters are what their design files give today, and meet their bounds."""

import copy

import numpy as np
import pytest

from pycosim.design import Filter, norms, synthesize
from pycosim.design.problem import pose
from pycosim.design.spec import read_designs
from pycosim.support.bundled import EXPERIMENTS
from tests.design.files import as_system

DESIGNS = sorted(EXPERIMENTS.glob("*/designs/*.toml"))


@pytest.mark.parametrize("file", DESIGNS, ids=lambda file: f"{file.parents[1].name}/{file.stem}")
def test_synthesis_gives_the_committed_filter(file):
    for name, fresh in synthesize(file).items():
        committed = Filter.read(file.with_name(f"{name}.json"))
        assert (committed.inputs, committed.outputs) == (fresh.inputs, fresh.outputs)
        assert committed.input_offsets == pytest.approx(fresh.input_offsets)
        assert committed.output_offsets == pytest.approx(fresh.output_offsets)
        for old, new in zip(committed.bounds, fresh.bounds, strict=True):
            assert (old.claimed, old.checked) == pytest.approx((new.claimed, new.checked), rel=0.01)
        frequencies = norms.sweep(as_system(committed), beyond=1, per_decade=10)
        old, new = (norms.frequency_response(as_system(f), frequencies) for f in (committed, fresh))
        # Each input has its own unit, so each is compared against its own largest gain.
        errors = abs(old - new) / abs(new).max(axis=(0, 1))
        assert np.max(errors) < 0.02, f"{name}.json is stale: run pycosim design {file.name}"


@pytest.mark.parametrize("shape", [0.01, 0.1, 1])
def test_the_pump_s_fractional_form_is_its_polynomial(shape):
    designs = read_designs(EXPERIMENTS / "turbopump/designs/hinf.toml")
    problem = pose(designs[f"hinf-lambda{shape}-gamma4"])
    for delta in (-1, -0.3, 0, 0.5, 1):
        diagram = copy.deepcopy(problem.diagram)
        for block in problem.design.uncertainty:
            diagram.sums[block.targets[0]] = {block.sources[0]: delta}
        lost, load = diagram.realize(["inputs turbine_torque"], ["f", "z"])(1j)[:, 0]
        assert lost / load == pytest.approx(shape * delta**3 + delta**2 - shape * delta)
