"""Vectors and quaternions as plain floats, several times faster than NumPy at this size.

An attitude is a unit quaternion, scalar first, that turns body vectors into the reference frame.
Pass lists or tuples (`array.tolist()`): arrays work too, but slowly.
"""

import math
from collections.abc import Sequence

Vector = tuple[float, float, float]
Quaternion = tuple[float, float, float, float]


def dot(a: Sequence[float], b: Sequence[float]) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def cross(a: Sequence[float], b: Sequence[float]) -> Vector:
    ax, ay, az = a
    bx, by, bz = b
    return ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx


def compose(a: Sequence[float], b: Sequence[float]) -> Quaternion:
    """Hamilton's product: rotation `a`, then rotation `b` about the turned axes."""
    aw, ax, ay, az = a
    bw, bx, by, bz = b
    return (
        aw * bw - ax * bx - ay * by - az * bz,
        aw * bx + ax * bw + ay * bz - az * by,
        aw * by - ax * bz + ay * bw + az * bx,
        aw * bz + ax * by - ay * bx + az * bw,
    )


def inverse(attitude: Sequence[float]) -> Quaternion:
    w, x, y, z = attitude
    return w, -x, -y, -z


def to_body(attitude: Sequence[float], vector: Sequence[float]) -> Vector:
    """A vector of the reference frame, in body axes: R(q)ᵀ v."""
    w, x, y, z = attitude
    vx, vy, vz = vector
    tx, ty, tz = 2 * (z * vy - y * vz), 2 * (x * vz - z * vx), 2 * (y * vx - x * vy)
    return (
        vx + w * tx + z * ty - y * tz,
        vy + w * ty + x * tz - z * tx,
        vz + w * tz + y * tx - x * ty,
    )


def to_reference(attitude: Sequence[float], vector: Sequence[float]) -> Vector:
    """A body vector, in the reference frame: R(q) v."""
    return to_body(inverse(attitude), vector)


def from_rotation_vector(rotation: Sequence[float]) -> Quaternion:
    """The rotation about `rotation` by its length, in radians."""
    x, y, z = rotation
    angle = math.hypot(x, y, z)
    scale = math.sin(angle / 2) / angle if angle else 0.5
    return math.cos(angle / 2), scale * x, scale * y, scale * z


def to_rotation_vector(attitude: Sequence[float]) -> Vector:
    """Axis times angle, the shorter way round."""
    w, x, y, z = attitude
    sine = math.hypot(x, y, z)
    scale = math.copysign(2 * math.atan2(sine, abs(w)) / sine if sine else 2.0, w)
    return scale * x, scale * y, scale * z
