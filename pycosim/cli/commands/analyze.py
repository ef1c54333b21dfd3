"""`pycosim analyze`: structural analysis of a Modelica model."""

import re
from typing import Annotated

from pycosim.cli.arguments import Argument, Option


def command(
    model: Annotated[str, Argument(help="File.mo:Package.Model, or a family of the catalogue.")],
    known: Annotated[
        list[str] | None,
        Option(metavar="NAMES", help="Variables known without fault. Default: see --sensor."),
    ] = None,
    fault: Annotated[
        list[str] | None,
        Option(metavar="NAMES", help="Inputs or parameters that a fault may change."),
    ] = None,
    sensor: Annotated[
        list[str] | None,
        Option(
            metavar="NAMES",
            help="Variables read by a sensor that may fail. Without --known the inputs are known, "
            "and without this option the outputs too.",
        ),
    ] = None,
    fidelity: Annotated[str | None, Option(help="The level of a family.")] = None,
    json: Annotated[bool, Option("--json", help="Print the findings as JSON.")] = False,
) -> None:
    """Find a model's redundancy, and which faults can be detected and isolated."""
    import msgspec

    from pycosim.design import analyze

    analysis = analyze(
        model, known=_names(known), faults=_names(fault), sensors=_names(sensor), fidelity=fidelity
    )
    print(msgspec.json.encode(analysis).decode() if json else str(analysis))


def _names(options: list[str] | None) -> list[str]:
    """Split at commas, but not within an index such as [1,2]."""
    return [name for text in options or [] for name in re.findall(r"(?:\[.*?\]|[^,\s])+", text)]
