"""Structural analysis, against the thesis, brute force and what is known of our plants."""

import itertools
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csr_array
from scipy.sparse.csgraph import structural_rank

from pycosim import InputError
from pycosim.design import analyze
from pycosim.design.structural import analyze_structure
from pycosim.modelica import ModelStructure, StructuralEquation

TABLE = f"{Path(__file__).with_name('Table61.mo')}:Table61"


def test_table_6_1_has_one_redundancy_relation():
    found = analyze(TABLE, faults=["*_fault"])
    assert (len(found.equations), found.redundancy) == (6, 1)
    assert found.unknowns == ["Ro", "p1", "p3", "p8", "p13"]
    # The thesis's matching: c1 gives p13, and c6 is left over.
    assert found.matching == {"p13": 0, "Ro": 1, "p3": 2, "p8": 3, "p1": 4}
    (relation,) = found.minimal_sets
    assert relation.equations == [0, 1, 2, 3, 4, 5]
    assert found.detectable == relation.faults == ["pump_fault", "tachometer_fault"]
    assert found.isolable_from == {"pump_fault": [], "tachometer_fault": []}


def test_table_6_1_loses_it_without_one_measurement():
    found = analyze(TABLE, known=["m1", "m4", "m6", "m14", "m15"], faults=["*_fault"])
    assert (found.redundancy, found.minimal_sets, found.detectable) == (0, [], [])


@pytest.mark.parametrize("fidelity", ["linear", "nonlinear"])
def test_a_pump_needs_its_load_measured_to_tell_its_fault_from_the_tachometer(fidelity):
    given = {"faults": ["efficiency_loss"], "fidelity": fidelity}
    speed_only = analyze("oxygen-pump", sensors=["speed"], **given)
    assert speed_only.detectable == ["efficiency_loss", "speed sensor"]
    assert speed_only.isolable_from == {"efficiency_loss": [], "speed sensor": []}
    both = analyze("oxygen-pump", sensors=["speed", "load"], **given)
    assert [len(others) for others in both.isolable_from.values()] == [2, 2, 2]


def test_wheel_speeds_tell_which_wheel_failed_but_not_how():
    found = analyze("reaction-wheels", faults=["command"], sensors=["speed"], fidelity="ideal")
    assert [each.faults for each in found.minimal_sets] == [
        [f"command[{wheel}]", f"speed[{wheel}] sensor"] for wheel in (1, 2, 3, 4)
    ]
    assert "speed[2] sensor" not in found.isolable_from["command[2]"]
    assert len(found.isolable_from["command[2]"]) == 6


def test_wrong_names_are_all_reported():
    with pytest.raises(InputError, match=r"(?s)no input or parameter 'Ro'.*no variable 'm99'"):
        analyze(TABLE, known=["m99"], faults=["Ro"])


@given(st.lists(st.sets(st.sampled_from("wxyzfg")), min_size=1, max_size=7))
def test_agrees_with_the_definitions_on_random_structures(rows):
    equations = tuple(
        StructuralEquation("", Path(), 0, tuple(row - {"f", "g"}), (), tuple(row & {"f", "g"}))
        for row in rows
    )
    model = ModelStructure("Random", equations, tuple("wxyz"), (), (), (), ("f", "g"))
    found = analyze_structure(model, [], ["f", "g"], [])

    def minimal_sets(unknowns):
        """Every smallest set of equations that has more of them than can be matched."""
        incidence = np.array([[name in row for name in unknowns] for row in rows], int)
        sets = []
        for size in range(1, len(rows) + 1):
            for subset in map(set, itertools.combinations(range(len(rows)), size)):
                spare = structural_rank(csr_array(incidence[list(subset)])) < size
                if spare and not any(smaller <= subset for smaller in sets):
                    sets.append(subset)
        return sets

    def seen(fault, unknowns):
        return any(fault in rows[row] for each in minimal_sets(unknowns) for row in each)

    if all(sum(fault in row for row in rows) == 1 for fault in "fg"):
        assert [set(each.equations) for each in found.minimal_sets] == minimal_sets("wxyz")
    for fault, other in ("fg", "gf"):
        assert (fault in found.detectable) == seen(fault, "wxyz")
        if not any({fault, other} <= row for row in rows):
            assert (other in found.isolable_from[fault]) == seen(fault, "wxyz" + other)
