"""Reading system files: TOML, `extends`, and the built-in names."""

import re
import tomllib
from pathlib import Path
from typing import Any

from pycosim.support.bundled import EXPERIMENTS
from pycosim.support.errors import InputError, Problems, suggest
from pycosim.support.text import read_text
from pycosim.system import schema
from pycosim.system.spec import METRIC_KINDS
from pycosim.system.system import System, map_paths

MAX_EXTENDS = 50
_REMOVABLE = [("components",), ("connections",)]
_KINDS_OF_COMPONENT = {"fmu", "model", "block", "table"}


def builtin_files() -> dict[str, Path]:
    """The shipped experiments, by a name such as "wheels/one-wheel"."""
    files = sorted(EXPERIMENTS.glob("*/*.toml"))
    return {f"{file.parent.name}/{file.stem}": file for file in files}


def locate(target: str | Path, folder: Path | None = None) -> Path:
    """The file that `target` names: a path, from `folder` if given, or else a built-in name."""
    text = str(target).replace("\\", "/")
    path = (folder or Path()) / Path(text).expanduser()
    if path.exists():
        return path.absolute()
    builtins = builtin_files()
    if builtin := builtins.get(text.removesuffix(".toml")):
        return builtin
    if not path.suffix:
        raise InputError(f"There is no file or built-in study '{text}'. {suggest(text, builtins)}")
    raise InputError(missing_file(path))


def missing_file(path: Path) -> str:
    """The sentence for a file that is not there."""
    neighbours = [file.name for file in path.parent.glob(f"*{path.suffix}")]
    remedy = suggest(path.name, neighbours) if neighbours else "Check the path."
    return f"There is no file {path}. {remedy}"


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        hint = ""
        if any(word in str(error) for word in ("Unescaped", "Invalid hex", "Escaped")):
            hint = " Write paths with '/', or put them in single quotes."
        if place := re.search(r"at line (\d+)", str(error)):
            # As a Python literal, so that a no-break space or the like shows.
            line = text.split("\n")[int(place[1]) - 1].strip("\r ")
            hint = f" The line reads {line!r:.120}.{hint}"
        raise InputError(f"{path} is not valid TOML: {error}.{hint}") from None
    except RecursionError:
        raise InputError(f"{path} nests lists or tables too deeply to be read.") from None


def read_tables(path: Path, _children: tuple[Path, ...] = ()) -> dict[str, Any]:
    """The tables of a system file, laid over those it extends, with every path made absolute."""
    path = path.resolve()
    if path in _children:
        chain = " extends ".join(file.name for file in (*_children, path))
        raise InputError(f"{_children[0]}: 'extends' goes in a circle: {chain}.")
    if len(_children) > MAX_EXTENDS:
        raise InputError(f"{_children[0]}: 'extends' is more than {MAX_EXTENDS} files deep.")
    tables = read_toml(path)
    normalize(tables, path.parent)
    if (parent := tables.pop("extends", None)) is None:
        return tables
    try:
        parent_path = locate(str(parent), path.parent)
    except InputError as error:
        raise InputError(f"{path}: extends: {error}") from None
    inherited = read_tables(parent_path, (*_children, path))
    inherited.pop("name", None)
    return overlay(inherited, tables)


def normalize(tables: dict[str, Any], folder: Path) -> None:
    """Join dotted keys, and make paths absolute, in tables written in a file of `folder`."""
    _flatten_dotted_keys(tables)
    map_paths(tables, lambda text: absolute_path(text, folder))


def absolute_path(text: str, folder: Path) -> str:
    return str(folder / Path(_with_slashes(text)).expanduser())


def _with_slashes(text: str) -> str:
    """Undo TOML's reading of a Windows path, in which "models\\new.fmu" holds a line break."""
    for letter, control in zip("btnfr", "\b\t\n\f\r", strict=True):
        text = text.replace(control, f"/{letter}")
    return text.replace("\\", "/")


def _flatten_dotted_keys(tables: dict[str, Any]) -> None:
    """TOML reads an unquoted `plant.u = ...` as a nested table; we mean one name."""

    def flat(table: dict[str, Any], leaf_key: str, prefix: str = "") -> dict[str, Any]:
        names = {}
        for key, value in table.items():
            if isinstance(value, dict) and leaf_key not in value:
                names.update(flat(value, leaf_key, f"{prefix}{key}."))
            else:
                names[prefix + key] = value
        return names

    if isinstance(tables.get("connections"), dict):
        tables["connections"] = flat(tables["connections"], "from")
    if isinstance(components := tables.get("components"), dict):
        for component in components.values():
            if isinstance(component, dict) and isinstance(component.get("parameters"), dict):
                component["parameters"] = flat(component["parameters"], "file")


def overlay(
    base: dict[str, Any], top: dict[str, Any], _path: tuple[str, ...] = ()
) -> dict[str, Any]:
    """Tables merge key by key. Lists, connections and redefined metrics are replaced."""
    if len(_path) == 2 and _path[0] == "components" and _KINDS_OF_COMPONENT & top.keys():
        base = {k: v for k, v in base.items() if k not in {*_KINDS_OF_COMPONENT, "fidelity"}}
    merged = dict(base) if _path else _without_loose_connections(base, top)
    for key, value in top.items():
        if value is False and (_path in _REMOVABLE or _path[:1] == ("metrics",)):
            merged.pop(key, None)
        elif (
            isinstance(value, dict)
            and isinstance(base.get(key), dict)
            and _path != ("connections",)
            and not (_path == ("metrics",) and value.keys() & set(METRIC_KINDS))
        ):
            merged[key] = overlay(base[key], value, (*_path, key))
        else:
            merged[key] = value
    return merged


def _without_loose_connections(base: dict[str, Any], top: dict[str, Any]) -> dict[str, Any]:
    """The connections of a component that `top` removes go with it."""
    components, connections = top.get("components"), base.get("connections")
    if not (isinstance(components, dict) and isinstance(connections, dict)):
        return dict(base)
    removed = tuple(f"{name}." for name, table in components.items() if table is False)

    def touches_removed(target: str, source: Any) -> bool:
        output = source.get("from") if isinstance(source, dict) else source
        return target.startswith(removed) or str(output).startswith(removed)

    return base | {
        "connections": {t: s for t, s in connections.items() if not touches_removed(t, s)}
    }


def system_from_tables(tables: dict[str, Any], problems: Problems) -> System:
    """As much of a system as the tables allow. A `[campaign]` table is left to its own reader."""
    tables = {key: value for key, value in tables.items() if key != "campaign"}
    if isinstance(connections := tables.get("connections"), dict):
        tables["connections"] = {
            target: {"from": source} if isinstance(source, str) else source
            for target, source in connections.items()
        }
    system = schema.build(System, tables, "", problems)
    assert system is not None
    for component in system.components.values():
        for name, value in component.parameters.items():
            if isinstance(value, dict) and list(value) == ["file"]:
                component.parameters[name] = Path(str(value["file"]))
    return system
