"""Modelica to FMU.

    sources -> frontend (rumoca) -> syntax -> lowering (CasADi) -> index_reduction -> sorting
            -> program -> codegen + description -> archive, with the C of runtime/

Importing this package is cheap: CasADi and rumoca load only when a model must be compiled.
"""

from pycosim.modelica.build import PLATFORMS, build_fmu
from pycosim.modelica.sources import source_files
from pycosim.modelica.structure import ModelStructure, StructuralEquation, model_structure

__all__ = [
    "PLATFORMS",
    "ModelStructure",
    "StructuralEquation",
    "build_fmu",
    "model_structure",
    "source_files",
]
