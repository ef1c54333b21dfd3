"""Reading SSP 1.0 and 2.0 (System Structure and Parameterization) as a flat `System`.

package (find the files) -> hierarchy (systems, parts and links) -> bindings (.ssv and .ssm)
                         -> flattening (trace each link to its origin) -> reader
"""

from pycosim.system.ssp.reader import read_ssp

__all__ = ["read_ssp"]
