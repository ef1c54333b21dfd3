"""What a component shows the outside: its variables and what it can do."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Flag, auto
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from pycosim.support.errors import InputError, suggest

Causality = Literal["input", "output", "parameter", "local"]
Variability = Literal["constant", "fixed", "tunable", "discrete", "continuous"]

REAL_TYPES = ("float64", "float32")
INTEGER_TYPES = ("int8", "uint8", "int16", "uint16", "int32", "uint32", "int64", "uint64")
# A float64 cannot hold every value of these types.
OPAQUE_TYPES = ("int64", "uint64", "string", "binary")

#: Of one variable that is set, connected or recorded, and of all that a run records in one row.
MAX_ELEMENTS = 2_000_000

_ELEMENT = re.compile(r"(?P<array>.+)\[(?P<index>\s*\d+\s*(?:,\s*\d+\s*)*)\]")


class BaseUnit(NamedTuple):
    """A unit in SI terms: SI value = factor × value + offset."""

    exponents: tuple[float, ...]  # of kg, m, s, A, K, mol, cd
    factor: float = 1.0
    offset: float = 0.0


@dataclass(frozen=True, slots=True)
class Variable:
    """One variable, as in FMI.

    `type` is a NumPy name from `REAL_TYPES` or `INTEGER_TYPES`, or "bool", "string", "binary" or
    "clock". `depends_on` names the inputs that reach an output directly; None means all of them.
    `settable` says whether it takes a start value before initialization.
    """

    name: str
    causality: Causality
    type: str = "float64"
    shape: tuple[int, ...] = ()
    unit: str = ""
    description: str = ""
    start: Any = field(default=None, compare=False)
    variability: Variability = "continuous"
    depends_on: frozenset[str] | None = None
    settable: bool = False
    base_unit: BaseUnit | None = None
    nominal: float = 1.0
    is_state: bool = False

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def family(self) -> str:
        """Variables connect only within a family: real, integer, bool, string, binary or clock."""
        if self.type in REAL_TYPES:
            return "real"
        return "integer" if self.type in INTEGER_TYPES else self.type

    @property
    def opaque(self) -> bool:
        return self.type in OPAQUE_TYPES

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype({"string": "O", "binary": "O", "clock": "?"}.get(self.type, self.type))


class Selection(NamedTuple):
    """The scalars that a name stands for, each a variable and a flat index into it."""

    elements: tuple[tuple[Variable, int], ...]
    shape: tuple[int, ...]

    @property
    def first(self) -> Variable:
        return self.elements[0][0]

    @property
    def variables(self) -> list[Variable]:
        return list({variable.name: variable for variable, _ in self.elements}.values())


class Capability(Flag):
    NONE = 0
    VARIABLE_STEP = auto()
    SAVE_STATE = auto()
    SERIALIZE_STATE = auto()
    DIRECTIONAL_DERIVATIVES = auto()
    INPUT_DERIVATIVES = auto()
    #: Outputs may be read after inputs are set, with no step between. Co-Simulation forbids it.
    INSTANT_OUTPUTS = auto()


@dataclass(frozen=True)
class Interface:
    """All that can be known of a component before it runs.

    `timing` says how its steps relate to time, which decides the order of a Gauss-Seidel step:
    "continuous" parts integrate over the step, "sampled" parts compute from their inputs at its
    start, and a "source" is a function of time that others always read at the start of theirs.
    A `periodic` part keeps its rate under algorithms that vary the step.
    """

    variables: Mapping[str, Variable]
    capabilities: Capability = Capability.NONE
    timing: Literal["continuous", "sampled", "source"] = "continuous"
    description: str = ""
    periodic: bool = False

    def with_causality(self, causality: Causality) -> list[Variable]:
        return [v for v in self.variables.values() if v.causality == causality]

    def select(self, name: str) -> Selection:
        """Resolve a variable, an element or row of one (`m[1,2]`, from 1), or an FMI 2 array."""
        if variable := self.variables.get(name):
            check_size(f"'{name}'", variable.size)
            return Selection(tuple((variable, i) for i in range(variable.size)), variable.shape)
        if array := self._scalar_arrays.get(name):
            return array
        array_name, index = split_index(name)
        if index and (array_name in self.variables or array_name in self._scalar_arrays):
            whole = self.select(array_name)
            flat = pick(np.arange(len(whole.elements)).reshape(whole.shape), index, array_name)
            return Selection(tuple(whole.elements[i] for i in flat.flat), flat.shape)
        known = [*self.variables, *self._scalar_arrays]
        raise InputError(f"there is no variable '{name}'. {suggest(name, known)}")

    @cached_property
    def _scalar_arrays(self) -> dict[str, Selection]:
        return {
            name: Selection(tuple((self.variables[member], 0) for member in members), shape)
            for name, (members, shape) in group_elements(list(self.variables)).items()
            if all(self.variables[member].shape == () for member in members)
        }


def check_size(what: str, elements: int) -> None:
    if elements > MAX_ELEMENTS:
        raise InputError(f"{what} has {elements:,} elements, and the limit is {MAX_ELEMENTS:,}.")


def split_index(name: str) -> tuple[str, tuple[int, ...]]:
    """`m[1,2]` gives `m` and (1, 2); a name with no index gives itself and ()."""
    match = _ELEMENT.fullmatch(name)
    if match is None:
        return name, ()
    return match["array"], tuple(int(part) for part in match["index"].split(","))


def pick(array: np.ndarray, index: tuple[int, ...], name: str, leading: int = 0) -> np.ndarray:
    """Index from 1, as Modelica and FMI do, skipping `leading` axes."""
    shape = array.shape[leading:]
    if len(index) > len(shape) or not all(1 <= i <= n for i, n in zip(index, shape, strict=False)):
        raise InputError(
            f"'{name}' is {describe_shape(shape)} and has no element {list(index)}. "
            "Elements count from 1."
        )
    return np.asarray(array[(slice(None),) * leading + tuple(i - 1 for i in index)])


def group_elements(names: list[str]) -> dict[str, tuple[list[str], tuple[int, ...]]]:
    """The complete arrays that FMI 1 and 2 spell as scalars: members in row order, and shape."""
    groups: dict[str, dict[tuple[int, ...], str]] = {}
    for name in names:
        array, index = split_index(name)
        if index and min(index) >= 1:
            groups.setdefault(array, {})[index] = name
    arrays = {}
    for array, members in groups.items():
        if len({len(index) for index in members}) == 1:
            shape = tuple(max(axis) for axis in zip(*members, strict=True))
            if math.prod(shape) == len(members):
                arrays[array] = ([members[index] for index in sorted(members)], shape)
    return arrays


def describe_shape(shape: tuple[int, ...]) -> str:
    return f"an array of {'×'.join(map(str, shape))}" if shape else "a scalar"


def split_reference(reference: str, components: Mapping[str, object]) -> tuple[str, str]:
    """Split `component.variable`. Both may hold dots, so the longest known component wins."""
    owner = reference
    while "." in owner:
        owner = owner.rpartition(".")[0]
        if owner in components:
            return owner, reference[len(owner) + 1 :]
    if "." not in reference:
        raise InputError(f"'{reference}' is not of the form COMPONENT.VARIABLE.")
    raise InputError(f"there is no component '{owner}'. {suggest(owner, components)}")
