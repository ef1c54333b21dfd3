"""Running one plant by itself."""

from pycosim import System, simulate

LEVELS = ["ideal", "detailed"]


def alone(family, stop_time, step, level="ideal", **parameters):
    """The times and the result of a system that holds only the component `plant`."""
    system = System().configure(stop_time=stop_time, step=step)
    result = simulate(system.add("plant", model=family, fidelity=level, parameters=parameters))
    return result.time("plant"), result
