"""Reading model descriptions, sound and unsound."""

import warnings
from xml.etree.ElementTree import tostring

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pycosim import InputError, PycosimWarning, simulate
from pycosim.components.fmi import open_fmu
from pycosim.components.fmi.description import read_description
from pycosim.system.spec import ComponentSpec
from pycosim.system.variables import BaseUnit, Capability
from tests.fmus.probe import alone, describe, files, pack, probe

TEMPERATURES = """<fmiModelDescription fmiVersion="2.0">
<UnitDefinitions>
  <Unit name="degC"><BaseUnit K="1" offset="273.15"/></Unit>
  <Unit name="mm"><BaseUnit/></Unit>
</UnitDefinitions>
<TypeDefinitions>
  <SimpleType name="Rise"><Real unit="degC" relativeQuantity="true" nominal="20"/></SimpleType>
</TypeDefinitions>
<ModelVariables>
  <ScalarVariable name="level" valueReference="0" causality="input"><Real unit="degC"/></ScalarVariable>
  <ScalarVariable name="alias" valueReference="0"><Real unit="mm"/></ScalarVariable>
  <ScalarVariable name="rise" valueReference="1" causality="output"><Real declaredType="Rise"/></ScalarVariable>
  <ScalarVariable name="unsaid" valueReference="2" causality="output"><Real/></ScalarVariable>
</ModelVariables>
<ModelStructure><Outputs><Unknown index="3" dependencies="2 4"/><Unknown index="4"/></Outputs></ModelStructure>
</fmiModelDescription>"""  # noqa: E501


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_sound_fmu_is_described_without_a_warning(tmp_path, version):
    with warnings.catch_warnings(action="error"):
        component = open_fmu("probe", probe(tmp_path, version), ComponentSpec())
    variables = component.interface.variables
    assert (variables["y"].depends_on, variables["x"].depends_on) == ({"u"}, set())
    assert (variables["rate"].causality, variables["rate"].variability) == ("parameter", "fixed")
    assert [variables[name].settable for name in ("u", "rate", "y")] == [True, True, False]
    assert variables["enumeration_in"].type == "int32"
    assert (Capability.SAVE_STATE in component.interface.capabilities) == (version > 1)
    assert [name for name in variables if variables[name].is_state] == ["x"] * (version > 1)
    assert component.defaults == (0, 1, None)
    assert component.provenance["fmi_version"] == f"{version}.0"


def test_units_come_from_declared_types_and_dependencies_through_aliases(tmp_path):
    (path := tmp_path / "modelDescription.xml").write_text(TEMPERATURES)
    found = {name: d.variable for name, d in read_description(path).declarations.items()}
    kelvin = (0, 0, 0, 0, 1, 0, 0)
    assert found["level"].base_unit == BaseUnit(kelvin, 1, 273.15)
    assert (found["rise"].base_unit, found["rise"].nominal) == (BaseUnit(kelvin, 1, 0), 20)
    assert found["alias"].base_unit is None
    assert (found["rise"].depends_on, found["unsaid"].depends_on) == ({"level"}, None)


def test_a_negated_alias_has_the_other_sign(tmp_path):
    contents = files(1)
    alias = '<ScalarVariable name="minus_y" valueReference="1" alias="negatedAlias"><Real/>'
    contents["modelDescription.xml"] = contents["modelDescription.xml"].replace(
        "</ModelVariables>", f"{alias}</ScalarVariable></ModelVariables>"
    )
    system = alone(pack(tmp_path / "alias.fmu", contents), u=3)
    assert (
        simulate(system, step=0.5, record=["probe.minus_y"])["probe.minus_y"].tolist() == [-3] * 3
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "iso-8859-1"])
def test_encodings_and_line_ends(tmp_path, encoding):
    contents = files(2, names={"y": "größe"})
    header = f'<?xml version="1.0" encoding="{encoding.removesuffix("-sig")}"?>'
    text = header + contents["modelDescription.xml"].replace("><", ">\r\n<")
    fmu = pack(tmp_path / "saved.fmu", contents | {"modelDescription.xml": text.encode(encoding)})
    assert "größe" in open_fmu("probe", fmu, ComponentSpec()).interface.variables


@given(st.data())
def test_a_damaged_attribute_is_read_or_named(tmp_path_factory, data):
    version = data.draw(st.sampled_from([1, 2, 3]))
    clock = {"intervalVariability": "constant", "intervalDecimal": 1} if version == 3 else None
    root = describe(version, "cs", units={"u": "m"}, clock=clock)
    places = [(element, key) for element in root.iter() for key in element.attrib]
    for index in data.draw(st.sets(st.integers(0, len(places) - 1), min_size=1, max_size=6)):
        element, key = places[index]
        element.set(key, data.draw(st.sampled_from(["", "-1", "nan", "1e999", "a b", "9" * 30])))
        if data.draw(st.booleans()):
            del element.attrib[key]
    contents = files(version) | {"modelDescription.xml": tostring(root)}
    fmu = pack(tmp_path_factory.mktemp("damaged") / "damaged.fmu", contents)
    try:
        assert open_fmu("probe", fmu, ComponentSpec(), ours=True).interface.variables
    except InputError as error:
        assert "damaged.fmu" in str(error)


def test_a_stray_byte_in_a_description_does_not_stop_the_run(tmp_path):
    contents = files(2)
    text = contents["modelDescription.xml"].replace("by hand", "by hand, at 20 °C")
    fmu = pack(tmp_path / "probe.fmu", contents | {"modelDescription.xml": text.encode("cp1252")})
    with pytest.warns(PycosimWarning) as caught:
        assert simulate(alone(fmu, u=2))["probe.y"][-1] == 2
    assert not any("unpacked" in str(warning.message) for warning in caught)


def test_another_kind_of_xml_is_named(tmp_path):
    (tmp_path / "a.xml").write_text('<project fmiVersion="2.0"/>')
    with pytest.raises(InputError, match="holds <project>, not <fmiModelDescription>"):
        read_description(tmp_path / "a.xml")
