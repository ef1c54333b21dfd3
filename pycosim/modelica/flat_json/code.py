"""Reading expressions, statements and functions."""

import re
from collections.abc import Mapping
from typing import Any

from pycosim.modelica import syntax
from pycosim.modelica.outline import unescape
from pycosim.modelica.refusals import unsupported
from pycosim.modelica.sources import SourceFile
from pycosim.modelica.spans import QUOTIENTS, STATEMENT_START, locate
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


class CodeReader:
    def __init__(self, flat: Json, files: Mapping[str, SourceFile], top: Location) -> None:
        """`top` is the location of whatever has none of its own."""
        self._flat = flat
        self._files = {_source_id(path): file for path, file in files.items()}
        self._top = top
        self._definitions = {f["instance_id"]: f["def_id"] for f in flat["functions"].values()}
        self._called_as: dict[int, int] = {}

    def where(self, span: Json, start: re.Pattern[str] | None = None) -> Location:
        if not span or span["source"] not in self._files:
            return self._top
        return locate(self._files[span["source"]], span["start"], start)

    def function(self, node: Json) -> syntax.Function:
        where = self.where(node["span"])
        statements = node["body"]
        if OPAQUE in str(statements[:1]):
            statements = statements[list(map(kind_of, statements)).index("Return") + 1 :]
        body = self.block(statements)
        if external := node["external"]:
            if external["language"] != "builtin":
                file = self._files[node["span"]["source"]]
                offset = file.text.encode().find(b"external", node["span"]["start"])
                raise locate(file, offset, None).error(unsupported("external"))
            operands = tuple(self.expression(a, where) for a in external["args"])
            target = syntax.Reference(((node["outputs"][0]["name"], ()),))
            call = Operation(external["function_name"], operands)
            body = (syntax.Assignment((target,), call, where),)
        inputs, outputs, local_variables = (
            tuple(
                syntax.FunctionVariable(
                    variable["name"],
                    self._shape(variable, where),
                    self.optional(variable["default"], where),
                    variable["type_class"] == "Record",
                )
                for variable in node[group]
            )
            for group in ("inputs", "outputs", "locals")
        )
        return syntax.Function(
            node["name"], inputs, outputs, local_variables, body, node["is_constructor"]
        )

    def _shape(self, variable: Json, where: Location) -> syntax.Subscripts:
        """The sizes written beside a function's variable, then those of its type."""
        own = self._subscripts(variable["shape_expr"], where)
        return own + tuple(map(Literal, variable["effective_type"]["dimensions"][len(own) :]))

    def block(self, nodes: Json) -> tuple[Statement, ...]:
        return tuple(self._statement(node) for node in nodes if kind_of(node) != "Empty")

    def _statement(self, tagged: Json) -> Statement:
        kind, node = kind_and_content(tagged)
        where = self.where(node.get("span"), STATEMENT_START)
        if kind == "Assignment":
            value = self.expression(node["value"], where)
            return syntax.Assignment((self._reference(node["comp"], where),), value, where)
        if kind == "FunctionCall":
            targets = tuple(t and self._reference(t, where) for t in node["outputs"])
            return syntax.Assignment(targets, self._call(node["comp"], node["args"], where), where)
        if kind == "If":
            rest = self.block(node["else_block"] or [])
            for block in reversed(node["cond_blocks"]):
                condition = self.expression(block["cond"], where)
                rest = (syntax.Branch(condition, self.block(block["stmts"]), rest, where),)
            return rest[0]
        if kind == "For":
            body = self.block(node["equations"])
            for index in reversed(node["indices"]):
                values = self.expression(index["range"], where)
                body = (syntax.Loop(index["ident"], values, body, where),)
            return body[0]
        if kind == "While":
            block = node["block"]
            condition = self.expression(block["cond"], where)
            return syntax.While(condition, self.block(block["stmts"]), where)
        if kind == "Assert":
            assertion = self.assertion(node)
            return syntax.Break(where) if assertion.message == BREAK else assertion
        if kind == "Return":
            return syntax.Return(where)
        raise where.error(unsupported(kind.lower()))

    def assertion(self, node: Json) -> syntax.Assertion:
        where = self.where(node.get("span"))
        is_warning = self.optional(node.get("level"), where) == Literal(1)
        condition = self.expression(node["condition"], where)
        return syntax.Assertion(condition, _message(node["message"]), is_warning, where)

    def optional(self, node: Json, where: Location) -> Expression | None:
        return None if node is None else self.expression(node, where)

    def expression(self, tagged: Json, where: Location) -> Expression:
        kind, node = kind_and_content(tagged)

        def read(*nodes: Json) -> tuple[Expression, ...]:
            return tuple(self.expression(child, where) for child in nodes if child is not None)

        match kind:
            case "Literal":
                value_type, value = kind_and_content(node["value"])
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
            Literal(node["value"]) if kind == "Index" else self.optional(node.get("expr"), where)
            for kind, node in map(kind_and_content, nodes or [])
        )

    def _call(self, function: Json, nodes: Json, where: Location) -> Expression:
        arguments, named = [], []
        for node in nodes:
            inner = node.get("FunctionCall")
            if inner and inner["name"]["name"].startswith(_NAMED_ARGUMENT):
                name = inner["name"]["name"].removeprefix(_NAMED_ARGUMENT)
                named.append((name, self.expression(inner["args"][0], where)))
            else:
                arguments.append(self.expression(node, where))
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


def kind_and_content(node: Json) -> tuple[str, Json]:
    return (node, {}) if isinstance(node, str) else next(iter(node.items()))


def kind_of(node: Json) -> str:
    return kind_and_content(node)[0]


def _message(tagged: Json) -> str:
    """The literal parts of an assertion's message, with dots for the computed ones."""
    kind, node = kind_and_content(tagged)
    if kind == "Binary":
        return _message(node["lhs"]) + _message(node["rhs"])
    return unescape(str(kind_and_content(node["value"])[1])) if kind == "Literal" else "..."


def _source_id(path: str) -> int:
    """Spans name their file by the 64-bit FNV-1a hash of its path."""
    number = 0xCBF29CE484222325
    for byte in path.replace("\\", "/").encode():
        number = (number ^ byte) * 0x100000001B3 % 2**64
    return number
