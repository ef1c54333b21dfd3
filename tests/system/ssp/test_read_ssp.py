import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from pycosim.support.errors import InputError, PycosimWarning
from pycosim.system.spec import Connection
from pycosim.system.ssp import read_ssp
from pycosim.system.units import conversion
from tests.system.ssp.packages import (
    binding,
    bindings,
    component,
    connect,
    connectors,
    pack,
    parameter_set,
    read,
    ssd,
    system,
)

pytestmark = pytest.mark.filterwarnings("error")

A, B = component("a"), component("b")
THREE = "resources/three.fmu"
SSD, SSP = "application/x-ssp-definition", "application/x-ssp-package"


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("PYCOSIM_CACHE", str(tmp_path / "cache"))


def parameters(flat):
    return {name: spec.parameters for name, spec in flat.components.items() if spec.parameters}


def linear(factor, offset):
    return f'<LinearTransformation factor="{factor}" offset="{offset}"/>'


def lookup(kind, **pairs):
    entries = "".join(f'<MapEntry source="{s}" target="{t}"/>' for s, t in pairs.items())
    return f"<{kind}MappingTransformation>{entries}</{kind}MappingTransformation>"


def test_outer_and_later_bindings_win(tmp_path):
    part = component("a-1", bindings({"k": 1, "u": 1, "heat": 1, "x[1]": 1}, {"heat": 2}))
    inner = system("s", [part], [], bindings({"a-1.k": 3, "a-1.u": 3}))
    outer = bindings(binding(source="resources/my%20values.ssv", prefix="s.a-1."))
    files = {"resources/my values.ssv": parameter_set({"k": 4})}
    flat = read(tmp_path, system("root", [inner], [], outer), files=files)
    assert parameters(flat) == {"s.a-1": {"k": 4, "u": 3, "heat": 2, "x[1]": 1}}


def test_every_type_of_value(tmp_path):
    two = {
        "text": '<String value="3 m"/>',
        "flag": '<Boolean value="1"/>',
        "mode": '<Enumeration value="on"/>',
        "heat": '<Real value="20" unit="degC"/>',
        "k": '<Real value="2" unit="span"/>',
        "x": '<Real value="5 6"/><Dimension size="2"/>',
    }
    three = {
        "matrix": '<Float64 value="1 2 3 4"/><Dimension size="2"/><Dimension size="2"/>',
        "n": f'<UInt64 value="{2**64 - 1}"/>',
        "names": '<String><Value value="a b"/><Value value="c"/></String><Dimension size="2"/>',
    }
    parts = [component("a", bindings(two)), component("b", bindings(three), source=THREE)]
    units = '<Units><Unit name="span"><BaseUnit m="1" factor="0.25"/></Unit></Units>'
    assert parameters(read(tmp_path, system("root", parts), units)) == {
        "a": {"text": "3 m", "flag": True, "mode": 7, "heat": 293.15, "k": 500, "x": [5, 6]},
        "b": {"m": [[1, 2], [3, 4]], "n": 2**64 - 1, "names": ["a b", "c"]},
    }


def test_a_mapping_renames_converts_and_then_transforms(tmp_path):
    mapping = f"""<ParameterMapping><ParameterMapping>
        <MappingEntry source="p.length" target="a.k">{linear(2, 1)}</MappingEntry>
        <MappingEntry source="p.length" target="b.k" suppressUnitConversion="true"/>
        <MappingEntry source="p.word" target="a.mode">{lookup("Enumeration", go="on")}
        </MappingEntry></ParameterMapping></ParameterMapping>"""
    values = {"length": '<Real value="3" unit="m"/>', "word": '<Enumeration value="go"/>', "z": 1}
    with pytest.warns(PycosimWarning, match=r"leaves them out: p\.z\."):
        bound = bindings(binding(values, mapping, prefix="p."))
        flat = read(tmp_path, system("root", [A, B], [], bound))
    assert parameters(flat) == {"a": {"k": 6001, "mode": 7}, "b": {"k": 3}}


def test_a_difference_takes_no_offset(tmp_path):
    part = component("a", bindings({"rise": '<Real value="5" unit="degC"/>'}))
    assert parameters(read(tmp_path, system("root", [part]))) == {"a": {"rise": 5}}


def test_a_source_may_lie_within_the_component(tmp_path):
    part = component("a", bindings(binding(source="extra/p.ssv", sourceBase="component")))
    files = {"resources/two.fmu/extra/p.ssv": parameter_set({"k": 5})}
    assert parameters(read(tmp_path, system("root", [part]), files=files)) == {"a": {"k": 5}}


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"a.kk": 1}, r"nothing has their name: a\.kk"),
        ({"a.y": 1}, r"a\.y \(the model computes it"),
        ({"a.k": '<Real value="1" unit="kg"/>'}, r"a\.k \('kg' and 'mm'"),
        ({"a.k": '<String value="1"/>'}, r"a\.k \(it is a number"),
        ({"a.flag": 2}, r"a\.flag \(expected true or false"),
        ({"a.mode": '<Enumeration value="onn"/>'}, "Did you mean 'on'"),
        ({"a.k": "<Real/>"}, r"hold no value: a\.k"),
        ({"p": 1}, "connector sets nothing: p"),
    ],
)
def test_a_value_that_is_not_applied_is_reported(tmp_path, values, message):
    with pytest.warns(PycosimWarning, match=message):
        flat = read(tmp_path, system("root", [A], [], connectors(p="parameter"), bindings(values)))
    assert parameters(flat) == {}


