import math
from unittest import mock

import numpy as np
import pytest

from pycosim import Block, InputError, Output, simulate
from tests.parts import Clock, system


class Wave(Block):
    angle = Output(unit="rad")
    pair = Output(shape=2)

    def compute_outputs(self, t):
        self.angle = 2 * math.sin(2 * math.pi * t)
        self.pair = (3 * t, -4 * t)


def waves():
    return system(2.0, 0.001).add("w", block=Wave).add("slow-clock", block=Clock, step=0.5)


@pytest.mark.parametrize("cells", [200_000, 37])
@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"first": "w.angle > 1"}, 0.084),
        ({"first": "w.angle > 1", "since": 0.5}, 0.584),
        ({"first": "w.angle > 3"}, math.nan),
        ({"last": "w.angle > 1 and not time > 1.2"}, 1.2),
        ({"duration": "w.angle > 1"}, 0.666),
        ({"count": "1 < abs(w.angle) <= 2"}, 4),
        ({"count": "w.angle < 1"}, 3),
        ({"peak": "w.pair", "end": 1.0}, 4),
        ({"peak": "w.angle", "unit": "deg"}, math.degrees(2)),
        ({"lowest": "w.pair"}, -8),
        ({"highest": "w.pair * w.angle", "start": 0.25, "end": 0.25}, 1.5),
        ({"rms": "w.angle"}, math.sqrt(2)),
        ({"mean": "norm(w.pair)", "start": 1.0}, 7.5),
        ({"final": "max(w.pair) + min(w.pair[2], 0) ** 2"}, 70),
        ({"final": "slow-clock.y"}, 2),
        ({"peak": "w.pair[1] / 3 - `slow-clock.y`"}, 0.499),
        ({"rms": "w.angle", "start": 5.0}, math.nan),
    ],
)
def test_each_figure_matches_its_closed_form_however_it_is_read(cells, keys, expected):
    with mock.patch("pycosim.results.recording._CELLS_AT_ONCE", cells):
        result = simulate(waves().add_metric("figure", **keys), record=[])
    assert result.metrics["figure"] == pytest.approx(expected, rel=1e-9, nan_ok=True)


def test_a_metric_can_count_from_a_fault_or_another_metric():
    timed = waves().add_fault("w.angle", "bias", value=10.0, start=0.3, name="jump")
    timed.add_metric("detected", first="w.angle > 5 and time >= 0.4", since="jump", max=0.1)
    timed.add_metric("isolated", first="w.pair[1] >= 3", since="detected", max=0.5)
    timed.add_metric("never", first="w.angle > 99", max=1.0)
    timed.add_metric("after_never", peak="w.angle", start="never")
    result = simulate(timed)
    np.testing.assert_equal(list(result.metrics.values()), [0.1, 0.6, math.nan, math.nan])
    assert [verdict.passed for verdict in result.verdicts] == [True, False, False, None]
    assert not result.passed


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "exactly one of"),
        ({"peak": "w.angle +"}, "cannot read"),
        ({"peak": "w.angle ^ 2"}, r"with '\*\*'"),
        ({"peak": "sqr(w.angle)"}, "Did you mean 'sqrt'"),
        ({"peak": "open('x').read()"}, "not allowed"),
        ({"peak": "w.angle.__class__"}, "no variable"),
        ({"peak": "1 + " * 900 + "w.angle"}, "longer than"),
        ({"final": "w.pair"}, "needs a scalar"),
        ({"peak": "w.angle", "unit": "m"}, "different things"),
        ({"peak": "w.angle", "start": "later"}, "no fault or earlier metric"),
        ({"peak": "w.angle", "min": 2, "max": 1}, "greater than"),
    ],
)
def test_a_bad_metric_is_refused_before_the_run(keys, message):
    with pytest.raises(InputError, match=message):
        simulate(waves().add_metric("figure", **keys))
