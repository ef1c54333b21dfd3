"""Filter files, and the block that runs them."""

import copy
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from pycosim import InputError
from pycosim.blocks.control import LinearFilter
from pycosim.blocks.filter_file import Bound, Filter, SampledFilter

FILTER = Filter(
    description='"µ" \\ ∞',
    bounds=[Bound("H∞", 2.0, 1.9)],
    inputs=["u", "v"],
    outputs=["y"],
    input_offsets=[5.0, -1.0],
    output_offsets=[3.0],
    a=[[-1.0, 20.0], [-20.0, -3.0]],
    b=[[1.0, 0.0], [2.0, -1.0]],
    c=[[1.0, 4.0]],
    d=[[0.5, 0.0]],
)


@pytest.fixture
def file(tmp_path):
    FILTER.write(tmp_path / "filter.json")
    return tmp_path / "filter.json"


def test_a_file_reads_back_as_it_was_written(file):
    assert Filter.read(file) == FILTER


@given(st.floats(1e-4, 1))
def test_sampling_agrees_with_scipy(period):
    deviations = np.random.default_rng(0).normal(size=(30, 2))
    discrete = signal.cont2discrete(FILTER.matrices(), period, method="bilinear")
    sampled = SampledFilter(FILTER, period)
    outputs = [sampled.step(row + FILTER.input_offsets).copy() for row in deviations]
    np.testing.assert_allclose(outputs, 3 + signal.dlsim(discrete, deviations)[1], atol=1e-10)


def test_a_filter_may_have_no_state():
    gain = Filter(inputs=["u"], outputs=["y"], a=[], b=[], c=[[]], d=[[2.0]])
    assert SampledFilter(gain, 0.1).step([4.0]) == [8.0]


def test_block_starts_at_its_operating_point_and_can_be_copied(file):
    block = LinearFilter.create(0.01, filter=file, inputs=2, outputs=1)
    block.u = np.array([5.0, -1.0])
    block.initialize(0.0)
    assert block.y == pytest.approx([3.0])
    block.u = np.array([6.0, -1.0])
    block.step(0.0, 0.01)
    twin = copy.deepcopy(block)
    for each in (block, twin):
        for _ in range(1000):
            each.step(0.0, 0.01)
    a, b, c, d = FILTER.matrices()
    assert block.y == twin.y == pytest.approx(3 + (d - c @ np.linalg.solve(a, b))[:, 0])


def test_block_says_which_sizes_its_file_needs(file):
    with pytest.raises(InputError, match=r"turns u, v into y. .* inputs = 2 and outputs = 1"):
        LinearFilter.create(0.01, filter=file)
    with pytest.raises(InputError, match="no filter is given"):
        LinearFilter.create(0.01)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"B": [[1.0], [2.0]]}, "B must be 2×2"),
        ({"input_offsets": [1.0]}, "one offset for each"),
        ({"format_version": 2}, "version 2"),
        ({"A": "none"}, "Expected `array`"),
        ({"D": [[float("nan"), 0]]}, "malformed"),
    ],
)
def test_a_damaged_file_is_refused(file, change, message):
    file.write_text(json.dumps(json.loads(file.read_text("utf-8")) | change))
    with pytest.raises(InputError, match=f"filter.json is not a filter file: .*{message}"):
        Filter.read(file)
