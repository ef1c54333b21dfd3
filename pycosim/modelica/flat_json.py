"""Reading the JSON of rumoca 0.10.2's flat model. No other module knows that format."""

import itertools
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pycosim.modelica import syntax
from pycosim.modelica.outline import ClassText, unescape
from pycosim.modelica.refusals import unsupported
from pycosim.modelica.sources import SourceFile
from pycosim.modelica.spans import BINDING_START, QUOTIENTS, STATEMENT_START, locate
from pycosim.modelica.syntax import Expression, Literal, Location, Operation, Statement
from pycosim.modelica.veils import BREAK, OPAQUE

Json = Any

_OPERATORS = {
    "Add": "+",
    "Sub": "-",
    "Mul": "*",
    "Div": "/",
    "Exp": "^",
    "And": "and",
    "Or": "or",
    "AddElem": ".+",
    "SubElem": ".-",
    "MulElem": ".*",
    "DivElem": "./",
    "ExpElem": ".^",
    "Eq": "==",
    "Neq": "<>",
    "Lt": "<",
    "Le": "<=",
    "Gt": ">",
    "Ge": ">=",
    "Not": "not",
    "Minus": "negative",
    "DotMinus": "negative",
    "Plus": "positive",
    "DotPlus": "positive",
    "Array": "{}",
    "Horizontal": "[,]",
    "Vertical": "[;]",
}
_MARK_OPERAND = Operation("negative", (Literal(7),))
_NAMED_ARGUMENT = "__rumoca_named_arg__."
_STATE_PREFERENCES = ("Never", "Avoid", "Default", "Prefer", "Always")


