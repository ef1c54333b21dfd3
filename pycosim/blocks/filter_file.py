"""Filter files, as `pycosim design` writes them, and running one at a sample time."""

import json
from pathlib import Path

import msgspec
import numpy as np
from numpy.typing import ArrayLike

from pycosim.support.errors import InputError
from pycosim.support.files import writing
from pycosim.support.text import read_text

_FORMAT_VERSION = 1


class Bound(msgspec.Struct):
    """A norm that the synthesis `claimed` not to exceed, and its value as `checked` afterwards."""

    norm: str
    claimed: float
    checked: float


class Filter(msgspec.Struct, kw_only=True, forbid_unknown_fields=True):
    """ẋ = A x + B (u − u₀), y = y₀ + C x + D (u − u₀); the offsets u₀, y₀ default to zero."""

    format_version: int = _FORMAT_VERSION
    description: str = ""
    method: str = ""
    bounds: list[Bound] = []
    inputs: list[str]
    outputs: list[str]
    input_offsets: list[float] = []
    output_offsets: list[float] = []
    a: list[list[float]] = msgspec.field(name="A")
    b: list[list[float]] = msgspec.field(name="B")
    c: list[list[float]] = msgspec.field(name="C")
    d: list[list[float]] = msgspec.field(name="D")

    def __post_init__(self) -> None:
        if self.format_version != _FORMAT_VERSION:
            raise ValueError(f"its format is version {self.format_version}, not {_FORMAT_VERSION}")
        states, inputs, outputs = len(self.a), len(self.inputs), len(self.outputs)
        for name, matrix, rows, columns in [
            ("A", self.a, states, states),
            ("B", self.b, states, inputs),
            ("C", self.c, outputs, states),
            ("D", self.d, outputs, inputs),
        ]:
            if [len(row) for row in matrix] != [columns] * rows:
                raise ValueError(f"{name} must be {rows}×{columns}")
        self.input_offsets = self.input_offsets or [0.0] * inputs
        self.output_offsets = self.output_offsets or [0.0] * outputs
        if (len(self.input_offsets), len(self.output_offsets)) != (inputs, outputs):
            raise ValueError("there must be one offset for each input and output")

    @classmethod
    def read(cls, path: str | Path) -> "Filter":
        if not path:
            raise InputError('no filter is given. Set filter = { file = "NAME.json" }.')
        try:
            return msgspec.json.decode(read_text(Path(path)), type=cls)
        except msgspec.DecodeError as error:
            raise InputError(
                f"{path} is not a filter file: {error}. `pycosim design` writes one."
            ) from None

    @classmethod
    def read_scalar(cls, path: str | Path) -> "Filter":
        """Read a filter that must have one input and one output."""
        found = cls.read(path)
        if (len(found.inputs), len(found.outputs)) != (1, 1):
            raise InputError(
                f"{path} turns {', '.join(found.inputs)} into {', '.join(found.outputs)}. "
                "Design a filter with one input and one output."
            )
        return found

    def write(self, path: str | Path) -> None:
        """One matrix row a line, so that two versions of a file can be compared."""

        def text(value: object) -> str:
            if isinstance(value, list) and value and isinstance(value[0], list | dict):
                return "[\n" + ",\n".join(f"    {text(row)}" for row in value) + "\n  ]"
            return json.dumps(value, ensure_ascii=False)

        lines = [f'  "{key}": {text(value)}' for key, value in msgspec.to_builtins(self).items()]
        with writing(Path(path)) as draft:
            draft.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")

    def matrices(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        states, inputs = len(self.a), len(self.inputs)
        a, b = np.reshape(self.a, (states, states)), np.reshape(self.b, (states, inputs))
        return a, b, np.array(self.c), np.array(self.d)


class SampledFilter:
    """A filter discretised by Tustin's rule, which keeps its stability and its peak gain.

    With `channels`, that many copies run side by side, and inputs and outputs have a column each.
    """

    def __init__(self, continuous: Filter, period: float, channels: int | None = None) -> None:
        a, b, c, d = continuous.matrices()
        self._order = len(a)
        identity = np.eye(self._order)
        backward = np.linalg.inv(identity - a * period / 2)
        transition = np.vstack([backward @ (identity + a * period / 2), c @ backward])
        gain = np.vstack([backward @ b * period, d + c @ backward @ b * period / 2])
        constant = np.r_[np.zeros(self._order), continuous.output_offsets]
        constant -= gain @ continuous.input_offsets
        # One product a step: [next state, outputs] = matrix @ [state, inputs, 1].
        self._matrix = np.column_stack([transition, gain, constant])
        columns = () if channels is None else (channels,)
        self._operand = np.zeros((self._matrix.shape[1], *columns))
        self._operand[-1] = 1.0
        self._product = np.zeros((len(self._matrix), *columns))

    def preview(self, inputs: ArrayLike) -> np.ndarray:
        """The outputs that `step` would give. The next call overwrites the array."""
        self._operand[self._order : -1] = inputs
        self._matrix.dot(self._operand, self._product)
        return self._product[self._order :]

    def step(self, inputs: ArrayLike) -> np.ndarray:
        """Take one sample, and return the outputs. The next call overwrites the array."""
        outputs = self.preview(inputs)
        self._operand[: self._order] = self._product[: self._order]
        return outputs

    def shift(self, change: np.ndarray) -> None:
        """Add to the state, as anti-windup does."""
        self._operand[: self._order] += change
