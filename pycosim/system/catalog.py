"""The catalogue of plant families and their fidelity levels. docs/fidelity.md describes it."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pycosim.support.bundled import CATALOG
from pycosim.support.errors import InputError, Problems, suggest
from pycosim.system import schema
from pycosim.system.files import absolute_path, missing_file, read_toml
from pycosim.system.spec import Spec


class Level(Spec, kw_only=True):
    """A Modelica `model` or an `fmu`. `names` maps the family's variables to its own."""

    model: str | None = None
    fmu: str | None = None
    built: str | None = None  # the FMU of `model`, as an exported system carries it
    names: dict[str, str | bool] = {}
    units: dict[str, str] = {}
    parameters: dict[str, Any] = {}

    @property
    def source(self) -> tuple[Path, str]:
        """The Modelica file or folder, and the name of the class."""
        if self.model is None:
            raise InputError(f"that level is the FMU {self.fmu}, not a Modelica model.")
        source, _, name = self.model.rpartition(":")
        return Path(source).resolve(), name


class Family(Spec, kw_only=True):
    """The `default` level's inputs and outputs are the family's interface."""

    description: str = ""
    default: str = ""
    levels: dict[str, Level]


def read_catalog(extra: Sequence[str] = ()) -> dict[str, Family]:
    """The built-in families, with the families and levels of the `extra` files added."""
    families: dict[str, Family] = {}
    for path in (CATALOG, *map(Path, extra)):
        if not path.is_file():
            raise InputError(missing_file(path))
        problems = Problems(str(path))
        for name, table in read_toml(path).items():
            if (added := schema.build(Family, table, name, problems)) is None:
                continue
            for level_name, level in added.levels.items():
                with problems.about(f"{name}.levels.{level_name}"):
                    _anchor(level, path.absolute().parent)
            family = families.setdefault(name, added)
            family.levels |= added.levels
            family.default = added.default or family.default
            if family.default not in family.levels:
                problems.add(
                    f"'{name}' needs a `default` among its levels. If you meant a family that "
                    f"exists: {suggest(name, families.keys() - {name})}"
                )
        problems.raise_any()
    return families


def _anchor(level: Level, folder: Path) -> None:
    if (level.model is None) == (level.fmu is None):
        raise InputError("give exactly one of model and fmu.")
    if level.built is not None:
        level.built = absolute_path(level.built, folder)
    if level.fmu is not None:
        level.fmu = absolute_path(level.fmu, folder)
    elif level.model is not None:
        source, colon, name = level.model.rpartition(":")
        if not colon:
            raise InputError("write its model as 'File.mo:Package.Model'.")
        level.model = f"{absolute_path(source, folder)}:{name}"


def find_family(model: str, catalogs: Sequence[str] = ()) -> Family:
    """The family of this name. "File.mo:Package.Model" is a family of one nameless level."""
    if ":" in model:
        return Family(levels={"": Level(model=model)})
    families = read_catalog(catalogs)
    if model not in families:
        raise InputError(
            f"there is no model family '{model}'. {suggest(model, families)} "
            "Write a model of your own as 'File.mo:Package.Model'."
        )
    return families[model]


def find_level(model: str, fidelity: str | None, catalogs: Sequence[str] = ()) -> Level:
    family = find_family(model, catalogs)
    name = fidelity or family.default
    if not family.default and fidelity:
        raise InputError("only a family of the catalogue has fidelity levels.")
    if name not in family.levels:
        raise InputError(f"'{model}' has no fidelity '{name}'. {suggest(name, family.levels)}")
    return family.levels[name]


def find_model(model: str, fidelity: str | None, catalogs: Sequence[str] = ()) -> tuple[Path, str]:
    """The Modelica source and class name of a family's level, or of "File.mo:Package.Model"."""
    return find_level(model, fidelity, catalogs).source
