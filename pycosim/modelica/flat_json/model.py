"""Reading the declarations and equations of a flat model."""

import itertools
from collections.abc import Mapping
from dataclasses import replace

from pycosim.modelica import syntax
from pycosim.modelica.connections import CONDITION
from pycosim.modelica.flat_json.code import CodeReader, Json, kind_and_content, kind_of
from pycosim.modelica.outline import ClassText, unescape
from pycosim.modelica.refusals import unsupported
from pycosim.modelica.sources import SourceFile
from pycosim.modelica.spans import BINDING_START, STATEMENT_START
from pycosim.modelica.syntax import Location
from pycosim.modelica.veils import OPAQUE

_STATE_PREFERENCES = ("Never", "Avoid", "Default", "Prefer", "Always")


class FlatReader:
    def __init__(self, flat: Json, files: Mapping[str, SourceFile], model: ClassText) -> None:
        """`files` are keyed by the paths that rumoca read them from."""
        self._flat = flat
        self._model = model
        self._code = CodeReader(flat, files, model.location(0))
        self._types = {number: name for name, number in flat["predefined_types"].items()}

    def read(self) -> syntax.FlatModel:
        flat = self._flat
        for chain in flat["when_chains"]:
            raise self._code.where(_first_span(chain)).error(unsupported("when"))
        declarations = {
            name: self._declaration(node)
            for name, node in flat["variables"].items()
            if CONDITION not in name
        }
        return syntax.FlatModel(
            name=self._model.name,
            description=self._model.description,
            experiment=self._model.experiment,
            declarations=declarations,
            continuous=self._section(""),
            initial=self._section("initial_"),
            functions={
                f["instance_id"]: self._code.function(f)
                for f in flat["functions"].values()
                if f["name"] != OPAQUE
            },
            structural=self._structural(declarations),
            where=self._model.location(0),
        )

    def _structural(self, declarations: dict[str, syntax.Declaration]) -> frozenset[str]:
        names = {
            next((name for name in candidates if name in declarations), "")
            for selection in self._flat.get("parameter_branch_selections", ())
            for candidates in selection["references"]
        }
        for name, node in self._flat["variables"].items():
            if node["evaluate"] and name in declarations and not declarations[name].is_final:
                names.add(name)
        return frozenset(n for n in names if n and declarations[n].role == "parameter")

    def _declaration(self, node: Json) -> syntax.Declaration:
        name, where = node["name"], self._code.where(node["source_span"])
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
            binding_where = self._code.where(span, BINDING_START)
        role = self._role(node, path[0][0], is_part=len(path) > 1)
        return syntax.Declaration(
            name=name,
            path=path,
            type=type_name,
            shape=tuple(node["dims"]),
            role=role,
            binding=self._code.optional(node["binding"], where),
            binding_text=binding_where.text,
            start=self._code.optional(node["start"], where),
            fixed=tuple(node["fixed"] or [role == "parameter"]),
            minimum=self._code.optional(node["min"], where),
            maximum=self._code.optional(node["max"], where),
            nominal=self._code.optional(node["nominal"], where),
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
        variability, causality = kind_of(node["variability"]), kind_of(node["causality"])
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
            tuple(self._code.block(a["statements"]) for a in self._flat[f"{prefix}algorithms"]),
            tuple(map(self._code.assertion, self._flat[f"{prefix}assert_equations"])),
        )

    def _equation(self, node: Json, residual: Json) -> syntax.Equation:
        where = self._code.where(node["span"], STATEMENT_START)
        if where.text.startswith("for "):
            where = self._code.where(_leftmost_span(residual), STATEMENT_START)
        kind, origin = kind_and_content(node["origin"])
        if text := {
            "FlowSum": "{description}",
            "Connection": "{lhs} = {rhs}",
            "UnconnectedFlow": "{variable} = 0",
        }.get(kind):
            where = Location(where.path, where.line, text.format(**origin))
        component = origin.get("component", "") if isinstance(origin, dict) else ""
        return syntax.Equation(self._code.expression(residual, where), component, where)


def record_ranks(flat: Json) -> set[tuple[str, int]]:
    """The last name of each component that is a record, and its number of dimensions."""
    records = (
        (r["component_ref"]["parts"][-1], r["dims"]) for r in flat["record_instances"].values()
    )
    return {(part["ident"], len(part["subs"] or dims)) for part, dims in records}


def _first_span(node: Json) -> Json:
    if isinstance(node, dict) and "span" in node:
        return node["span"]
    children = node.values() if isinstance(node, dict) else node if isinstance(node, list) else []
    return next(filter(None, map(_first_span, children)), None)


def _is_placeholder(equation: Json) -> bool:
    """Most equations of a regular loop read `der(x[4]) = 0`, with the loop's span on the zero."""
    right_side = equation["residual"].get("Binary", {}).get("rhs")
    zero = {"Literal": {"value": {"Real": 0.0}, "span": equation["span"]}}
    return kind_of(equation["origin"]) == "ComponentEquation" and right_side == zero


def _leftmost_span(tagged: Json) -> Json:
    if tagged is None:
        return None
    kind, node = kind_and_content(tagged)
    return _leftmost_span(node["lhs"]) if kind == "Binary" else node.get("span")
