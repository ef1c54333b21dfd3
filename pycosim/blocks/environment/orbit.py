"""A circular Earth orbit, with the sun and the magnetic field seen from it."""

import math
from datetime import UTC, datetime, timedelta

import numpy as np

from pycosim.blocks._checks import require_positive
from pycosim.blocks.environment import _geomagnetism as geomagnetism
from pycosim.blocks.environment._geomagnetism import Array
from pycosim.components.block import Block, Output, Parameter
from pycosim.support.errors import InputError

__all__ = ["Orbit"]

_EARTH_RADIUS = 6378137.0
_GRAVITATIONAL_PARAMETER = 3.986004418e14
_J2000 = datetime(2000, 1, 1, 12, tzinfo=UTC)
_TABLE_SECONDS = 256


class Orbit(Block):
    """A circular Earth orbit: the sun, eclipses and the IGRF-14 magnetic field in the orbit frame.

    The orbit frame has x along the velocity, z towards the Earth's centre and y = z × x. It turns
    at (0, −n, 0), with n = √(μ/r³). The argument of latitude is `phase` + n t, and the plane is
    fixed among the stars. The sun follows the Astronomical Almanac's low-precision formula (0.01°),
    and the Earth's shadow is a cylinder. The field's coefficients are those of the epoch's day.
    Both vectors are tabulated each second and interpolated linearly, within 0.1 nT.
    """

    altitude = Parameter(700e3, unit="m", description="Above the equator", tunable=False)
    inclination = Parameter(math.radians(98), unit="rad", description="i", tunable=False)
    node = Parameter(
        math.radians(4),
        unit="rad",
        description="Right ascension of the ascending node",
        tunable=False,
    )
    phase = Parameter(0.0, unit="rad", description="Argument of latitude at t = 0", tunable=False)
    epoch = Parameter(
        "2013-01-01T00:00:00", description="Date and time at t = 0: ISO 8601, UTC", tunable=False
    )

    field = Output(shape=3, unit="T", description="Magnetic field in the orbit frame")
    sun = Output(shape=3, unit="1", description="Unit vector to the sun in the orbit frame")
    sunlit = Output(True, description="False in the Earth's shadow")
    rate = Output(unit="rad/s", description="Mean motion n")

    def setup(self) -> None:
        require_positive(self, "altitude")
        if not 0 <= self.inclination <= math.pi:
            raise InputError(
                f"inclination must lie between 0 and π rad, not {self.inclination}. "
                'Write degrees as "98 deg".'
            )
        epoch = _parse_epoch(self.epoch)
        radius = _EARTH_RADIUS + self.altitude
        self.rate = math.sqrt(_GRAVITATIONAL_PARAMETER / radius**3)
        self._epoch_days = (epoch - _J2000) / timedelta(days=1)
        self._shadow_cosine = math.sqrt(1 - (_EARTH_RADIUS / radius) ** 2)
        self._series = geomagnetism.field_series(radius, self.inclination, epoch.date())
        self._table_start = -math.inf

    def initialize(self, t: float) -> None:
        self.step(t, self.period)

    def step(self, t: float, dt: float) -> None:
        if not 0 <= t - self._table_start < _TABLE_SECONDS:
            self._tabulate(math.floor(t))
        second = int(t - self._table_start)
        late = t - self._table_start - second
        bx, by, bz, sx, sy, sz, dbx, dby, dbz, dsx, dsy, dsz = self._table[second].tolist()
        field, sun = self.field, self.sun
        field[0], field[1], field[2] = bx + late * dbx, by + late * dby, bz + late * dbz
        sz += late * dsz
        sun[0], sun[1], sun[2] = sx + late * dsx, sy + late * dsy, sz
        self.sunlit = sz < self._shadow_cosine

    def _tabulate(self, start: int) -> None:
        """One row a second: the field, the sun, and their changes over that second."""
        times = start + np.arange(_TABLE_SECONDS + 1.0)
        days = self._epoch_days + times / 86400
        argument = self.phase + self.rate * times
        field = geomagnetism.field_at(self._series, self.node - _sidereal_angle(days), argument)
        axes = geomagnetism.orbit_axes(self.inclination, np.asarray(self.node), argument)
        values = np.hstack([field, np.einsum("tij,tj->ti", axes, _sun_direction(days))])
        self._table = np.hstack([values[:-1], np.diff(values, axis=0)])
        self._table_start = start


def _parse_epoch(text: str) -> datetime:
    try:
        epoch = datetime.fromisoformat(text.strip())
    except ValueError:
        raise InputError(f"epoch '{text}' is not a date such as \"2013-01-01T12:00\".") from None
    if not geomagnetism.FIRST_DAY <= epoch.date() < geomagnetism.LAST_DAY:
        raise InputError(
            f"epoch '{text}' is outside the field model. Choose a date from "
            f"{geomagnetism.FIRST_DAY} to before {geomagnetism.LAST_DAY}."
        )
    return epoch.astimezone(UTC) if epoch.tzinfo else epoch.replace(tzinfo=UTC)


def _sidereal_angle(days: Array) -> Array:
    """Greenwich mean sidereal time, `days` after J2000."""
    return np.radians(280.46061837 + 360.98564736629 * days)


def _sun_direction(days: Array) -> Array:
    """Unit vectors to the sun in the equatorial frame of date, `days` after J2000."""
    anomaly = np.radians(357.528 + 0.9856003 * days)
    mean_longitude = 280.460 + 0.9856474 * days
    longitude = np.radians(mean_longitude + 1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly))
    obliquity = np.radians(23.439 - 4e-7 * days)
    sine = np.sin(longitude)
    return np.column_stack([np.cos(longitude), np.cos(obliquity) * sine, np.sin(obliquity) * sine])
