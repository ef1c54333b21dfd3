"""The IGRF field on a circular orbit, as a Fourier series that is computed once and cached.

The field is a sum of spherical harmonics up to degree 13. In the orbit frame it is therefore a
trigonometric polynomial of that degree in two angles: the argument of latitude and the longitude
of the ascending node. 27 × 27 samples determine it exactly, for every phase and time of day.
"""

from datetime import date, datetime
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pycosim.support.cache import cached_folder, digest

Array = NDArray[np.float64]
Series = NDArray[np.complex128]

FIRST_DAY, LAST_DAY = date(1900, 1, 1), date(2030, 1, 1)
_MODEL = "IGRF14"
_SAMPLES = 27  # Odd, so that none falls on a pole, where east is undefined.
_HARMONICS = np.fft.fftfreq(_SAMPLES, 1 / _SAMPLES)


def orbit_axes(inclination: float, node: Array, latitude_argument: Array) -> Array:
    """Rows x (velocity), y and z (nadir) of the orbit frame, in the frame that measures `node`."""
    node, argument = np.broadcast_arrays(node, latitude_argument)
    ascending = np.stack([np.cos(node), np.sin(node), np.zeros_like(node)], axis=-1)
    normal = np.sin(inclination) * np.cross(ascending, [0, 0, 1]) + [0, 0, np.cos(inclination)]
    ahead = np.cross(normal, ascending)
    cosine, sine = np.cos(argument)[..., None], np.sin(argument)[..., None]
    zenith = cosine * ascending + sine * ahead
    return np.stack([cosine * ahead - sine * ascending, -normal, -zenith], axis=-2)


@lru_cache(maxsize=32)
def field_series(radius: float, inclination: float, day: date) -> Series:
    """The coefficients for `field_at`. They are kept on disk too: ppigrf is slow to import."""

    def fill(folder: Path) -> None:
        samples = _sample_field(radius, inclination, day)
        np.save(folder / "series.npy", np.fft.fft2(samples, norm="forward"))

    key = digest(_MODEL, repr((float(radius), float(inclination), day)))
    series: Series = np.load(cached_folder("geomagnetism", key, fill) / "series.npy")
    return series


def field_at(series: Series, node_longitude: Array, latitude_argument: Array) -> Array:
    """The field in the orbit frame, in tesla, one row for each pair of angles."""
    around = np.exp(1j * np.outer(node_longitude, _HARMONICS))
    along = np.exp(1j * np.outer(latitude_argument, _HARMONICS))
    field: Array = (around @ series * along).sum(axis=-1).real.T
    return field


def _sample_field(radius: float, inclination: float, day: date) -> Array:
    """The field in the orbit frame, indexed by axis, node longitude and argument of latitude."""
    from ppigrf import ppigrf

    angles = np.linspace(0.0, 2 * np.pi, _SAMPLES, endpoint=False, dtype=np.float64)
    axes = orbit_axes(inclination, angles[:, None], angles)
    up = -axes[..., 2, :]
    colatitude, longitude = np.arccos(up[..., 2]), np.arctan2(up[..., 1], up[..., 0])
    east = np.stack([-np.sin(longitude), np.cos(longitude), np.zeros_like(longitude)], axis=-1)
    components = ppigrf.igrf_gc(
        radius / 1e3,
        np.degrees(colatitude),
        np.degrees(longitude),
        datetime(day.year, day.month, day.day),
        coeff_fn=Path(ppigrf.basepath, f"{_MODEL}.shc"),
    )
    directions = (up, np.cross(east, up), east)
    field = sum(b[0, ..., None] * unit for b, unit in zip(components, directions, strict=True))
    samples: Array = 1e-9 * np.einsum("nuij,nuj->inu", axes, field)
    return samples
