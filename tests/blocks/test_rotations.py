import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from pycosim.blocks import _rotations as rotations

vectors = st.tuples(*[st.floats(-1.8, 1.8)] * 3)


def quaternion(rotation):
    return rotation.as_quat(scalar_first=True).tolist()


@given(vectors, vectors)
def test_vectors_turn_as_scipy_turns_them(turn, vector):
    rotation = Rotation.from_rotvec(turn)
    attitude = rotations.from_rotation_vector(turn)
    assert_allclose(attitude, quaternion(rotation), atol=1e-14)
    assert_allclose(rotations.to_reference(attitude, vector), rotation.apply(vector), atol=1e-14)
    assert_allclose(rotations.to_body(attitude, vector), rotation.inv().apply(vector), atol=1e-14)


@given(vectors, vectors)
def test_products_match_scipy_and_numpy(a, b):
    first, second = Rotation.from_rotvec(a), Rotation.from_rotvec(b)
    product = rotations.compose(quaternion(first), quaternion(second))
    assert_allclose(product, quaternion(first * second), atol=1e-14)
    assert_allclose(rotations.cross(a, b), np.cross(a, b), atol=1e-14)
    assert_allclose(rotations.dot(a, b), np.dot(a, b), atol=1e-14)


@given(vectors, st.sampled_from([1, -1]))
def test_either_sign_of_a_quaternion_gives_the_short_rotation(turn, sign):
    attitude = [sign * part for part in rotations.from_rotation_vector(turn)]
    assert_allclose(rotations.to_rotation_vector(attitude), turn, atol=1e-14)
