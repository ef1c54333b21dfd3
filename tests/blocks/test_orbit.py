import math
from datetime import datetime, timedelta

import numpy as np
import ppigrf
import pytest
from scipy.spatial.transform import Rotation

from pycosim.blocks.environment import Orbit
from pycosim.support.errors import InputError

RADIUS = 6378.137 + 700


def at(t, **parameters):
    orbit = Orbit.create(1.0, **parameters)
    orbit.step(t, 1.0)
    return orbit


@pytest.mark.parametrize(("inclination", "t"), [(98, 0.0), (98, 4321.5), (90, -77.25), (0, 300.5)])
def test_field_is_igrf_at_the_spacecraft(inclination, t):
    # At this epoch, J2000, Greenwich is at a right ascension of 280.4606°.
    epoch = datetime(2000, 1, 1, 12)
    orbit = at(t, epoch=epoch.isoformat(), inclination=math.radians(inclination), phase=0.7)
    longitude = orbit.node - math.radians(280.4606) - 7.2921159e-5 * t
    plane = Rotation.from_euler("ZXZ", [longitude, orbit.inclination, 0.7 + orbit.rate * t])
    up, ahead, normal = plane.as_matrix().T
    colatitude, longitude = math.acos(up[2]), math.atan2(up[1], up[0])
    radial, south, east = ppigrf.igrf_gc(
        RADIUS, *np.degrees([colatitude, longitude]), epoch - timedelta(hours=12)
    )
    field = Rotation.from_euler("ZY", [longitude, colatitude]).apply(np.r_[south, east, radial])
    assert orbit.field * 1e9 == pytest.approx(
        [field @ ahead, -field @ normal, -field @ up], abs=0.1
    )


@pytest.mark.parametrize(
    ("epoch", "sun"),
    [
        ("2013-03-20T11:02", [0, 0, -1]),
        ("2013-03-20T14:32+03:30", [0, 0, -1]),
        ("2013-06-21T05:04", [math.cos(0.40905), -math.sin(0.40905), 0]),
    ],
)
def test_sun_at_the_equinox_and_the_solstice(epoch, sun):
    assert at(0.0, epoch=epoch, inclination=0.0, node=0.0).sun == pytest.approx(sun, abs=3e-4)


def test_eclipse_covers_the_angle_that_the_earth_subtends():
    orbit = Orbit.create(1.0, epoch="2013-03-20T11:02", inclination=0.0, node=0.0)
    assert math.tau / orbit.rate == pytest.approx(5926.4, abs=0.1)
    dark = []
    for t in range(5926):
        orbit.step(t, 1.0)
        if not orbit.sunlit:
            dark.append(t)
    assert len(dark) * orbit.rate == pytest.approx(2 * math.asin(6378.137 / RADIUS), abs=2e-3)
    assert np.mean(dark) == pytest.approx(5926 / 2, abs=2)


def test_time_may_go_back():
    orbit = at(1000.0)
    orbit.step(10.5, 1.0)
    assert orbit.field == pytest.approx(at(10.5).field, abs=1e-15)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("epoch", "yesterday"),
        ("epoch", "2050-01-01"),
        ("altitude", -1.0),
        ("inclination", 98.0),
    ],
)
def test_nonsense_is_refused(name, value):
    with pytest.raises(InputError, match=name):
        Orbit.create(1.0, **{name: value})
