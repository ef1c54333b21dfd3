"""Design files, as data. docs/design.md explains each key."""

from pathlib import Path
from typing import Annotated, Any, Literal

from msgspec import Meta, Struct, field

from pycosim.support.errors import InputError, Problems
from pycosim.system import schema
from pycosim.system.files import absolute_path, missing_file, read_toml

Number = float | str  # Text is an expression of the design's constants.
Matrix = list[list[Number]]
Method = Literal["hinf", "mu", "h2-hinf", "model-matching"]

_WEIGHT_TABLES = ("inputs", "measurements", "controls", "errors", "estimates", "references")


class Weight(Struct, kw_only=True):
    """gain × (floor + the product of the shapes that are given). Frequencies are in rad/s."""

    gain: Number = 1.0
    low_pass: Number | None = None
    high_pass: Number | None = None
    band_pass: tuple[Number, Number] | None = None
    order: Annotated[int, Meta(ge=1, le=8)] = 1
    numerator: tuple[Number, ...] = (1.0,)
    denominator: tuple[Number, ...] = (1.0,)
    floor: Number = 0.0


class Plant(Struct, kw_only=True):
    """Matrices, or an FMU or Modelica model to linearise."""

    inputs: list[str]
    outputs: list[str]
    a: Matrix | None = field(name="A", default=None)
    b: Matrix | None = field(name="B", default=None)
    c: Matrix | None = field(name="C", default=None)
    d: Matrix | None = field(name="D", default=None)
    fmu: str | None = None
    model: str | None = None
    fidelity: str | None = None
    parameters: dict[str, Any] = {}


class Uncertainty(Struct, kw_only=True):
    """An unknown stable system, no larger than `size`, between two groups of signals."""

    sources: Annotated[list[str], Meta(min_length=1)] = field(name="from")
    targets: Annotated[list[str], Meta(min_length=1)] = field(name="to")
    size: Weight = field(default_factory=Weight)


class Design(Struct, kw_only=True):
    description: str = ""
    method: Method = "hinf"
    gamma: Annotated[float, Meta(gt=0, lt=1e100)] | None = None
    margin: Annotated[float, Meta(ge=1, lt=1e100)] = 1.05
    iterations: Annotated[int, Meta(ge=1, le=50)] = 3
    scale_order: Annotated[int, Meta(ge=0, le=8)] = 2
    constants: dict[str, Number] = {}
    plant: Plant | None = None
    equations: dict[str, Number] = {}
    uncertainty: list[Uncertainty] = []
    inputs: dict[str, Weight] = {}
    measurements: dict[str, Weight] = {}
    controls: dict[str, Weight] = {}
    errors: dict[str, Weight] = {}
    estimates: dict[str, Weight] = {}
    references: dict[str, Weight] = {}


def read_designs(path: Path) -> dict[str, Design]:
    """The file's design under the file's stem, then each variant of it as `STEM-VARIANT`."""
    tables = _read_tables(path)
    variants = tables.pop("variants", {})
    if not isinstance(variants, dict) or not all(isinstance(v, dict) for v in variants.values()):
        raise InputError(f"{path}: write each variant as a table, [variants.NAME].")
    designs = {path.stem: _build(tables, str(path))}
    for name, changes in variants.items():
        if not all(letter.isalnum() or letter in "-_." for letter in name):
            raise InputError(
                f"{path}: the variant '{name}' names a file. Use letters, digits, '-', '_' and '.'."
            )
        variant = _overlay(tables, _with_full_paths(changes, path.absolute().parent))
        designs[f"{path.stem}-{name}"] = _build(variant, f"{path}, variant {name}")
    return designs


def _read_tables(path: Path, children: tuple[Path, ...] = ()) -> dict[str, Any]:
    if not path.is_file():
        raise InputError(missing_file(path))
    if path.resolve() in children:
        raise InputError(f"{children[0]}: 'extends' goes in a circle through {path.name}.")
    folder = path.absolute().parent
    tables = _with_full_paths(read_toml(path), folder)
    if (parent := tables.pop("extends", None)) is None:
        return tables
    inherited = _read_tables(Path(absolute_path(str(parent), folder)), (*children, path.resolve()))
    inherited.pop("variants", None)
    return _overlay(inherited, tables)


def _with_full_paths(tables: dict[str, Any], folder: Path) -> dict[str, Any]:
    if isinstance(plant := tables.get("plant"), dict):
        if isinstance(fmu := plant.get("fmu"), str):
            plant["fmu"] = absolute_path(fmu, folder)
        if isinstance(model := plant.get("model"), str) and ":" in model:
            plant["model"] = absolute_path(model, folder)
    return tables


def _overlay(base: dict[str, Any], top: dict[str, Any], deep: bool = True) -> dict[str, Any]:
    """Tables merge key by key, and `false` removes a key; a weight is replaced whole."""
    merged = dict(base)
    for key, value in top.items():
        if value is False and key in base and not isinstance(base[key], bool):
            del merged[key]
        elif deep and isinstance(value, dict) and isinstance(base.get(key), dict):
            merged[key] = _overlay(base[key], value, key not in _WEIGHT_TABLES)
        else:
            merged[key] = value
    return merged


def _build(tables: dict[str, Any], origin: str) -> Design:
    def as_table(weight: Any) -> Any:
        return weight if isinstance(weight, dict) else {"gain": weight}

    tables = dict(tables)
    for key in _WEIGHT_TABLES:
        if isinstance(tables.get(key), dict):
            tables[key] = {name: as_table(weight) for name, weight in tables[key].items()}
    if isinstance(tables.get("uncertainty"), list):
        tables["uncertainty"] = [
            {**block, "size": as_table(block.get("size", 1))} if isinstance(block, dict) else block
            for block in tables["uncertainty"]
        ]
    problems = Problems(origin)
    design = schema.build(Design, tables, "", problems)
    problems.raise_any()
    assert design is not None
    return design
