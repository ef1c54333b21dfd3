"""Spelling the elements of arrays, and matching names to patterns."""

from fnmatch import fnmatchcase

from pycosim.system.variables import split_index


def element_name(name: str, index: tuple[int, ...]) -> str:
    """`m` and (1, 2) give `m[1,2]`, and so do `m[1]` and (2,)."""
    if not index:
        return name
    array, leading = split_index(name)
    return f"{array}[{','.join(map(str, leading + index))}]"


def fits(name: str, pattern: str) -> bool:
    """Only * and ? are special in `pattern`: brackets belong to the names."""
    return fnmatchcase(name, pattern.replace("[", "[[]"))
