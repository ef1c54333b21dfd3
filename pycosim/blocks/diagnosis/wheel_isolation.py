"""Fault trees that name the failed wheels among three and a cold spare."""

from itertools import compress
from typing import Any

from pycosim.blocks._checks import require_not_negative, require_positive
from pycosim.components.block import Block, Input, Output, Parameter

__all__ = ["WheelIsolation"]

WHEELS = "xyzr"
"""The wheels on the body axes, then the skewed spare."""

FAULT_TREES: dict[str, list[tuple[str, str]]] = {
    "Fx": [("", "x")],
    "Fy": [("", "y")],
    "Fz": [("", "z")],
    "Fxy": [("Fx", "y"), ("Fy", "x")],
    "Fxz": [("Fx", "z"), ("Fz", "x")],
    "Fyz": [("Fy", "z"), ("Fz", "y")],
    "Fxr": [("Fx", "r")],
    "Fyr": [("Fy", "r")],
    "Fzr": [("Fz", "r")],
    "Fxyz": [("Fxy", "z"), ("Fxz", "y"), ("Fyz", "x")],
    "Fxyr": [("Fxy", "r"), ("Fxr", "y"), ("Fyr", "x")],
    "Fxzr": [("Fxz", "r"), ("Fxr", "z"), ("Fzr", "x")],
    "Fyzr": [("Fyz", "r"), ("Fyr", "z"), ("Fzr", "y")],
    "Fxyzr": [("Fxyz", "r"), ("Fxyr", "z"), ("Fxzr", "y"), ("Fyzr", "x")],
}
"""Each flag is an OR of ANDs: the flag that was raised last, and the wheel now found at fault."""

_SPARE = 3
_NAMES = ("wheel x", "wheel y", "wheel z", "the spare")


def _flag(meaning: str) -> Any:
    return Output(False, description=f"Latched: {meaning} failed", depends_on=())


class WheelIsolation(Block):
    """Names the failed wheels among three on the body axes and a cold, skewed spare.

    An axis's evidence grows while it alarms and shrinks while it does not. While the spare is off,
    evidence of `confirm_time` convicts that axis's wheel, which is switched off; the spare starts.

    The spare acts on every axis, and a small fault in it may trip only one. So while it runs,
    such evidence, or an alarm on all axes, first switches it off for a second look. An axis that
    alarms again convicts its own wheel. Silence for `look_time` convicts the spare, and so does
    having seen an alarm on an axis that has no other wheel.

    Each conviction climbs one level of the fault trees of Bolandi et al. (Table 1), and latches
    that flag. Other blocks read the outputs one sample later.
    """

    axis_alarm = Input(False, shape=3, description="From a detector that restarts on switching")

    in_service = Output(
        [True, True, True, False], description="Wheels to use: x, y, z, spare", depends_on=()
    )
    failed = Output(False, shape=4, description="Wheels convicted", depends_on=())
    lost_axes = Output(0, type=int, description="Axes beyond the wheels in service", depends_on=())
    Fx, Fy, Fz = _flag("x"), _flag("y"), _flag("z")
    Fxy, Fxz, Fyz = _flag("x and y"), _flag("x and z"), _flag("y and z")
    Fxr, Fyr, Fzr = _flag("x and the spare"), _flag("y and the spare"), _flag("z and the spare")
    Fxyz, Fxyr = _flag("all but the spare"), _flag("all but z")
    Fxzr, Fyzr = _flag("all but y"), _flag("all but x")
    Fxyzr = _flag("all wheels")

    confirm_time = Parameter(2.0, unit="s", description="Evidence needed to act", tunable=False)
    look_time = Parameter(
        20.0, unit="s", description="As long as the detector may need to alarm", tunable=False
    )

    def setup(self) -> None:
        require_not_negative(self, "confirm_time")
        require_positive(self, "look_time")
        self._last_flag = ""
        self._evidence = [0.0] * 3
        self._look_ends: float | None = None
        self._spare_implicated = False

    def step(self, t: float, dt: float) -> None:
        alarms = self.axis_alarm.tolist()
        if self._look_ends is not None:
            self._look_again(alarms, t, self._look_ends)
        elif any(alarms) or any(self._evidence):
            self._weigh(alarms, t, dt)

    def _weigh(self, alarms: list[bool], t: float, dt: float) -> None:
        self._evidence = [
            evidence + dt if alarm else max(0.0, evidence - dt)
            for evidence, alarm in zip(self._evidence, alarms, strict=True)
        ]
        needed = self.confirm_time + dt / 2
        confirmed = [axis for axis in range(3) if self._evidence[axis] > needed]
        if not self.in_service[_SPARE]:
            self._convict([axis for axis in confirmed if self.in_service[axis]])
        elif confirmed or all(alarms):
            self._spare_implicated = any(self._evidence[i] and self.failed[i] for i in range(3))
            self._look_ends = t + self.look_time
            self._switch(spare=False)

    def _look_again(self, alarms: list[bool], t: float, deadline: float) -> None:
        if guilty := [axis for axis in range(3) if alarms[axis] and self.in_service[axis]]:
            self._convict([*guilty, _SPARE] if self._spare_implicated else guilty)
        elif any(alarms):
            self._look_ends = t + self.look_time  # No wheel explains it: reserve judgement.
        elif t >= deadline:
            self._convict([_SPARE])

    def _convict(self, wheels: list[int]) -> None:
        for wheel in wheels:
            gate = (self._last_flag, WHEELS[wheel])
            self._last_flag = next(flag for flag, gates in FAULT_TREES.items() if gate in gates)
            setattr(self, self._last_flag, True)
            self.failed[wheel] = True
            self.log(f"{self._last_flag}: {_NAMES[wheel]} has failed", "isolation")
        if wheels:
            self._look_ends = None
            self._switch(spare=not self.failed[_SPARE])

    def _switch(self, *, spare: bool) -> None:
        self.in_service = ~self.failed
        self.in_service[_SPARE] = spare
        running = list(compress(_NAMES, self.in_service))
        self.lost_axes = 3 - len(running)
        self._evidence = [0.0] * 3
        purpose = "" if self._look_ends is None else "for a second look, "
        self.log(f"{purpose}running on {', '.join(running) or 'no wheel'}", "hand-over")
