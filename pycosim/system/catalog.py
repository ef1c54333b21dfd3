"""The catalogue of plant families and their fidelity levels."""

from pathlib import Path

from pycosim.support.bundled import CATALOG
from pycosim.support.errors import InputError, Problems, suggest
from pycosim.system import schema
from pycosim.system.files import read_toml
from pycosim.system.spec import Spec


class Level(Spec, kw_only=True):
    model: str


class Family(Spec, kw_only=True):
    description: str = ""
    default: str
    levels: dict[str, Level]


def read_catalog(path: Path = CATALOG) -> dict[str, Family]:
    """The families by name, with absolute paths."""
    problems = Problems(str(path))
    families = {}
    for name, table in read_toml(path).items():
        if family := schema.build(Family, table, name, problems):
            for level in family.levels.values():
                level.model = str(path.parent / level.model)
            families[name] = family
    problems.raise_any()
    return families


def find_model(model: str, fidelity: str | None) -> tuple[Path, str]:
    """The source and class name of a family's level, or of "File.mo:Package.Model"."""
    if ":" in model:
        if fidelity is not None:
            raise InputError("only a family of the catalogue has fidelity levels.")
    else:
        families = read_catalog()
        if model not in families:
            raise InputError(
                f"there is no model family '{model}'. {suggest(model, families)} "
                "Write a model of your own as 'File.mo:Package.Model'."
            )
        levels = families[model].levels
        level = fidelity or families[model].default
        if level not in levels:
            raise InputError(f"'{model}' has no fidelity '{level}'. {suggest(level, levels)}")
        model = levels[level].model
    source, _, name = model.rpartition(":")
    return Path(source).resolve(), name