def test_values_and_constants_flow_down_connections(tmp_path):
    ports = connectors(p="parameter cm", q="parameter")
    wires = [connect("p", "a:k", linear(1, 5)), connect("q", "a:u")]
    inner = system("s", [component("a", bindings({"k": 9}))], wires, ports, bindings({"q": 4}))
    wires = [connect("top", "s:p"), connect("s:q", "unset"), connect("b:c", "b:k")]
    ports = connectors(top="parameter m", unset="parameter")
    flat = read(tmp_path, system("root", [inner, B], wires, ports, bindings({"top": 2})))
    assert parameters(flat) == {"s.a": {"k": 2005, "u": 4}, "b": {"k": 3000}}
    assert flat.connections == {}


def test_a_name_that_means_two_variables_sets_both(tmp_path):
    root = system("root", [system("s", [A]), component("s.a")], [], bindings({"s.a.k": 2}))
    with pytest.warns(PycosimWarning, match="renamed"):
        assert parameters(read(tmp_path, root)) == {"s.a": {"k": 2}, "s.a_": {"k": 2}}


def test_kinds_decide_the_direction_and_the_fmus_convert(tmp_path):
    flat = read(tmp_path, system("root", [A, B], [connect("b:u", "a:y", linear(2, 3))]))
    assert flat.connections == {"b.u": Connection(source="a.y", gain=2, offset=3)}


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.lists(
        st.tuples(
            st.sampled_from(["m", "km", "mm"]),
            st.booleans(),
            st.integers(-3, 3),
            st.integers(-3, 3),
        ),
        min_size=1,
        max_size=4,
    )
)
def test_a_path_through_subsystems_equals_its_steps_in_turn(tmp_path, steps):
    metres = {"m": 1, "km": 1e3, "mm": 1e-3}
    expected, unit = 1.5, "m"
    for new_unit, suppress, factor, offset in steps:
        expected = factor * expected * (1 if suppress else metres[unit] / metres[new_unit]) + offset
        unit = new_unit
    expected *= metres[unit] / metres["mm"]
    element, wire = B, connect("in", "b:u")
    for number, (unit, suppress, *scale) in reversed(list(enumerate(steps))):
        element = system("s", [element], [wire], connectors(**{"in": f"input {unit}"}))
        start = "in" if number else "a:y"
        wire = connect(start, "s:in", linear(*scale), suppressUnitConversion=suppress)
    flat = read(tmp_path, system("root", [A, element], [wire]))
    connection = flat.connections["s." * len(steps) + "b.u"]
    converted = 1.5 * (conversion("m", "mm").gain if connection.convert else 1)
    assert connection.gain * converted + connection.offset == pytest.approx(expected, abs=1e-6)


def test_discrete_mappings(tmp_path):
    wires = [
        connect("a:done", "b:flag", lookup("Boolean", true="false", false="true")),
        connect("a:state", "b:mode", lookup("Enumeration", on="off")),
        connect("b:state", "a:mode", lookup("Integer", **{"3": 7})),
    ]
    flat = read(tmp_path, system("root", [A, B], wires))
    assert {target: connection.map for target, connection in flat.connections.items()} == {
        "b.flag": [(True, False), (False, True)],
        "b.mode": [(7, 3)],
        "a.mode": [(3, 7)],
    }


def test_elements_of_arrays_through_a_dictionary(tmp_path):
    def bus(kind):
        return f"""<SignalDictionaryReference name="bus" dictionary="signals">
            {connectors(v=kind)}</SignalDictionaryReference>"""

    dictionary = """<SignalDictionaries><SignalDictionary name="signals"><SignalDictionary>
        <DictionaryEntry name="v"><Real/><Dimension size="2"/></DictionaryEntry>
        </SignalDictionary></SignalDictionary></SignalDictionaries>"""
    inner = system("s", [component("b", source=THREE), bus("inout")], [connect("b:u", "bus:v")])
    wires = [
        connect("a:y", "bus:v", startIndices=2, endIndices=1),
        connect("c:y", "bus:v", endIndices=2),
    ]
    parts = [component("a", source=THREE), component("c"), bus("input"), inner]
    flat = read(tmp_path, system("root", parts, wires, dictionary))
    sources = {target: connection.source for target, connection in flat.connections.items()}
    assert sources == {"s.b.u[1]": "a.y[2]", "s.b.u[2]": "c.y"}


