"""What every block of the library promises."""

import inspect
import pickle
import re
from importlib import import_module

import numpy as np
import pytest

from pycosim import Block
from pycosim.blocks.sensors import NoisySensor
from pycosim.components.block import describe_block
from pycosim.support.bundled import EXPERIMENTS

PACKAGES = [
    import_module(f"pycosim.blocks.{name}")
    for name in ("sensors", "environment", "control", "diagnosis")
]
BLOCKS = {name: getattr(package, name) for package in PACKAGES for name in package.__all__}
FILTER = {"filter": str(EXPERIMENTS / "antenna/designs/beam.json")}
PARAMETERS = {
    **dict.fromkeys(["BeamController", "LinearFilter", "SensorFaultEstimator"], FILTER),
    "BeamSensor": {"noise": 0.1},
    "Gyro": {"noise": 0.1},
    "NoisySensor": {"noise": [0.1, 0.2]},
}
OF_ANY_QUANTITY = {
    "Cusum",
    "FallbackSupervisor",
    "LinearFilter",
    "NoisySensor",
    "ParametricFaultEstimator",
    "ResidualFilter",
    "SensorFaultEstimator",
    "Sinusoids",
    "SlidingModeObserver",
    "ThresholdDetector",
    "UnknownInputBank",
}


def variables(name):
    return describe_block(BLOCKS[name], PARAMETERS.get(name, {})).variables.values()


def outputs_under_random_inputs(block, samples):
    rows, declared = [], variables(type(block).__name__)
    for sample in samples:
        rng = np.random.default_rng(sample)
        for each in declared:
            if each.causality == "input" and each.type == "float64":
                setattr(block, each.name, rng.normal(each.start, 0.1))
            elif each.causality == "input" and "alarm" in each.name:
                setattr(block, each.name, np.ones(each.shape, bool)[()])
        block.step(0.5 * sample, 0.5)
        rows += [
            np.ravel(getattr(block, v.name)).copy() for v in declared if v.causality == "output"
        ]
    return np.hstack(rows)


@pytest.mark.parametrize("name", BLOCKS)
def test_variables_are_described_and_physical_ones_have_a_unit(name):
    assert [each.name for each in variables(name) if not each.description] == []
    bare = [each.name for each in variables(name) if each.type == "float64" and not each.unit]
    assert bool(bare) == (name in OF_ANY_QUANTITY), bare


@pytest.mark.parametrize("name", BLOCKS)
def test_a_tunable_parameter_is_read_while_the_block_runs(name):
    running = "".join(
        inspect.getsource(method)
        for kind in BLOCKS[name].__mro__[: BLOCKS[name].__mro__.index(Block)]
        for method in vars(kind).values()
        if inspect.isfunction(method) and method.__name__ not in ("setup", "initialize", "_draw")
    )
    tunable = {each.name for each in variables(name) if each.variability == "tunable"}
    assert tunable <= set(re.findall(r"self\.(\w+)", running))


@pytest.mark.parametrize("name", BLOCKS)
def test_another_instance_continues_from_a_pickled_state(name):
    first, second = (BLOCKS[name].create(0.5, seed, **PARAMETERS.get(name, {})) for seed in (1, 2))
    outputs_under_random_inputs(first, range(4))
    second.restore_state(pickle.loads(pickle.dumps(first.save_state())))
    expected, found = (outputs_under_random_inputs(each, range(4, 10)) for each in (first, second))
    assert np.isfinite(expected).all()
    assert (found == expected).all()


@pytest.mark.parametrize("channels", [2, 1000, 100_000])
def test_noise_is_one_stream_in_little_memory_at_any_width(channels):
    sensor = NoisySensor.create(1.0, 5, noise=np.ones(channels))
    stream = np.random.default_rng(5)
    for t in range(300 if channels < 10_000 else 3):
        sensor.step(t, 1.0)
        assert (sensor.y == stream.standard_normal(channels)).all()
    assert len(pickle.dumps(sensor.save_state())) < 70_000 + 4 * sensor.y.nbytes
