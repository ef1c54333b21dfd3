"""A flattened model as plain data: what the front end hands to the rest of the compiler."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, is_dataclass
from pathlib import Path

from pycosim.support.errors import InputError


@dataclass(frozen=True)
class Location:
    path: Path
    line: int
    text: str
    """The source text, on one line."""

    def __str__(self) -> str:
        return f"{self.path}:{self.line}"

    def error(self, problem: str) -> InputError:
        return InputError(f"{self}: {problem}")


@dataclass(frozen=True)
class Literal:
    value: bool | int | float | str


@dataclass(frozen=True)
class Reference:
    """`a[i].b[2]`, as the names and subscripts of its parts."""

    parts: tuple[tuple[str, Subscripts], ...]


@dataclass(frozen=True)
class Operation:
    """An operator or built-in function, by its Modelica spelling.

    `{}` makes an array, `[,]` and `[;]` concatenate, `:` makes a range and `()` a list of outputs.
    """

    operator: str
    operands: tuple[Expression, ...]


@dataclass(frozen=True)
class Call:
    function: int
    """The key in `FlatModel.functions`."""
    arguments: tuple[Expression, ...]
    named: tuple[tuple[str, Expression], ...]


@dataclass(frozen=True)
class Choice:
    condition: Expression
    then: Expression
    otherwise: Expression


@dataclass(frozen=True)
class Comprehension:
    element: Expression
    index: str
    values: Expression


@dataclass(frozen=True)
class Selection:
    """Elements, or a record's field, of a computed value."""

    base: Expression
    selector: Subscripts | str


Expression = Literal | Reference | Operation | Call | Choice | Comprehension | Selection
Subscripts = tuple[Expression | None, ...]
"""`None` stands for a colon."""


@dataclass(frozen=True)
class Assignment:
    targets: tuple[Reference | None, ...]
    value: Expression
    where: Location


@dataclass(frozen=True)
class Assertion:
    condition: Expression
    message: str
    is_warning: bool
    where: Location


@dataclass(frozen=True)
class Branch:
    condition: Expression
    then: tuple[Statement, ...]
    otherwise: tuple[Statement, ...]
    where: Location


@dataclass(frozen=True)
class Loop:
    index: str
    values: Expression
    body: tuple[Statement, ...]
    where: Location


@dataclass(frozen=True)
class While:
    condition: Expression
    body: tuple[Statement, ...]
    where: Location


@dataclass(frozen=True)
class Break:
    where: Location


@dataclass(frozen=True)
class Return:
    where: Location


Statement = Assignment | Assertion | Branch | Loop | While | Break | Return


@dataclass(frozen=True)
class FunctionVariable:
    name: str
    shape: Subscripts
    default: Expression | None
    is_record: bool


@dataclass(frozen=True)
class Function:
    """A function, or with no outputs the constructor of a record."""

    name: str
    inputs: tuple[FunctionVariable, ...]
    outputs: tuple[FunctionVariable, ...]
    locals: tuple[FunctionVariable, ...]
    body: tuple[Statement, ...]
    is_constructor: bool


@dataclass(frozen=True)
class Enumeration:
    name: str
    literals: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Declaration:
    name: str
    path: tuple[tuple[str, tuple[int, ...]], ...]
    """The parts of the name: `(("wheel", (2,)), ("speed", ()))`."""
    type: str
    """Real, Integer, Boolean, String or Enumeration."""
    shape: tuple[int, ...]
    role: str
    """constant, parameter, input, output or local, as seen from outside the model."""
    binding: Expression | None
    binding_text: str
    start: Expression | None
    fixed: tuple[bool, ...]
    """One flag for all elements, or one each."""
    minimum: Expression | None
    maximum: Expression | None
    nominal: Expression | None
    unit: str
    display_unit: str
    quantity: str
    description: str
    enumeration: Enumeration | None
    state_preference: int
    """The rank of `stateSelect`: 0 is never, 4 always."""
    is_final: bool
    is_protected: bool
    where: Location

    @property
    def reference(self) -> Reference:
        return Reference(tuple((name, tuple(map(Literal, at))) for name, at in self.path))

    def is_in(self, target: Reference) -> bool:
        """Whether assigning to `target` changes this variable."""
        return all(
            name == own_name and (not own or not at or at == own)
            for (name, at), (own_name, own) in zip(target.parts, self.reference.parts, strict=False)
        )


@dataclass(frozen=True)
class Equation:
    """`residual = 0`, for the given values of the indices of enclosing loops."""

    residual: Expression
    component: str
    where: Location
    indices: tuple[tuple[str, int], ...] = ()


@dataclass(frozen=True)
class Section:
    """What holds at all times, or what holds at the start."""

    equations: tuple[Equation, ...]
    algorithms: tuple[tuple[Statement, ...], ...]
    assertions: tuple[Assertion, ...]


@dataclass(frozen=True)
class FlatModel:
    name: str
    description: str
    experiment: dict[str, float]
    declarations: dict[str, Declaration]
    continuous: Section
    initial: Section
    functions: dict[int, Function]
    structural: frozenset[str]
    """Parameters whose values have shaped the model."""
    where: Location

    @property
    def component_arrays(self) -> set[str]:
        """The last name of each."""
        return {name for d in self.declarations.values() for name, at in d.path[:-1] if at}


def references_in(node: object) -> list[Reference]:
    """Every reference in any piece of syntax."""
    found = [node] if isinstance(node, Reference) else []
    if is_dataclass(node):
        node = tuple(vars(node).values())
    if isinstance(node, tuple):
        found += [reference for child in node for reference in references_in(child)]
    return found


def names_in(node: object) -> set[str]:
    """The first part of each reference."""
    return {reference.parts[0][0] for reference in references_in(node)}


def targets_in(statements: Iterable[Statement]) -> Iterator[Reference]:
    for statement in statements:
        match statement:
            case Assignment(targets):
                yield from filter(None, targets)
            case Branch(_, then, otherwise):
                yield from targets_in(then + otherwise)
            case Loop(_, _, body) | While(_, body):
                yield from targets_in(body)
