"""Units, enumerations and transformations, which connections and parameter mappings share."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from pycosim.support.errors import InputError, suggest
from pycosim.support.xml import Element
from pycosim.system.ssp.elements import attribute, boolean, children, first, tag
from pycosim.system.units import Conversion, base_unit, conversion
from pycosim.system.variables import BaseUnit

SI_UNITS = ("kg", "m", "s", "A", "K", "mol", "cd")


class Unit(NamedTuple):
    name: str = ""
    base: BaseUnit | None = None

    @property
    def known(self) -> bool:
        try:
            return bool(self.base or base_unit(self.name))
        except InputError:
            return False

    def to(self, other: "Unit") -> Conversion:
        return conversion(self.name, other.name, self.base, other.base)


class Definitions:
    """The units and enumerations of an SSP file."""

    def __init__(self, root: Element, enclosing: "Definitions | None" = None) -> None:
        self._units: dict[str, BaseUnit] = dict(enclosing._units) if enclosing else {}
        for unit in children(root, "Units", "Unit"):
            # Tools write an empty BaseUnit for a unit that they know nothing about.
            if (base := first(unit, "BaseUnit")) is not None and base.attrib:
                self._units[unit.get("name")] = BaseUnit(
                    tuple(attribute(base, name, float, "0") for name in SI_UNITS),
                    attribute(base, "factor", float, "1") or 1.0,
                    attribute(base, "offset", float, "0"),
                )
        self.enumerations: dict[str, dict[str, int]] = {
            enumeration.get("name"): {
                item.get("name"): attribute(item, "value", int)
                for item in children(enumeration, "Item")
            }
            for enumeration in children(root, "Enumerations", "Enumeration")
        }

    def unit(self, name: str) -> Unit:
        return Unit(name.strip("[] "), self._units.get(name))


def item_value(item: Any, items: Mapping[str, int]) -> Any:
    """The number of an enumeration's item. Anything else stays as it is."""
    if not isinstance(item, str):
        return item
    if item in items:
        return items[item]
    if item.isdecimal():
        return int(item)
    raise InputError(f"the enumeration has no item '{item}'. {suggest(item, items)}")


class Transformation(NamedTuple):
    """What a connection or mapping does: convert the unit, then scale or look up."""

    convert: bool = True
    linear: Conversion = Conversion()
    lookup: Mapping[Any, Any] = {}


def read_transformation(element: Element) -> Transformation:
    convert = not attribute(element, "suppressUnitConversion", boolean, "false")
    for child in element:
        if tag(child) == "LinearTransformation":
            factor = attribute(child, "factor", float, "1")
            return Transformation(
                convert, Conversion(factor, attribute(child, "offset", float, "0"))
            )
        if tag(child).endswith("MappingTransformation"):
            parse: Any = {"B": boolean, "I": int}.get(tag(child)[0], str)
            lookup = {
                attribute(entry, "source", parse): attribute(entry, "target", parse)
                for entry in children(child, "MapEntry")
            }
            return Transformation(convert, lookup=lookup)
    return Transformation(convert)


def chain(earlier: Conversion, later: Conversion) -> Conversion:
    return Conversion(later.gain * earlier.gain, later.gain * earlier.offset + later.offset)
