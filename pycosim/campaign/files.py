"""Reading a campaign: the tables of its system, with a `[campaign]` table in canonical form."""

import copy
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from pycosim.campaign.spec import CampaignSpec
from pycosim.components.factory import create_components
from pycosim.results.layout import open_hdf5
from pycosim.simulation.targets import Target, load
from pycosim.support.errors import Problems
from pycosim.system import schema
from pycosim.system.files import (
    absolute_path,
    locate,
    normalize,
    overlay,
    read_tables,
    read_toml,
    system_from_tables,
)
from pycosim.system.system import System, map_paths

Tables = dict[str, Any]


def read_campaign(
    target: Target, changes: Mapping[str, Any] | None = None
) -> tuple[Tables, int | None]:
    """The tables, and the seed if `target` is the result of a campaign."""
    tables, seed = _read(target)
    if changes and isinstance(tables.setdefault("campaign", {}), dict):
        tables["campaign"] = overlay(
            tables["campaign"],
            _normalized(
                copy.deepcopy({k: v for k, v in changes.items() if v is not None}), Path.cwd()
            ),
        )
    if isinstance(table := tables.setdefault("campaign", {}), dict):
        diagnosis = table.get("diagnosis", _has_detector(tables) if seed is None else False)
        if isinstance(diagnosis, bool):
            diagnosis = [{}] if diagnosis else []
        table["diagnosis"] = [diagnosis] if isinstance(diagnosis, dict) else diagnosis
    return tables, seed


def build_spec(tables: Tables, problems: Problems) -> CampaignSpec:
    return schema.build(CampaignSpec, tables["campaign"], "campaign", problems) or CampaignSpec()


def _read(target: Target) -> tuple[Tables, int | None]:
    if not isinstance(target, System) and ".ssp:" not in str(target).lower():
        path = locate(target)
        if path.suffix.lower() == ".toml":
            return {"name": path.stem, **read_tables(path), "campaign": _inherited(path)}, None
        if path.suffix.lower() in (".h5", ".hdf5"):
            with open_hdf5(path, "result file") as file:
                if "campaign" in file:
                    return tomllib.loads(file["campaign"].asstr()[()]), int(file.attrs["seed"])
    tables = load(target).to_tables()
    map_paths(tables, lambda text: str(Path(text).absolute()))
    return tables, None


def _inherited(path: Path) -> Any:
    """`[campaign]` along the chain of `extends`, each file's paths taken from its own folder."""
    path = path.resolve()
    tables = read_toml(path)
    if not isinstance(table := tables.get("campaign", {}), dict):
        return table
    base = _inherited(locate(str(tables["extends"]), path.parent)) if "extends" in tables else {}
    own = _normalized(table, path.parent)
    merged = overlay(base if isinstance(base, dict) else {}, own)
    # Two distributions do not merge into one, and `false` takes away what was inherited.
    for key in ("random", "grid", "cases"):
        if isinstance(merged.get(key), dict):
            entries = merged[key] | (own.get(key, {}) if key == "random" else {})
            merged[key] = {name: each for name, each in entries.items() if each is not False}
    return merged


def _normalized(table: Tables, folder: Path) -> Tables:
    def absolute(text: Any) -> Any:
        return absolute_path(text, folder) if isinstance(text, str) else text

    if "checkpoint" in table:
        table["checkpoint"] = absolute(table["checkpoint"])
    if isinstance(table.get("files"), list):
        table["files"] = [absolute(file) for file in table["files"]]
    if isinstance(table.get("grid"), dict):
        table["grid"] = {name: _anchored(axis, folder) for name, axis in table["grid"].items()}
    for layer in (table, *_cases(table)):
        if layer is not table:
            normalize(layer, folder)
        if isinstance(layer.get("set"), dict):
            layer["set"] = _anchored(_flat(layer["set"]), folder)
        if isinstance(layer.get("random"), dict):
            layer["random"] = _anchored(_flat(layer["random"], tables=True), folder)
    return table


def _cases(table: Tables) -> Iterator[Tables]:
    grid = table.get("grid")
    for axis in (table.get("cases"), *(grid.values() if isinstance(grid, dict) else ())):
        if isinstance(axis, dict):
            yield from (case for case in axis.values() if isinstance(case, dict))


def _flat(table: Tables, tables: bool = False, prefix: str = "") -> Tables:
    """TOML reads an unquoted `plant.k` as a nested table. `tables` says that values are tables."""
    names: Tables = {}
    for key, value in table.items():
        if isinstance(value, dict) and (
            all(isinstance(each, dict) for each in value.values()) and value
            if tables
            else list(value) != ["file"]
        ):
            names |= _flat(value, tables, f"{prefix}{key}.")
        else:
            names[prefix + key] = value
    return names


def _anchored(value: Any, folder: Path) -> Any:
    """`value` with each `{ file = ... }` made absolute. Named levels are left to their turn."""
    if isinstance(value, list | tuple):
        return [_anchored(each, folder) for each in value]
    if isinstance(value, Path):
        value = {"file": str(value)}
    if not isinstance(value, dict):
        return value.tolist() if hasattr(value, "tolist") else value
    if list(value) == ["file"] and isinstance(value["file"], str):
        return {"file": absolute_path(value["file"], folder)}
    return {key: _anchored(each, folder) for key, each in value.items()}


def _has_detector(tables: Tables) -> bool:
    ignored = Problems()  # The check of the cases reports them.
    system = system_from_tables(tables, ignored)
    system.components = {n: spec for n, spec in system.components.items() if n == "detector"}
    detector = create_components(system, ignored).get("detector")
    return detector is not None and "alarm" in detector.interface.variables
