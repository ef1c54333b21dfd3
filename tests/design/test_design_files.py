"""Reading design files, and what is said about bad ones."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pycosim.design
from pycosim import InputError
from pycosim.design.expressions import Constants
from pycosim.design.spec import Weight, read_designs
from pycosim.design.weights import weight_system
from tests.design.files import LAG, MOTOR, ROBUST_CONTROL, design

numbers = st.floats(-100, 100).map(lambda number: round(number, 3))


@given(numbers, numbers, numbers, numbers)
def test_a_sum_has_the_value_that_python_gives_it(k, m, x, y):
    text = f"k * (x - ({m}) * body.y[1, 2]) / 4 - -x * 2**-1 + k**2 * x"
    factors = Constants({"k": k}).sum(text)
    expected = k * (x - m * y) / 4 + x / 2 + k**2 * x
    assert factors["x"] * x + factors["body.y[1,2]"] * y == pytest.approx(expected, abs=1e-8)


@given(st.text("xk019.+-*/^()[], e_'", max_size=12))
def test_any_text_is_a_sum_or_a_clear_error(text):
    try:
        assert all(np.isfinite(list(Constants({"k": 2}).sum(text).values())))
    except InputError as error:
        assert text in str(error)


def test_weights_have_their_corners():
    constants = Constants({"w": 10, "top": "4 * w"})
    band = weight_system(Weight(gain=3, band_pass=("w", "top"), order=2), constants)
    assert abs(band([10j, 20j, 40j])) == pytest.approx([3 / 2**0.5, 3, 3 / 2**0.5])
    low = weight_system(Weight(gain=2, low_pass=5, floor=0.1), constants)
    assert low(5j) == pytest.approx(2 * (0.1 + 1 / (1 + 1j)))
    lead = weight_system(Weight(numerator=(1, 0), denominator=(1, "w"), high_pass=10), constants)
    assert lead(10j) == pytest.approx((1j / (1 + 1j)) ** 2)


def test_extends_and_variants(tmp_path):
    (tmp_path / "motor.toml").write_text(MOTOR + "[variants.left-behind]\ngamma = 1")
    (tmp_path / "child.toml").write_text(
        'extends = "motor.toml"\ninputs.fault = { gain = 2 }\n'
        "[variants.blind]\nmeasurements.command = false"
    )
    designs = read_designs(tmp_path / "child.toml")
    assert list(designs) == ["child", "child-blind"]
    assert designs["child"].inputs == {"fault": Weight(gain=2)}
    assert list(designs["child"].measurements) == ["command", "angle"]
    assert list(designs["child-blind"].measurements) == ["angle"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[estimates]", "[estimate]", "no key 'estimate'. Did you mean 'estimates'"),
        ("[estimates]\nfault", "[estimates]\nfalt", "no signal 'falt'. Did you mean 'fault'"),
        ("angle = 0.001", "angel = 0.001", "no signal 'angel'. Did you mean 'angle'"),
        ("command = 0\n", "", "nothing gives 'command' a value"),
        ("angle = 0.001", "", "names only inputs"),
        ("angle = 0.001", "angle = 0", "each measured output needs noise"),
        ("angle = 0.001", "angle = nan", "measurements.angle.gain must not be nan"),
        ("angle = 0.001", "angle = inf", "measurements.angle: there is no constant|not finite"),
        ("angle = 0.001", 'angle = "small"', "measurements.angle: there is no constant 'small'"),
        ("command + fault", "command * fault", "equations.voltage: .* not linear"),
        ("command + fault", "command + fault + 1", "signals are deviations"),
        ("command + fault", "voltage + command + fault", "loop with no single solution"),
        ("[equations]", '[equations]\nangle = "fault"', "'angle' is given its value twice"),
        ("B = [[0], [4]]", "B = [[0, 4]]", "plant: B must be 2×1"),
        ("A = ", 'fmu = "x.fmu"\nA = ', "give one of"),
        ("C = [[1, 0]]", "C = [[0, 0]]", "tell nothing of use for 'fault'"),
        ("low_pass = 1", "band_pass = [5, 1]", "inputs.fault: corner frequencies"),
        ("low_pass = 1", "denominator = [1, 0]", "a weight must be stable"),
        ("low_pass = 1", "numerator = [1, 0]", "no higher degree"),
        ("fault = 1\n", "fault.low_pass = 1\n", "Give its weight a 'floor'"),
        ("[plant]", 'method = "mu"\n[plant]', "'mu' needs 'uncertainty'"),
        ("[plant]", 'method = "h2-hinf"\ngamma = 1\n[plant]', "no use for 'estimates'"),
        ("[plant]", 'method = "hinfinity"\n[plant]', "Did you mean 'hinf'"),
        ("[plant]", 'extends = "design.toml"\n[plant]', "goes in a circle"),
        ("[plant]", 'extends = "absent.toml"\n[plant]', "There is no file"),
        ("[plant]", 'variants."../x" = {}\n[plant]', "names a file"),
        ("[plant]", "variants.tight.gamma = 1e-4\n[plant]", "variant design-tight: gamma"),
        ("[plant]", "constants.angle = 1\n[plant]", "both a constant and a signal"),
    ],
)
def test_a_mistake_is_named(tmp_path, old, new, message):
    assert old in MOTOR
    with pytest.raises(InputError, match=message) as caught:
        design(tmp_path, MOTOR.replace(old, new))
    assert ".toml" in str(caught.value)


def test_a_plant_that_no_controller_can_stabilise(tmp_path):
    with pytest.raises(InputError, match="no filter makes this plant stable"):
        design(tmp_path, ROBUST_CONTROL.replace('"-x + u + wrong"', '"x + 0 * u + wrong"'))


def test_a_disturbance_that_no_observer_can_hide(tmp_path):
    with pytest.raises(InputError, match=r"gamma = 0.1. Raise it"):
        sensor_error = LAG.replace("x = 0.5", "y = 0.5").replace('d"', 'd"\ny = "x + d"')
        design(tmp_path, 'method = "h2-hinf"\ngamma = 0.1\n' + sensor_error)


def test_without_the_extra_the_remedy_is_given(monkeypatch):
    monkeypatch.setattr(pycosim.design, "find_spec", lambda name: None)
    for job in (pycosim.design.synthesize, pycosim.design.analyze):
        with pytest.raises(InputError, match=r"pip install 'pycosim-fmi\[design\]'"):
            job("anything")


@pytest.mark.parametrize(
    ("state", "message"),
    [("u", "never disturbed"), ("u + d", "not seen by any weight")],
)
def test_an_integrator_must_be_disturbed_and_weighted(tmp_path, state, message):
    weighted = "x" if state == "u" else "lag"
    text = f"""
    equations = {{ "der(x)" = "{state}", "der(lag)" = "d - lag" }}
    inputs.d = 1
    measurements = {{ x = 0.1, lag = 0.1 }}
    controls.u = 1
    errors.{weighted} = 1
    """
    with pytest.raises(InputError, match=message):
        design(tmp_path, text)
