"""The master algorithms. To add one, subclass `Algorithm` in a new file, and list it here."""

from importlib import import_module

from pycosim.master.algorithms.base import Algorithm
from pycosim.support.errors import InputError, suggest

__all__ = ["ALGORITHMS", "Algorithm", "find_algorithm"]

ALGORITHMS = {
    "gauss-seidel": "gauss_seidel:GaussSeidel",
    "jacobi": "jacobi:Jacobi",
    "iterative": "iterative:Iterative",
    "adaptive": "adaptive:Adaptive",
    "ecco": "ecco:Ecco",
}


def find_algorithm(name: str) -> type[Algorithm]:
    if name not in ALGORITHMS:
        raise InputError(f"there is no algorithm '{name}'. {suggest(name, ALGORITHMS)}")
    module, _, kind = ALGORITHMS[name].partition(":")
    found: type[Algorithm] = getattr(import_module(f"{__name__}.{module}"), kind)
    return found
