"""Small design files that several tests start from."""

import control

from pycosim.design import synthesize

# An actuator fault on a motor whose angle integrates, so that the plant is not stable.
MOTOR = """
[plant]
inputs = ["voltage"]
outputs = ["angle"]
A = [[0, 1], [0, -2]]
B = [[0], [4]]
C = [[1, 0]]

[equations]
voltage = "command + fault"

[inputs]
fault = { gain = 1, low_pass = 1 }

[measurements]
command = 0
angle = 0.001

[estimates]
fault = 1
"""

LAG = """
[constants]
pole = 2

[equations]
"der(x)" = "-pole * x + u + d"

[inputs]
d = 3

[measurements]
x = 0.5
u = 0
"""

ROBUST_CONTROL = """
method = "mu"
iterations = 2

[equations]
"der(x)" = "-x + u + wrong"
y = "x + d"

[[uncertainty]]
from = ["u"]
to = ["wrong"]
size = { numerator = [1, 2], denominator = [0.5, 10] }

[inputs]
d = 1

[measurements]
y = 1e-4

[controls]
u = 0.01

[errors]
y = { numerator = [0.5, 1], denominator = [1, 0.01] }
"""


def design(folder, text):
    file = folder / "design.toml"
    file.write_text(text, encoding="utf-8")
    return synthesize(file)["design"]


def as_system(filter):
    return control.ss(*filter.matrices(), dt=0)
