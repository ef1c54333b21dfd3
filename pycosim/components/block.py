"""`Block`: the base class of components written in Python."""

import copy
import dataclasses
import functools
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any, ClassVar, cast

import numpy as np

from pycosim.support.errors import InputError, Problems, suggest
from pycosim.system.values import assign, start_value
from pycosim.system.variables import (
    Capability,
    Causality,
    Interface,
    Variability,
    Variable,
    check_size,
)

Shape = int | str | tuple[int | str, ...]

_FMI_TYPES = {float: "float64", int: "int32", bool: "bool", str: "string"}


@dataclasses.dataclass(frozen=True)
class _Declaration:
    causality: Causality
    start: Any
    unit: str
    shape: Shape | None
    kind: type | None
    description: str
    depends_on: frozenset[str] | None = None
    tunable: bool = False

    @property
    def dimensions(self) -> tuple[int | str, ...]:
        if self.shape is None:
            return tuple(np.shape(self.start))
        return self.shape if isinstance(self.shape, tuple) else (self.shape,)

    @property
    def python_type(self) -> type:
        if self.kind is not None:
            return self.kind
        kind = np.asarray(self.start).dtype.kind
        if kind == "i" and self.causality == "parameter" and not (self.dimensions or self.unit):
            return int
        return {"b": bool, "U": str}.get(kind, float)

    @property
    def variability(self) -> Variability:
        if self.causality == "parameter":
            return "tunable" if self.tunable else "fixed"
        return "continuous" if self.python_type is float else "discrete"


def Input(  # noqa: N802
    start: Any = None,
    *,
    unit: str = "",
    shape: Shape | None = None,
    type: type | None = None,
    description: str = "",
) -> Any:
    """Declare an input. `type` is float, int, bool or str; it and `shape` default to `start`'s.

    A dimension may be a name. It then takes its length from the integer parameter of that name, or
    from the value of a parameter whose shape uses it.
    """
    return _Declaration("input", start, unit, shape, type, description)


def Output(  # noqa: N802
    start: Any = None,
    *,
    unit: str = "",
    shape: Shape | None = None,
    type: type | None = None,
    description: str = "",
    depends_on: Iterable[str] | None = None,
) -> Any:
    """Declare an output, as for `Input`.

    `depends_on` names the inputs that reach it directly, by default all. With `depends_on=()` it is
    a state, as a plant's output is, and a loop may be cut there.
    """
    names = [depends_on] if isinstance(depends_on, str) else depends_on
    direct = None if names is None else frozenset(names)
    return _Declaration("output", start, unit, shape, type, description, direct)


def Parameter(  # noqa: N802
    start: Any = None,
    *,
    unit: str = "",
    shape: Shape | None = None,
    type: type | None = None,
    description: str = "",
    tunable: bool = True,
) -> Any:
    """Declare a parameter, as for `Input`. Say `tunable=False` if only `setup` reads it."""
    return _Declaration("parameter", start, unit, shape, type, description, tunable=tunable)


class Block:
    """A component in Python. Declare variables in the class body; they become plain attributes.

    The host calls `setup`, then `initialize`, then `step` once a sample, then `terminate`. Before
    `setup` it provides `rng`, the block's own random generator, and `period`, its sample time. A
    block whose methods read `period` keeps that rate under algorithms that vary the step.
    """

    _declarations: ClassVar[dict[str, _Declaration]] = {}
    rng: np.random.Generator
    period: float

    def __init_subclass__(cls) -> None:
        own = {name: d for name, d in vars(cls).items() if isinstance(d, _Declaration)}
        for name in own:
            if hasattr(Block, name) or name in Block.__annotations__:
                raise InputError(f"{cls.__name__}.{name}: Block uses that name. Choose another.")
            delattr(cls, name)  # Instances then hold plain attributes, which Python reads fastest.
        inherited = [getattr(base, "_declarations", {}) for base in reversed(cls.__bases__)]
        cls._declarations = {n: d for table in (*inherited, own) for n, d in table.items()}
        for name in cls._declarations.keys() & vars(cls).keys():  # `tau = 5.0`: a new start value
            old = cls._declarations[name]
            shape = (
                old.dimensions if old.shape is None and np.ndim(vars(cls)[name]) == 0 else old.shape
            )
            changes = {"start": vars(cls)[name], "kind": old.python_type, "shape": shape}
            cls._declarations[name] = dataclasses.replace(old, **changes)
            delattr(cls, name)

    def setup(self) -> None:
        """Called once, with the parameters set: check them, and create the block's state."""

    def initialize(self, t: float) -> None:
        """Set the first outputs from the first inputs. Called again if those inputs change."""

    def compute_outputs(self, t: float) -> None:
        """Set outputs as a pure function of inputs and state. Optional.

        A block that defines it is continuous, like an FMU: it is called whenever outputs are read,
        and the block can take part in an algebraic loop.
        """

    def step(self, t: float, dt: float) -> None:
        """Advance from `t` to `t + dt`, with the inputs as they are at `t`."""

    def terminate(self) -> None:
        """Called once, when the run has finished."""

    def log(self, message: object, kind: str = "log") -> None:
        """Add a line to the result's events."""
        self._log(str(kind), str(message))

    def save_state(self) -> Any:
        """A copy of every attribute. Override the pair if some cannot be copied or pickled."""
        return copy.deepcopy({name: v for name, v in vars(self).items() if name != "_log"})

    def restore_state(self, state: Any) -> None:
        for name in vars(self).keys() - {"_log"}:
            delattr(self, name)
        vars(self).update(copy.deepcopy(state))

    _log: Callable[[str, str], None]

    @classmethod
    def create(cls, period: float, seed: int = 0, /, **parameters: Any) -> Any:
        """A block that is set up and ready to be stepped by hand, as in a unit test."""
        interface = describe_block(cls, parameters)
        values: dict[str, Any] = {}
        for name, value in parameters.items():
            assign(values, interface, name, value)
        block = new_block(cls, interface, period, np.random.default_rng(seed), _log_nowhere)
        vars(block).update(values)
        block.setup()
        return block