def test_systems_from_other_files_and_packages(tmp_path):
    def sub(k, **keys):
        return system("sub", [A], [], bindings({"a.k": k, "a.u": k}), **keys)

    nested = pack(tmp_path / "n.ssp", sub(1), files={"B.ssd": ssd(sub(2))}).read_bytes()
    parts = [
        component("p", bindings({"a.k": 9}), source="resources/n.ssp", type=SSP),
        component("q", source="resources/n.ssp#B.ssd", type=SSP),
        component("r", source="Other.ssd", type=SSD),
        component("t", source="#here", type=SSD),
        sub(4, id="here"),
    ]
    files = {"resources/n.ssp": nested, "Other.ssd": ssd(sub(3))}
    flat = parameters(read(tmp_path, system("root", parts), files=files))
    assert {name: (values["k"], values["u"]) for name, values in flat.items()} == {
        "p.a": (9, 1), "q.a": (2, 2), "r.a": (3, 3), "t.a": (4, 4), "sub.a": (4, 4),
    }  # fmt: skip


def test_variants_by_file_or_by_name(tmp_path):
    files = {"VarB.ssd": ssd(system("root", [B]), name="With b")}
    path = pack(tmp_path / "v.ssp", system("root", [A]), files=files)
    found = [list(read_ssp(path, v).components) for v in (None, "VarB", "VarB.ssd", "With b")]
    assert found == [["a"], ["b"], ["b"], ["b"]]
    with pytest.raises(InputError, match="Did you mean 'VarB'"):
        read_ssp(path, "VarC")


def test_a_folder_and_a_zip_of_that_folder_are_packages_too(tmp_path):
    shutil.unpack_archive(pack(tmp_path / "a.ssp", system("root", [A])), tmp_path / "a", "zip")
    zipped = Path(shutil.make_archive(tmp_path / "b", "zip", tmp_path, "a"))
    for path in (tmp_path / "a", tmp_path / "a" / "SystemStructure.ssd", zipped):
        assert list(read_ssp(path).components) == ["a"]


def test_times_interfaces_and_foreign_annotations(tmp_path):
    parts = [component("a", implementation="ModelExchange"), component("b", source=None)]
    experiment = """<DefaultExperiment startTime="1" stopTime="2"><Annotations>
        <Annotation type="osp"><osp:Algorithm><osp:FixedStepAlgorithm baseStepSize="0.25"/>
        <osp:Logging level="3"/></osp:Algorithm></Annotation></Annotations></DefaultExperiment>"""
    with pytest.warns(PycosimWarning) as caught:
        flat = read(tmp_path, system("root", parts), experiment)
    for words in ("prefix osp", "ignored: Logging of osp", "no source: b"):
        assert any(words in str(warning.message) for warning in caught)
    times = flat.experiment
    assert (times.start_time, times.stop_time, times.step) == (1, 2, 0.25)
    assert flat.components["a"].interface == "me"
    assert read(tmp_path, system("root", [A])).experiment.step is None


LOOP = system("s", [], [connect("i", "o")], connectors(i="input", o="output"))


@pytest.mark.parametrize(
    ("parts", "wires", "message"),
    [
        ([component("a", source="resources/tow.fmu")], [], "a: there is no file.*'two.fmu'"),
        ([component("a", source="../two.fmu")], [], "leads outside the package"),
        ([component("a", source="file:///two.fmu")], [], "leads outside the package"),
        ([component("a", source="other://host.invalid/a.fmu")], [], "not a local file"),
        ([component("a", source="a.mo", type="text/x-modelica")], [], "cannot be run"),
        ([component(n, source="SystemStructure.ssd") for n in "ab"], [], "contain itself"),
        ([component("a", source="a" * 300)], [], "too long"),
        ([A, A], [], "two elements named 'a'"),
        ([component("a", bindings({"k": '<Real value="1,5"/>'}))], [], "'1,5' is not valid"),
        ([A, B], [connect("a:y", "c:u")], "no element 'c'"),
        ([A, B], [connect("a:y", "b:uu")], "Did you mean 'u'"),
        ([A, B], [connect("a:y", "b:y")], "both give"),
        ([A, B], [connect("a:y", "b:heat")], "measure different things"),
        ([A, B], [connect("a:y", "b:u"), connect("b:y", "b:u")], "more than one"),
        ([A, B], [connect("a:y", "b:k")], "a parameter cannot follow"),
        ([A, LOOP], [connect("s:o", "s:i"), connect("s:o", "a:u")], "circle"),
    ],
)
def test_what_cannot_run_is_refused(tmp_path, parts, wires, message):
    with pytest.raises(InputError, match=rf"test\.ssp!/SystemStructure\.ssd: .*{message}"):
        read(tmp_path, system("root", parts, wires))