class FlatReader:
    def __init__(self, flat: Json, files: Mapping[str, SourceFile], model: ClassText) -> None:
        """`files` are keyed by the paths that rumoca read them from."""
        self._flat = flat
        self._model = model
        self._files = {_source_id(path): file for path, file in files.items()}
        self._types = {number: name for name, number in flat["predefined_types"].items()}
        self._top = model.location(0)
        self._definitions = {f["instance_id"]: f["def_id"] for f in flat["functions"].values()}
        self._called_as: dict[int, int] = {}

    def read(self) -> syntax.FlatModel:
        flat = self._flat
        for chain in flat["when_chains"]:
            raise self._where(_first_span(chain)).error(unsupported("when"))
        declarations = {name: self._declaration(node) for name, node in flat["variables"].items()}
        return syntax.FlatModel(
            name=self._model.name,
            description=self._model.description,
            experiment=self._model.experiment,
            declarations=declarations,
            continuous=self._section(""),
            initial=self._section("initial_"),
            functions={
                f["instance_id"]: self._function(f)
                for f in flat["functions"].values()
                if f["name"] != OPAQUE
            },
            structural=self._structural(declarations),
            where=self._top,
        )

    def _where(self, span: Json, start: re.Pattern[str] | None = None) -> Location:
        if not span or span["source"] not in self._files:
            return self._top
        return locate(self._files[span["source"]], span["start"], start)

    def _structural(self, declarations: dict[str, syntax.Declaration]) -> frozenset[str]:
        names = {
            next((name for name in candidates if name in declarations), "")
            for selection in self._flat.get("parameter_branch_selections", ())
            for candidates in selection["references"]
        }
        for name, node in self._flat["variables"].items():
            if node["evaluate"] and not declarations[name].is_final:
                names.add(name)
        return frozenset(n for n in names if n and declarations[n].role == "parameter")

    def _declaration(self, node: Json) -> syntax.Declaration:
        name, where = node["name"], self._where(node["source_span"])
        if node["stream"]:
            raise where.error(unsupported("stream"))
        canonical = self._flat["effective_types"][str(node["type_id"])]["canonical_type"]
        type_name = self._types.get(canonical, "").capitalize()
        enumeration = None
        if canonical in self._flat["enumeration_type_roots"]:
            enumeration = self._enumeration(self._flat["variable_type_names"][name])
            type_name = "Enumeration" if enumeration else "Integer"
        if type_name in ("", "Clock"):
            raise where.error(unsupported(self._flat["variable_type_names"][name]))
        path = tuple(
            (part["ident"], tuple(index["Index"]["value"] for index in part["subs"]))
            for part in node["component_ref"]["parts"]
        )
        binding_where = where
        if span := _leftmost_span(node["binding"]):
            binding_where = self._where(span, BINDING_START)
        role = self._role(node, path[0][0], is_part=len(path) > 1)
        return syntax.Declaration(
            name=name,
            path=path,
            type=type_name,
            shape=tuple(node["dims"]),
            role=role,
            binding=self._optional(node["binding"], where),
            binding_text=binding_where.text,
            start=self._optional(node["start"], where),
            fixed=tuple(node["fixed"] or [role == "parameter"]),
            minimum=self._optional(node["min"], where),
            maximum=self._optional(node["max"], where),
            nominal=self._optional(node["nominal"], where),
            unit=node["unit"] or "",
            display_unit=node["display_unit"] or "",
            quantity=node["quantity"] or "",
            description=unescape(node["description"] or ""),
            enumeration=enumeration,
            state_preference=_STATE_PREFERENCES.index(node["state_select"]),
            is_final=self._flat["variable_final_flags"].get(name, False),
            is_protected=node["is_protected"],
            where=where,
        )

    def _role(self, node: Json, outermost: str, *, is_part: bool) -> str:
        variability, causality = _tag(node["variability"]), _tag(node["causality"])
        if variability in ("Constant", "Parameter"):
            return variability.lower()
        ports = (*self._flat["top_level_connectors"], *self._flat["record_instances"])
        is_port = not is_part or any(port.partition("[")[0] == outermost for port in ports)
        if causality != "Empty" and is_port and not node["is_protected"]:
            return causality.lower()
        return "local"

    def _enumeration(self, type_name: str) -> syntax.Enumeration | None:
        """None if the name, which may be a short one, fits several types."""
        types: dict[str, dict[int, str]] = {}
        for literal, ordinal in self._flat["enum_literal_ordinals"].items():
            owner, _, name = literal.rpartition(".")
            if f".{owner}".endswith(f".{type_name}"):
                types.setdefault(owner, {}).setdefault(ordinal, name.strip("'"))
        choices = {tuple(name for _, name in sorted(t.items())) for t in types.values()}
        return syntax.Enumeration(max(types, key=len), *choices) if len(choices) == 1 else None

    def _section(self, prefix: str) -> syntax.Section:
        nodes = self._flat[f"{prefix}equations"]
        equations = [self._equation(node, node["residual"]) for node in nodes]
        placeholders = {row for row, node in enumerate(nodes) if _is_placeholder(node)}
        for family in self._flat[f"{prefix}structured_equations"]:
            # The other binders run over the elements of one array equation.
            loops = [
                b for b in family["domain"]["binders"] if not b["display_name"].startswith("__")
            ]
            ranges = [
                range(b["lower"], b["upper"] + (1 if b["step"] > 0 else -1), b["step"])
                for b in loops
            ]
            members = range(family["equations_per_point"])
            points = itertools.product(itertools.product(*ranges), members)
            for row, (point, member) in enumerate(points, family["first_equation_index"]):
                indices = tuple(zip((b["display_name"] for b in loops), point, strict=True))
                if row in placeholders:
                    placeholders.remove(row)
                    equation = self._equation(nodes[row], family["template"]["body"][member])
                    equations[row] = replace(equation, indices=indices)
                elif row < len(equations) and not equations[row].indices:
                    equations[row] = replace(equations[row], indices=indices)
        for row in placeholders:
            raise equations[row].where.error("the front end lost this loop. Write it with arrays.")
        return syntax.Section(
            tuple(equations),
            tuple(self._block(a["statements"]) for a in self._flat[f"{prefix}algorithms"]),
            tuple(map(self._assertion, self._flat[f"{prefix}assert_equations"])),
        )

    def _equation(self, node: Json, residual: Json) -> syntax.Equation:
        where = self._where(node["span"], STATEMENT_START)
        if where.text.startswith("for "):
            where = self._where(_leftmost_span(residual), STATEMENT_START)
        kind, origin = _tagged(node["origin"])
        if text := {
            "FlowSum": "{description}",
            "Connection": "{lhs} = {rhs}",
            "UnconnectedFlow": "{variable} = 0",
        }.get(kind):
            where = Location(where.path, where.line, text.format(**origin))
        component = origin.get("component", "") if isinstance(origin, dict) else ""
        return syntax.Equation(self._expression(residual, where), component, where)

    def _function(self, node: Json) -> syntax.Function:
        where = self._where(node["span"])
        statements = node["body"]
        if OPAQUE in str(statements[:1]):
            statements = statements[list(map(_tag, statements)).index("Return") + 1 :]
        body = self._block(statements)
        if external := node["external"]:
            if external["language"] != "builtin":
                file = self._files[node["span"]["source"]]
                offset = file.text.encode().find(b"external", node["span"]["start"])
                raise locate(file, offset, None).error(unsupported("external"))
            operands = tuple(self._expression(a, where) for a in external["args"])
            target = syntax.Reference(((node["outputs"][0]["name"], ()),))
            call = Operation(external["function_name"], operands)
            body = (syntax.Assignment((target,), call, where),)
        inputs, outputs, local_variables = (
            tuple(
                syntax.FunctionVariable(
                    variable["name"],
                    self._subscripts(variable["shape_expr"], where),
                    self._optional(variable["default"], where),
                    variable["type_class"] == "Record",
                )
                for variable in node[group]
            )
            for group in ("inputs", "outputs", "locals")
        )
        return syntax.Function(
            node["name"], inputs, outputs, local_variables, body, node["is_constructor"]
        )

    def _block(self, nodes: Json) -> tuple[Statement, ...]:
        return tuple(self._statement(node) for node in nodes if _tag(node) != "Empty")

    def _statement(self, tagged: Json) -> Statement:
        kind, node = _tagged(tagged)
        where = self._where(node.get("span"), STATEMENT_START)
        if kind == "Assignment":
            value = self._expression(node["value"], where)
            return syntax.Assignment((self._reference(node["comp"], where),), value, where)
        if kind == "FunctionCall":
            targets = tuple(t and self._reference(t, where) for t in node["outputs"])
            return syntax.Assignment(targets, self._call(node["comp"], node["args"], where), where)
        if kind == "If":
            rest = self._block(node["else_block"] or [])
            for block in reversed(node["cond_blocks"]):
                condition = self._expression(block["cond"], where)
                rest = (syntax.Branch(condition, self._block(block["stmts"]), rest, where),)
            return rest[0]
        if kind == "For":
            body = self._block(node["equations"])
            for index in reversed(node["indices"]):
                values = self._expression(index["range"], where)
                body = (syntax.Loop(index["ident"], values, body, where),)
            return body[0]
        if kind == "While":
            block = node["block"]
            condition = self._expression(block["cond"], where)
            return syntax.While(condition, self._block(block["stmts"]), where)
        if kind == "Assert":
            assertion = self._assertion(node)
            return syntax.Break(where) if assertion.message == BREAK else assertion
        if kind == "Return":
            return syntax.Return(where)
        raise where.error(unsupported(kind.lower()))

    def _assertion(self, node: Json) -> syntax.Assertion:
        where = self._where(node.get("span"))
        is_warning = self._optional(node.get("level"), where) == Literal(1)
        condition = self._expression(node["condition"], where)
        return syntax.Assertion(condition, _message(node["message"]), is_warning, where)

    def _optional(self, node: Json, where: Location) -> Expression | None:
        return None if node is None else self._expression(node, where)

    def _expression(self, tagged: Json, where: Location) -> Expression:
        kind, node = _tagged(tagged)

        def read(*nodes: Json) -> tuple[Expression, ...]:
            return tuple(self._expression(child, where) for child in nodes if child is not None)

        match kind:
            case "Literal":
                value_type, value = _tagged(node["value"])
                return Literal(float(value) if value_type == "Real" else value)
            case "VarRef":
                return self._variable(node, where)
            case "Binary" | "Unary":
                return Operation(_OPERATORS[node["op"]], read(node.get("lhs"), node["rhs"]))
            case "BuiltinCall":
                name, operands = node["function"], read(*node["args"])
                if name == "Smooth" and operands[0] == _MARK_OPERAND:
                    return Operation("der", operands[1:])
                return Operation(name[0].lower() + name[1:], operands)
            case "FunctionCall":
                return self._call(node["name"], node["args"], where)
            case "If":
                [result] = read(node["else_branch"])
                for branch in reversed(node["branches"]):
                    condition, then = read(*branch)
                    result = syntax.Choice(condition, then, result)
                return result
            case "Array":
                return Operation(_OPERATORS[node["kind"]], read(*node["elements"]))
            case "Tuple":
                return Operation("()", read(*node["elements"]))
            case "Empty":
                return Operation("()", ())
            case "Range":
                return Operation(":", read(node["start"], node["end"], node["step"]))
            case "ArrayComprehension" if not node.get("filter"):
                [result] = read(node["expr"])
                # The last iterator of `{e for i in .., j in ..}` is the first dimension.
                for index in node["indices"]:
                    result = syntax.Comprehension(result, index["name"], *read(index["range"]))
                return result
            case "Index":
                [base] = read(node["base"])
                return syntax.Selection(base, self._subscripts(node["subscripts"], where))
            case "FieldAccess":
                return syntax.Selection(read(node["base"])[0], node["field"])
            case "StringConversion":
                return Literal("")
        raise where.error(unsupported(where.text))

    def _variable(self, node: Json, where: Location) -> Expression:
        name = node["name"]["name"]
        variables, ordinals = self._flat["variables"], self._flat["enum_literal_ordinals"]
        if name in ordinals and name not in variables:
            return Literal(ordinals[name])
        parts = variables.get(name, node["name"])["component_ref"]
        reference = self._reference(parts, where) if parts else syntax.Reference(((name, ()),))
        if subscripts := self._subscripts(node["subscripts"], where):
            return syntax.Selection(reference, subscripts)
        return reference

    def _reference(self, node: Json, where: Location) -> syntax.Reference:
        return syntax.Reference(
            tuple((part["ident"], self._subscripts(part["subs"], where)) for part in node["parts"])
        )

    def _subscripts(self, nodes: Json, where: Location) -> syntax.Subscripts:
        return tuple(
            Literal(node["value"]) if kind == "Index" else self._optional(node.get("expr"), where)
            for kind, node in map(_tagged, nodes or [])
        )

    def _call(self, function: Json, nodes: Json, where: Location) -> Expression:
        arguments, named = [], []
        for node in nodes:
            inner = node.get("FunctionCall")
            if inner and inner["name"]["name"].startswith(_NAMED_ARGUMENT):
                name = inner["name"]["name"].removeprefix(_NAMED_ARGUMENT)
                named.append((name, self._expression(inner["args"][0], where)))
            else:
                arguments.append(self._expression(node, where))
        resolved = function["resolved_function"] or self._flat["functions"].get(function["name"])
        if quotient := QUOTIENTS.get(function["name"].lstrip(".")):
            return Operation(quotient, tuple(arguments))
        if resolved is None:
            return Operation(function["name"], tuple(arguments))
        if parts := (function["component_ref"] or {}).get("parts"):
            # rumoca can take one function for another of the same short name.
            meant, found = parts[-1]["def_id"], self._definitions[resolved["instance_id"]]
            if self._called_as.setdefault(found, meant) != meant:
                raise where.error(
                    f"two functions are called '{parts[-1]['ident']}', and the front end cannot "
                    "tell them apart. Rename one, or call each by its full name."
                )
        return syntax.Call(resolved["instance_id"], tuple(arguments), tuple(named))


