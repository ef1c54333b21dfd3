"""Building specs from TOML tables, reporting every problem rather than the first."""

import contextlib
import re
import typing
from functools import cache
from typing import Any, TypeVar

import msgspec

from pycosim.support.errors import InputError, Problems, suggest
from pycosim.system.units import NUMBER, parse_quantity

S = TypeVar("S", bound=msgspec.Struct)

_TIMES = {
    "start_time", "stop_time", "step", "min_step", "max_step", "timeout",
    "start", "end", "since", "period", "time",
}  # fmt: skip
_PLAIN_WORDS = {
    "float": "a number", "int": "a whole number", "str": "text", "bool": "true or false",
    "array": "a list", "object": "a table",
}  # fmt: skip


def build(kind: type[S], table: Any, where: str, problems: Problems) -> S | None:
    """`table` as a `kind`. A bad key is reported and left out; None if nothing usable remains."""
    if not isinstance(table, dict):
        problems.add(f"{where} must be a table, not {table!r}.")
        return None
    fields = _fields(kind)
    values = {}
    for key, value in table.items():
        path = f"{where}.{key}" if where else key
        if key in _TIMES and isinstance(value, str) and re.match(NUMBER, value):
            with contextlib.suppress(InputError):  # It is then refused as text.
                value = float(f"{parse_quantity(value, 's'):.15g}")
        if key not in fields:
            problems.add(f"there is no key '{path}'. {suggest(key, fields)}")
        elif (built := _convert(fields[key].type, value, path, problems)) is not None:
            values[fields[key].name] = built
    missing = [key for key, field in fields.items() if field.required and field.name not in values]
    for key in missing:
        if key not in table:
            problems.add(f"{where} needs the key '{key}'.")
    return None if missing else kind(**values)


@cache
def _fields(kind: type[msgspec.Struct]) -> dict[str, msgspec.structs.FieldInfo]:
    return {field.encode_name: field for field in msgspec.structs.fields(kind)}


def _convert(kind: Any, value: Any, where: str, problems: Problems) -> Any:
    if _is_struct(kind):
        return build(kind, value, where, problems)
    container, item = typing.get_origin(kind), (typing.get_args(kind) or (None,))[-1]
    if container is dict and _is_struct(item) and isinstance(value, dict):
        named = {key: build(item, each, f"{where}.{key}", problems) for key, each in value.items()}
        return {key: each for key, each in named.items() if each is not None}
    if container is list and _is_struct(item) and isinstance(value, list):
        listed = [build(item, each, f"{where}[{i}]", problems) for i, each in enumerate(value, 1)]
        return [each for each in listed if each is not None]
    if isinstance(value, float) and value != value and kind is not Any:
        problems.add(f"{where} must not be nan.")
        return None
    try:
        return msgspec.convert(value, kind)
    except msgspec.ValidationError as error:
        problems.add(f"{where} = {value!r:.80}: {_explain(error, kind, value)}")
        return None


def _is_struct(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, msgspec.Struct)


def _explain(error: Exception, kind: Any, value: Any) -> str:
    for option in (kind, *typing.get_args(kind)):
        if typing.get_origin(option) is typing.Literal:
            return f"not allowed. {suggest(str(value), map(str, typing.get_args(option)))}"

    def in_words(types: re.Match[str]) -> str:
        names = [name for name in types[1].split(" | ") if name != "null"]
        return " or ".join(_PLAIN_WORDS.get(name, name) for name in names)

    message = re.sub(r"`([^`]*)`", in_words, str(error).partition(" - at ")[0])
    return f"{message[0].lower()}{message[1:]}."
