"""The isolation logic, given the alarms of an idealised detector."""

from itertools import combinations, permutations

import numpy as np
import pytest

from pycosim.blocks.diagnosis import WheelIsolation
from pycosim.blocks.diagnosis.wheel_isolation import FAULT_TREES, WHEELS

PERIOD = 0.1


def watch(block, alarms, seconds=60):
    """Step `block`; `alarms(t, wheels in service)` names the axes that alarm."""
    for sample in range(round(seconds / PERIOD)):
        running = {wheel for wheel, on in zip(WHEELS, block.in_service, strict=True) if on}
        block.axis_alarm = np.array([axis in alarms(sample * PERIOD, running) for axis in "xyz"])
        block.step(sample * PERIOD, PERIOD)
    return {flag for flag in FAULT_TREES if getattr(block, flag)}


def broken(wheels, spare_trips="xyz"):
    def alarms(t, running):
        faulty = set(wheels) & running
        return faulty | set(spare_trips) if "r" in faulty else faulty

    return alarms


def test_there_is_a_tree_for_each_set_of_wheels_that_can_be_found_to_fail():
    sets = {"F" + "".join(each) for size in range(1, 5) for each in combinations(WHEELS, size)}
    assert set(FAULT_TREES) == sets - {"Fr"}
    for flag, gates in FAULT_TREES.items():
        assert all(sorted(below[1:] + wheel) == sorted(flag[1:]) for below, wheel in gates)


@pytest.mark.parametrize("spare_trips", ["xyz", "z"])
def test_every_order_of_failure(spare_trips):
    for order in permutations(WHEELS):
        block, expected = WheelIsolation.create(PERIOD), set()
        for count in range(1, 5):
            known = sorted(order[:count], key=WHEELS.index)
            expected |= {"F" + "".join(known)} - {"Fr"}
            if order[0] == "r" and count == 2:  # The cold spare's fault shows once it starts.
                expected.add("F" + order[1])
            assert watch(block, broken(order[:count], spare_trips), 30) == expected, order
        assert not block.in_service.any()
        assert block.lost_axes == 3


@pytest.mark.parametrize("spare_trips", ["xyz", "z"])
def test_two_faults_at_once_while_the_spare_runs(spare_trips):
    block = WheelIsolation.create(PERIOD)
    watch(block, broken("x"))
    assert watch(block, broken("xyr", spare_trips)) == {"Fx", "Fxy", "Fxyr"}
    assert block.in_service.tolist() == [False, False, True, False]


def test_brief_alarms_convict_nothing():
    assert not watch(WheelIsolation.create(PERIOD), lambda t, _: "xyz" if t % 5 < 1.5 else "")


def test_an_alarm_that_outlasts_the_spare_does_not_convict_it():
    assert watch(WheelIsolation.create(PERIOD), lambda *_: "x") == {"Fx"}
