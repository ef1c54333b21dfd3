import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pycosim.components.memory import Memory, ObjectTable, Port
from pycosim.components.protocol import Context
from pycosim.components.table import TableComponent, attach_input_table
from pycosim.support.errors import InputError
from pycosim.system.system import System
from pycosim.system.variables import Variable


def takes(type="float64", **keys):
    return Variable("u", "input", type, **keys)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("tables") / "in.csv"


def started(path, text, consumers):
    path.write_text(text)
    table = TableComponent("table", path, consumers)
    table.start(Context(0.0, 10.0, 0.1, 0, path.parent, print, print, print), {})
    return table


def at(table, time):
    table.step(0.0, time)
    return table.get(list(table.interface.variables))


def test_continuous_inputs_are_interpolated_and_the_rest_held(path):
    consumers = {"b": takes(variability="discrete"), "c": takes("int32"), "d": takes("bool")}
    table = started(path, "time,a,b,c,d,e\n1,0,0,0,0,x\n3,4,4,4,1,y\n", consumers)
    assert at(table, 0) == at(table, 1) == [0, 0, 0, False, "x"]
    assert at(table, 2) == [2, 0, 0, False, "x"]
    assert at(table, 3) == at(table, 9) == [4, 4, 4, True, "y"]
    assert [type(value) for value in at(table, 2)] == [float, float, int, bool, str]


def test_a_jump_is_met_on_time_despite_rounding(path):
    table = started(path, "time,u,on\n0,0,false\n0.8,8,false\n0.8,0,false\n2,0,true\n", {})
    assert table.next_event() == 0.8
    table.save_state()
    table.step(0.7, 0.1)  # 0.7999999999999999
    assert (table.get(["u"]), table.next_event()) == ([0], 2)
    state = table.serialize_state()
    table.restore_state()
    assert table.next_event() == 0.8
    table.deserialize_state(state)
    assert table.next_event() == 2


def test_every_corner_of_a_narrow_pulse_is_announced(path):
    table = started(path, "time,u\n0,0\n1,0\n5,0\n5.1,1\n5.2,0\n9,0\n", {})
    corners = []
    while (time := table.next_event()) is not None:
        corners.append(time)
        table.step(0.0, time)
    assert corners == [5, 5.1, 5.2]


def test_text_and_wide_integers_are_exact(path):
    consumers = {"s": takes("string"), "n": takes("uint64"), "b": takes("binary")}
    table = started(path, f"time,s,n,b\n0,007,{2**64 - 1},0010\n", consumers)
    assert at(table, 0) == ["007", 2**64 - 1, b"\x00\x10"]


def test_arrays_by_columns_or_in_one_cell(path):
    consumers = {"on": takes("bool", shape=(2,)), "v": takes(shape=(2,))}
    table = started(path, "time,ON[1],On[2],v [mm]\n0,1,0,0 1.5\n2,0,1,2 2.5\n", consumers)
    assert table.interface.select("on").shape == (2,)
    assert table.interface.variables["v"].unit == "mm"
    first, second, vector = at(table, 1)
    assert (first, second, vector.tolist()) == (True, False, [1, 2])


def test_letter_case_counts_where_it_tells_columns_apart(path):
    table = started(path, "time,P,p\n0,1.5,2\n", {"p": takes("int32")})
    assert table.get(["P", "p"]) == [1.5, 2]


@pytest.mark.parametrize(
    ("cells", "type", "message"),
    [
        ("1 2.5", "int32", "line 3, column 'u': expected a whole number"),
        ("1 300", "int8", "line 3, column 'u': 300.0 is outside"),
        ("1 2", "bool", "line 3, column 'u': expected true or false"),
        ("3V 4V", "float64", "line 2, column 'u': expected a number"),
    ],
)
def test_values_that_do_not_fit_are_named(path, cells, type, message):
    with pytest.raises(InputError, match=message):
        started(path, "time,u\n0,{}\n1,{}\n".format(*cells.split()), {"u": takes(type)})


@given(
    values=st.lists(st.integers(-99, 99), min_size=1, max_size=6),
    times=st.lists(st.floats(0, 7), max_size=5),
)
def test_the_bound_table_agrees_with_get_and_with_numpy(path, values, times):
    rows = "".join(f"{i + 0.5},{value},{value}\n" for i, value in enumerate(values))
    table = started(path, "time,u,n\n" + rows, {"n": takes("int32")})
    memory = Memory([0, 0, 0], ObjectTable())
    ports = [Port(v, i) for i, v in enumerate(table.interface.variables.values(), 1)]
    binding = table.bind(memory, [], ports)
    for time in times:
        binding.advance(0.0, time)
        assert memory.cells[1:].tolist() == table.get(["u", "n"])
        expected = np.interp(time, np.arange(len(values)) + 0.5, values)
        assert memory.cells[1] == pytest.approx(expected, abs=1e-11)


def attach(path, header):
    path.write_text(f"time,{header}\n0,1\n")
    system = System().add("a", fmu="a.fmu").add("input", fmu="b.fmu")
    attach_input_table(system, path, dict.fromkeys(["a.u", "input.u", "a.speed", "a.m"], takes()))
    return {target: connection.source for target, connection in system.connections.items()}


def test_input_columns_find_their_inputs(path):
    assert attach(path, "a.u,Speed,M[1,2]") == {
        "a.u": "input_table.a.u",
        "a.speed": "input_table.Speed",
        "a.m[1,2]": "input_table.M[1,2]",
    }


@pytest.mark.parametrize(
    ("header", "message"),
    [("u", "may be a.u or input.u"), ("sped", "Did you mean 'a.speed'"), ("m,a.m", "feed one")],
)
def test_input_columns_that_find_none_or_two_are_refused(path, header, message):
    with pytest.raises(InputError, match=message):
        attach(path, header)
