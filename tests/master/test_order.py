import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import connected_components

from pycosim import simulate
from pycosim.master.graph import dependency_groups
from tests.parts import Gain, Noise, Vector, fmu, system


@given(st.lists(st.tuples(st.integers(0, 7), st.integers(0, 7)), max_size=16))
def test_groups_match_scipy_and_follow_what_they_need(edges):
    groups = dependency_groups({n: [b for a, b in edges if a == n] for n in range(8)})
    matrix = np.zeros((8, 8))
    for edge in edges:
        matrix[edge] = 1
    count, labels = connected_components(matrix, connection="strong")
    assert {frozenset(g) for g in groups} == {
        frozenset(np.flatnonzero(labels == k)) for k in range(count)
    }
    place = {node: number for number, group in enumerate(groups) for node in group}
    assert all(place[b] <= place[a] for a, b in edges)


@pytest.mark.parametrize("in_python", [(), ("sensor",), ("law",), ("sensor", "law", "motor")])
@given(names=st.permutations("abcd"))
def test_a_sample_acts_on_the_plant_in_the_same_step(in_python, names):
    plant, *others = names
    loop = system().add(plant, fmu=fmu("Integrator"), parameters={"x0": 1.0})
    for name, role, gain in zip(others, ("sensor", "law", "motor"), (2.0, -3.0, 0.5), strict=True):
        kind = {"block": Gain} if role in in_python else {"fmu": fmu("Affine")}
        loop.add(name, **kind, parameters={"k": gain})
    for source, target in zip(names, [*others, plant], strict=True):
        loop.connect(f"{source}.y", f"{target}.u")
    np.testing.assert_allclose(simulate(loop)[f"{plant}.y"], 0.7 ** np.arange(11), rtol=1e-12)


@pytest.mark.parametrize("version", [2, 3])
def test_a_feed_through_chain_never_lags(version):
    chain = system().add("z", fmu=fmu("Lag", version), parameters={"x0": 1.0})
    for source, target in ("zy", "yx", "xw"):
        chain.add(target, fmu=fmu("Affine", version), parameters={"k": 2.0})
        chain.connect(f"{source}.y", f"{target}.u")
    result = simulate(chain)
    np.testing.assert_allclose(result["w.y"], 8 * np.exp(-result.time()), rtol=1e-7)


def test_jacobi_uses_only_old_values_and_gauss_seidel_the_newest():
    ring = system(0.1).add("a", fmu=fmu("Integrator"), parameters={"x0": 1.0})
    ring.add("b", fmu=fmu("Integrator"), parameters={"x0": 2.0}).connect("a.y", "b.u").connect(
        "b.y", "a.u"
    )
    for algorithm, expected in (("jacobi", [1.2, 2.1]), ("gauss-seidel", [1.2, 2.12])):
        result = simulate(ring, algorithm=algorithm)
        assert [result["a.y"][1], result["b.y"][1]] == pytest.approx(expected)


def test_steady_starts_propagate_though_the_outputs_are_states():
    chain = system().add("z", fmu=fmu("Affine"), parameters={"b": 3.0})
    for source, target in ("zy", "yx", "xw"):
        chain.add(target, fmu=fmu("SteadyLag")).connect(f"{source}.y", f"{target}.u")
    np.testing.assert_allclose(simulate(chain)["w.y"], 3.0)


@pytest.mark.filterwarnings("ignore:.*algebraic loop")
@given(st.permutations(range(4)), st.lists(st.integers(0, 3), min_size=4, max_size=4))
def test_the_order_in_the_file_changes_nothing(order, sources):
    def run(order):
        mixed = system()
        for n in order:
            mixed.add(f"c{n}", **({"block": Noise} if n % 2 else {"fmu": fmu("Lag")}))
            mixed.connect(f"c{sources[n]}.y", f"c{n}.u")
        result = simulate(mixed)
        return [result[f"c{n}.y"].tolist() for n in range(4)]

    assert run(order) == run(range(4))


@pytest.mark.parametrize("version", [2, 3])
def test_arrays_units_and_discrete_types_cross_an_fmu(version):
    wired = system(0.2).add("source", block=Vector).add("fmu", fmu=fmu("Mixed", version))
    wired.add("sink", block=Vector).connect("fmu.y[3]", "sink.u[1]")
    wired.connect("source.y", "fmu.u").connect("source.count", "fmu.n").connect(
        "source.even", "fmu.on"
    )
    result = simulate(wired, record=["*", "sink.u"])
    assert result["fmu.y"].tolist() == [[-1e3, -2e3, -3e3]] * 2 + [[2e3, 4e3, 6e3]]
    assert (result["fmu.m"].dtype, result["fmu.m"].tolist()) == (np.int32, [1, 2, 3])
    assert result["fmu.off"].tolist() == [True, True, False]
    assert result["sink.u"][-1].tolist() == [6.0, 0.0, 0.0]


def test_an_output_that_follows_a_table_matches_it_on_every_row(tmp_path):
    (tmp_path / "input.csv").write_text("time,u\n0,0\n0.5,1\n0.5,4\n1,4\n")
    chain = system().add("table", table=tmp_path / "input.csv").add("gain", fmu=fmu("Affine"))
    chain.add("sum", fmu=fmu("Integrator")).connect("table.u", "gain.u").connect("table.u", "sum.u")
    result = simulate(chain)
    assert np.array_equal(result["gain.y"], result["table.u"])
    np.testing.assert_allclose(np.diff(result["sum.y"]), 0.1 * result["table.u"][:-1])
