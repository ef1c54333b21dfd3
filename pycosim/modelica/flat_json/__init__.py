"""Reading the JSON of rumoca 0.10.2's flat model. Nothing outside knows that format."""

from pycosim.modelica.flat_json.code import Json
from pycosim.modelica.flat_json.model import FlatReader, record_ranks

__all__ = ["FlatReader", "Json", "record_ranks"]
