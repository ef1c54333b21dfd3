"""Arguments that several commands share."""

import tomllib
from typing import Annotated, Any

from pycosim.cli.arguments import Argument, Option
from pycosim.support.errors import InputError

Target = Annotated[
    str, Argument(help="A .toml, .ssp, .ssd, .fmu or .mo file, or a name from 'pycosim list'.")
]
StopTime = Annotated[float | None, Option(metavar="T", help="End the run at this time.")]
Step = Annotated[
    float | None, Option(metavar="H", help="The step of each component that has none of its own.")
]
Seed = Annotated[int | None, Option(metavar="N", help="The seed of all noise.")]
Algorithm = Annotated[
    str | None, Option(metavar="NAME", help="gauss-seidel, jacobi, iterative, adaptive or ecco.")
]
Assignments = Annotated[
    list[str] | None,
    Option("--set", metavar="COMPONENT.VARIABLE=VALUE", help="Set a parameter or start value."),
]
Fidelity = Annotated[
    list[str] | None,
    Option(metavar="COMPONENT=LEVEL", help="A plant's fidelity; LEVEL@T swaps at T."),
]
Catalogs = Annotated[
    list[str] | None, Option(metavar="FILE", help="A catalogue with more families or levels.")
]
NoFaults = Annotated[bool, Option(help="Drop the faults, and the bounds with them.")]


def parse_pairs(texts: list[str] | None, flag: str, form: str) -> dict[str, str]:
    pairs = {}
    for text in texts or []:
        name, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"{flag} {text}: write it as {flag} {form}.")
        pairs[name.strip()] = value.strip()
    return pairs


def parse_fidelity(texts: list[str] | None) -> dict[str, str]:
    return parse_pairs(texts, "--fidelity", "COMPONENT=LEVEL")


def parse_assignments(texts: list[str] | None) -> dict[str, Any]:
    pairs = parse_pairs(texts, "--set", "COMPONENT.VARIABLE=VALUE")
    return {name: _parse_value(text) for name, text in pairs.items()}


def _parse_value(text: str) -> Any:
    """As in a system file, but text such as `3000 rpm` needs no quotes."""
    spelled = text.lower() if text.lower() in ("true", "false") else text
    try:
        value = tomllib.loads(f"value = {spelled}")["value"]
    except tomllib.TOMLDecodeError:
        return text
    return value if isinstance(value, int | float | str | list) else text