def record_ranks(flat: Json) -> set[tuple[str, int]]:
    """The last name of each component that is a record, and its number of dimensions."""
    records = (
        (r["component_ref"]["parts"][-1], r["dims"]) for r in flat["record_instances"].values()
    )
    return {(part["ident"], len(part["subs"] or dims)) for part, dims in records}


def _tagged(node: Json) -> tuple[str, Json]:
    return (node, {}) if isinstance(node, str) else next(iter(node.items()))


def _tag(node: Json) -> str:
    return _tagged(node)[0]


def _first_span(node: Json) -> Json:
    if isinstance(node, dict) and "span" in node:
        return node["span"]
    children = node.values() if isinstance(node, dict) else node if isinstance(node, list) else []
    return next(filter(None, map(_first_span, children)), None)


def _is_placeholder(equation: Json) -> bool:
    """Most equations of a regular loop read `der(x[4]) = 0`, with the loop's span on the zero."""
    right_side = equation["residual"].get("Binary", {}).get("rhs")
    zero = {"Literal": {"value": {"Real": 0.0}, "span": equation["span"]}}
    return _tag(equation["origin"]) == "ComponentEquation" and right_side == zero


def _leftmost_span(tagged: Json) -> Json:
    if tagged is None:
        return None
    kind, node = _tagged(tagged)
    return _leftmost_span(node["lhs"]) if kind == "Binary" else node.get("span")


def _message(tagged: Json) -> str:
    """The literal parts of an assertion's message, with dots for the computed ones."""
    kind, node = _tagged(tagged)
    if kind == "Binary":
        return _message(node["lhs"]) + _message(node["rhs"])
    return unescape(str(_tagged(node["value"])[1])) if kind == "Literal" else "..."


def _source_id(path: str) -> int:
    """Spans name their file by the 64-bit FNV-1a hash of its path."""
    number = 0xCBF29CE484222325
    for byte in path.replace("\\", "/").encode():
        number = (number ^ byte) * 0x100000001B3 % 2**64
    return number
