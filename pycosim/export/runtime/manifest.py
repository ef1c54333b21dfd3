"""resources/manifest.json: what an exported FMU holds, and what its value references stand for."""

from typing import Any, Literal

from msgspec import Struct

MANIFEST_FILE = "manifest.json"
SYSTEM_FILE = "system.toml"
#: The parameter that stands for the seed of all noise.
SEED = "experiment.seed"


class Slot(Struct, frozen=True):
    """One FMI variable: the whole variable `name`, or its element at a flat `position`."""

    name: str
    fmi_type: str
    position: int | None = None


class Exposed(Struct):
    """A variable that the host sees. `start` is its elements as text, which keeps NaN and ∞."""

    causality: str
    variability: str
    type: str
    shape: tuple[int, ...]
    start: list[str]

    def start_items(self) -> list[Any]:
        if self.type in ("bool", "string"):
            return [text == "True" if self.type == "bool" else text for text in self.start]
        return [(float if self.type.startswith("float") else int)(text) for text in self.start]


class Manifest(Struct, kw_only=True):
    kind: Literal["block", "system"]
    pycosim_version: str
    fmi_version: int
    token: str = ""
    variables: dict[str, Exposed]
    #: By value reference. The reference after the last is that of time, in FMI 3.
    slots: list[Slot]
    #: The name from which a block's noise derives, if that is not the instance's.
    noise_name: str | None = None
    #: The user's modules that came along, and the folders within resources/ that hold them.
    modules: list[str] = []
    module_folders: list[str] = []
