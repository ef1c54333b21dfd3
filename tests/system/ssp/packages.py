"""Small packages written by hand. Their FMUs are model descriptions only."""

import itertools
import re
import zipfile

from pycosim.system.ssp import read_ssp

FMI2 = """<fmiModelDescription fmiVersion="2.0">
<TypeDefinitions>
  <SimpleType name="Length"><Real unit="mm"/></SimpleType>
  <SimpleType name="Mode">
    <Enumeration><Item name="off" value="3"/><Item name="on" value="7"/></Enumeration>
  </SimpleType>
</TypeDefinitions>
<ModelVariables>
  <ScalarVariable name="u" causality="input">
    <Real declaredType="Length" start="0"/></ScalarVariable>
  <ScalarVariable name="heat" causality="input"><Real unit="K" start="0"/></ScalarVariable>
  <ScalarVariable name="y" causality="output"><Real unit="m"/></ScalarVariable>
  <ScalarVariable name="c" variability="constant"><Real unit="m" start="3"/></ScalarVariable>
  <ScalarVariable name="k" causality="parameter"><Real unit="mm" start="1"/></ScalarVariable>
  <ScalarVariable name="x[1]" causality="parameter"><Real start="1"/></ScalarVariable>
  <ScalarVariable name="x[2]" causality="parameter"><Real start="1"/></ScalarVariable>
  <ScalarVariable name="rise" causality="parameter">
    <Real unit="K" relativeQuantity="true" start="1"/></ScalarVariable>
  <ScalarVariable name="text" causality="parameter"><String start=""/></ScalarVariable>
  <ScalarVariable name="flag" causality="input"><Boolean start="false"/></ScalarVariable>
  <ScalarVariable name="done" causality="output"><Boolean/></ScalarVariable>
  <ScalarVariable name="mode" causality="input">
    <Enumeration declaredType="Mode" start="3"/></ScalarVariable>
  <ScalarVariable name="state" causality="output">
    <Enumeration declaredType="Mode"/></ScalarVariable>
</ModelVariables></fmiModelDescription>"""

FMI3 = """<fmiModelDescription fmiVersion="3.0"><ModelVariables>
  <Float64 name="m" causality="parameter" start="0 0 0 0">
    <Dimension start="2"/><Dimension start="2"/><Alias name="matrix"/></Float64>
  <Float32 name="u" causality="input" start="0 0"><Dimension start="2"/></Float32>
  <Float64 name="y" causality="output"><Dimension start="2"/></Float64>
  <UInt64 name="n" causality="structuralParameter" start="2"/>
  <String name="names" causality="parameter"><Dimension start="2"/><Start value=""/></String>
</ModelVariables></fmiModelDescription>"""


def with_references(description):
    """Gives each variable a value reference, which the texts above leave out to stay short."""
    numbers = itertools.count()
    variable = r"<(ScalarVariable|Float32|Float64|UInt64|String) (?=name=)"
    return re.sub(variable, lambda tag: f'{tag[0]}valueReference="{next(numbers)}" ', description)


FMI2, FMI3 = with_references(FMI2), with_references(FMI3)


def attributes(keys):
    return " ".join(f'{key}="{value}"' for key, value in keys.items() if value is not None)


def component(name, *content, source="resources/two.fmu", **keys):
    keys |= {"name": name, "source": source}
    return f"<Component {attributes(keys)}>{''.join(content)}</Component>"


def system(name, elements, connections=(), *content, **keys):
    return (
        f'<System name="{name}" {attributes(keys)}>{"".join(content)}'
        f"<Elements>{''.join(elements)}</Elements>"
        f"<Connections>{''.join(connections)}</Connections></System>"
    )


def connectors(**kinds):
    """Each is "kind" or "kind unit"."""
    listed = (
        f'<Connector name="{name}" kind="{kind}"><Real unit="{unit}"/></Connector>'
        for name, text in kinds.items()
        for kind, _, unit in [text.partition(" ")]
    )
    return f"<Connectors>{''.join(listed)}</Connectors>"


def connect(start, end, content="", **keys):
    for side, reference in (("start", start), ("end", end)):
        element, _, keys[f"{side}Connector"] = reference.rpartition(":")
        keys[f"{side}Element"] = element or None
    return f"<Connection {attributes(keys)}>{content}</Connection>"


def parameter_set(values):
    """A value is a number, or the XML of a typed value."""
    typed = {n: v if isinstance(v, str) else f'<Real value="{v}"/>' for n, v in values.items()}
    listed = "".join(f'<Parameter name="{name}">{xml}</Parameter>' for name, xml in typed.items())
    return f"<ParameterSet><Parameters>{listed}</Parameters></ParameterSet>"


def binding(values=None, mapping="", **keys):
    inline = f"<ParameterValues>{parameter_set(values)}</ParameterValues>" if values else ""
    return f"<ParameterBinding {attributes(keys)}>{inline}{mapping}</ParameterBinding>"


def bindings(*listed):
    listed = (binding(each) if isinstance(each, dict) else each for each in listed)
    return f"<ParameterBindings>{''.join(listed)}</ParameterBindings>"


def ssd(root, *content, name="test"):
    return (
        '<SystemStructureDescription version="2.0" '
        f'xmlns="http://ssp-standard.org/SSP1/SystemStructureDescription" name="{name}">'
        f"{root}{''.join(content)}</SystemStructureDescription>"
    )


def pack(path, root, *content, files=None):
    entries = {
        "SystemStructure.ssd": ssd(root, *content),
        "resources/two.fmu/modelDescription.xml": FMI2,
        "resources/three.fmu/modelDescription.xml": FMI3,
    }
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in (entries | (files or {})).items():
            archive.writestr(zipfile.ZipInfo(name), data)
    return path


def read(folder, root, *content, files=None, variant=None):
    return read_ssp(pack(folder / "test.ssp", root, *content, files=files), variant)