def _log_nowhere(kind: str, message: str) -> None:
    """Unlike a lambda, it can be pickled with a block that another block holds."""


def new_block(
    kind: type[Block],
    interface: Interface,
    period: float,
    rng: np.random.Generator,
    log: Callable[[str, str], None],
) -> Block:
    """An instance holding its start values, not yet set up."""
    block = kind()
    for variable in interface.variables.values():
        setattr(block, variable.name, copy.copy(variable.start))
    block.period, block.rng, block._log = period, rng, log
    return block


def describe_block(kind: type[Block], parameters: Mapping[str, Any]) -> Interface:
    """The interface of a block class. `parameters` fix its named dimensions."""
    lengths = frozenset(_named_lengths(kind._declarations, parameters).items())
    return _describe(cast(Hashable, kind), lengths)


@functools.lru_cache(maxsize=512)
def _describe(kind: type[Block], named_lengths: frozenset[tuple[str, int]]) -> Interface:
    declarations, lengths = kind._declarations, dict(named_lengths)
    inputs = [name for name, each in declarations.items() if each.causality == "input"]
    problems = Problems(kind.__name__)
    variables = {}
    for name, declared in declarations.items():
        with problems.about(name):
            for source in sorted((declared.depends_on or set()) - set(inputs)):
                raise InputError(f"there is no input '{source}'. {suggest(source, inputs)}")
            variables[name] = _variable(name, declared, lengths)
    problems.raise_any()
    continuous = kind.compute_outputs is not Block.compute_outputs
    capabilities = Capability.VARIABLE_STEP | Capability.SAVE_STATE | Capability.SERIALIZE_STATE
    return Interface(
        variables,
        capabilities | Capability.INSTANT_OUTPUTS if continuous else capabilities,
        "continuous" if continuous else "sampled",
        (kind.__doc__ or "").strip().partition("\n")[0],
        periodic=_reads_period(kind),
    )


def _reads_period(kind: type[Block]) -> bool:
    methods = (each for base in kind.__mro__ for each in vars(base).values())
    return any("period" in each.__code__.co_names for each in methods if hasattr(each, "__code__"))


def _variable(name: str, declared: _Declaration, lengths: Mapping[str, int]) -> Variable:
    if declared.python_type not in _FMI_TYPES:
        raise InputError("its type must be float, int, bool or str.")
    for dimension in declared.dimensions:
        if isinstance(dimension, str) and dimension not in lengths:
            raise InputError(f"no parameter gives the dimension '{dimension}' a length.")
    shape = tuple(lengths[n] if isinstance(n, str) else n for n in declared.dimensions)
    resized = any(isinstance(n, str) for n in declared.dimensions)
    outgrown = resized and np.shape(declared.start) not in (shape, ())
    variable = Variable(
        name=name,
        causality=declared.causality,
        type=_FMI_TYPES[declared.python_type],
        shape=shape,
        unit=declared.unit,
        description=declared.description,
        start=None if outgrown else declared.start,
        variability="fixed" if name in lengths else declared.variability,
        depends_on=declared.depends_on,
        settable=True,
    )
    check_size("it", variable.size)
    return dataclasses.replace(variable, start=start_value(variable))


def _named_lengths(
    declarations: Mapping[str, _Declaration], parameters: Mapping[str, Any]
) -> dict[str, int]:
    names = {n for each in declarations.values() for n in each.dimensions if isinstance(n, str)}
    defaults = {n: each.start for n, each in declarations.items() if each.causality == "parameter"}
    lengths: dict[str, int] = {}
    for values in (parameters, defaults) if names else ():
        for name in (name for name in defaults if name in values):
            if name in names and isinstance(values[name], int) and values[name] >= 0:
                lengths.setdefault(name, values[name])
            given = np.asarray(values[name], dtype=object).shape
            for dimension, length in zip(declarations[name].dimensions, given, strict=False):
                if isinstance(dimension, str):
                    lengths.setdefault(dimension, length)
    return lengths
