"""A Hypothesis strategy for small systems that use everything a plan can hold."""

from hypothesis import strategies as st

from tests.parts import Clock, EulerLag, Noise, Vector, fmu, system

KINDS = [
    {"block": Noise},
    {"block": EulerLag},
    {"fmu": fmu("Lag", 2), "parameters": {"x0": 1.0}},
    {"fmu": fmu("Lag", 3), "parameters": {"x0": -2.0}},
    {"fmu": fmu("Affine", 3), "parameters": {"k": 0.3, "c": 1.0}},
]
FAULTS = [
    *((kind, {"value": 0.23}) for kind in ("bias", "ramp", "gain", "noise", "delay", "stuck")),
    ("stuck", {}),
    ("dropout", {"probability": 0.5}),
    ("sine", {"value": 0.4, "period": 0.37}),
    *(
        ("table", {"table": [[0, 0], [0.3, 0.7], [0.3, 0.1]], "mode": m})
        for m in ("add", "multiply", "replace")
    ),
]


@st.composite
def systems(draw, algorithms=("jacobi", "gauss-seidel")):
    built = system(
        1.03, algorithm=draw(st.sampled_from(algorithms)), seed=draw(st.integers(0, 2**63 - 1))
    )
    steps = st.sampled_from([None, None, 0.05, 0.3, 1 / 60])
    names = [f"c{number}" for number in range(draw(st.integers(1, 4)))]
    built.add("clock", block=Clock).add("vector", block=Vector, step=draw(steps))
    built.add("mixed", fmu=fmu("Mixed", draw(st.sampled_from([2, 3]))), step=draw(steps))
    for output, input in (("y", "u"), ("count", "n"), ("even", "on")):
        built.connect(f"vector.{output}", f"mixed.{input}")
    outputs = ["clock.y", "mixed.y[2]", *(f"{name}.y" for name in names)]
    for name in names:
        built.add(name, **draw(st.sampled_from(KINDS)), step=draw(steps))
        gain = draw(st.sampled_from([1.0, -0.7]))
        built.connect(draw(st.sampled_from(outputs)), f"{name}.u", gain=gain)
    targets = st.sampled_from([*outputs, "vector.u", *(f"{name}.u" for name in names)])
    for kind, keys in draw(st.lists(st.sampled_from(FAULTS), max_size=4)):
        start = draw(st.sampled_from([0.02, 0.2, 0.55]))
        built.add_fault(draw(targets), kind, start=start, end=start + 0.5, **keys)
    return built


def bits(result, since=0.0):
    """Every row from the time `since` on, to compare exactly."""
    rows = {name: result.time(name) >= since for name in result}
    return {
        n: (result.time(n)[kept].tobytes(), result[n][kept].tobytes()) for n, kept in rows.items()
    }
