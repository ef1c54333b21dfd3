"""Writes blocks.md from the blocks' docstrings and declarations: `python docs/list_blocks.py`."""

import inspect
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path

import numpy as np

from pycosim import Block
from pycosim.components.block import describe_block

PAGE = Path(__file__).with_name("blocks.md")
PACKAGES = ("sensors", "environment", "control", "diagnosis")
INTRODUCTION = """# Block library

Name a block by its package, as in `block = "pycosim.blocks.sensors:Gyro"`, and give it a `step`:
its sample time. A word in a shape is a length that follows from the parameters. Attitudes are unit
quaternions, scalar first. [Writing your own](python-api.md#writing-a-block) takes a few lines.

`python docs/list_blocks.py` writes this page from the source.
"""


def blocks_of(package: str) -> list[type[Block]]:
    module = import_module(f"pycosim.blocks.{package}")
    found = (getattr(module, name) for name in dir(module))
    return [each for each in found if isinstance(each, type) and issubclass(each, Block)]


def cell(value: object) -> str:
    if isinstance(value, np.ndarray | list | tuple):
        return f"[{', '.join(map(cell, value))}]"
    text = f"{value:.6g}" if isinstance(value, float) else str(value)
    return text.replace("|", r"\|")


def variable_rows(block: type[Block]) -> Iterator[str]:
    variables = describe_block(block, {}).variables
    for role in ("input", "output", "parameter"):
        for name, variable in variables.items():
            if variable.causality == role:
                shape = "×".join(map(str, block._declarations[name].dimensions))
                kind = {"float64": "", "int32": "int"}.get(variable.type, variable.type)
                default = cell(variable.start) if role == "parameter" else ""
                cells = (f"`{name}`", role, f"{kind} {shape}".strip(), variable.unit)
                short = default if len(default) <= 40 else "see the source"
                yield f"| {' | '.join((*cells, short, cell(variable.description)))} |"


def page() -> str:
    lines = [INTRODUCTION, "| Package | Blocks |", "|---|---|"]
    for package in PACKAGES:
        links = (f"[{block.__name__}](#{block.__name__.lower()})" for block in blocks_of(package))
        lines.append(f"| `{package}` | {', '.join(links)} |")
    for package in PACKAGES:
        lines += ["", f"## `pycosim.blocks.{package}`"]
        for block in blocks_of(package):
            lines += ["", f"### {block.__name__}", "", inspect.getdoc(block) or "", ""]
            lines += ["| Variable | Role | Form | Unit | Default | Meaning |", "|---" * 6 + "|"]
            lines += variable_rows(block)
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
