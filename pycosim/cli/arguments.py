"""A command's parser, made from the annotations of its function.

Typer does this too, but importing it takes half as long as a whole small run.
"""

import argparse
import inspect
import re
import types
import typing
from collections.abc import Callable
from typing import Any, Literal

from pycosim.support.errors import InputError, suggest


class Argument:
    """Marks a positional argument: `target: Annotated[str, Argument(help="...")]`."""

    def __init__(self, *, help: str, metavar: str | None = None) -> None:
        self.help, self.metavar = help, metavar


class Option:
    """Marks an option, by default named after its parameter. One of a list type may repeat."""

    def __init__(self, *flags: str, help: str, metavar: str | None = None) -> None:
        self.flags, self.help, self.metavar = flags, help, metavar


class Exit(SystemExit):
    """Raised by a command to end with this status."""


def call(function: Callable[..., None], name: str, arguments: list[str]) -> None:
    """Call `function` with what the command line `arguments` say. Its docstring is the help."""
    parser = argparse.ArgumentParser(
        name,
        description=inspect.getdoc(function),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
        add_help=False,
    )
    parser.add_argument("-h", "--help", action="help", help="Show this help.")
    for parameter in inspect.signature(function).parameters.values():
        _add_parameter(parser, parameter)
    parsed, unknown = parser.parse_known_intermixed_args(arguments)
    if unknown:
        flags = re.findall(r"--[\w-]+", parser.format_help())
        remedy = (
            suggest(unknown[0], flags) if unknown[0].startswith("-") else f"See '{name} --help'."
        )
        raise InputError(f"'{name}' does not take '{unknown[0]}'. {remedy}")
    function(**vars(parsed))


def _add_parameter(parser: argparse.ArgumentParser, parameter: inspect.Parameter) -> None:
    kind, mark = typing.get_args(parameter.annotation)
    if typing.get_origin(kind) in (typing.Union, types.UnionType):
        kind = typing.get_args(kind)[0]
    if repeats := typing.get_origin(kind) is list:
        (kind,) = typing.get_args(kind)
    required = parameter.default is parameter.empty
    settings: dict[str, Any] = {"help": mark.help.replace("%", "%%")}
    if not required:
        settings["default"] = parameter.default
    if kind is bool:
        settings["action"] = "store_true"
    elif typing.get_origin(kind) is Literal:
        settings["choices"] = choices = typing.get_args(kind)
        settings["type"] = type(choices[0])
    else:
        settings |= {"type": kind, "metavar": mark.metavar or parameter.name.upper()}

    if isinstance(mark, Option):
        flags = mark.flags or (f"--{parameter.name.replace('_', '-')}",)
        if repeats:
            settings["action"] = "append"
        parser.add_argument(*flags, dest=parameter.name, required=required, **settings)
    else:
        counts = {(True, True): "+", (True, False): "*", (False, False): "?"}
        parser.add_argument(parameter.name, nargs=counts.get((repeats, required)), **settings)
