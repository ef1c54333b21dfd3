"""Switching between two controllers on an alarm."""

import math

from pycosim.blocks._checks import require_not_negative, require_positive
from pycosim.components.block import Block, Input, Output, Parameter

__all__ = ["FallbackSupervisor"]


class FallbackSupervisor(Block):
    """Hands control to a fallback controller on an alarm, and back once the alarm has stayed off.

        command = primary or fallback, clipped to ± limit

    For a switch with no bump, feed `applied` to both controllers, and let each follow it.
    """

    channels = Parameter(2, description="How many commands there are")
    primary = Input(shape="channels", description="Commands of the usual controller")
    fallback = Input(shape="channels", description="Commands of the one that stands by")
    alarm = Input(False, description="The usual controller cannot be trusted")

    command = Output(shape="channels", description="For the actuators")
    applied = Output(shape="channels", description="The command, one sample late", depends_on=())
    on_primary = Output(True, description="The usual controller is in charge", depends_on=())

    enabled = Parameter(True, description="If false, alarms are ignored")
    recovery_time = Parameter(0.5, unit="s", description="How long the alarm must have been off")
    limit = Parameter(1.0, description="Largest command")

    def setup(self) -> None:
        require_positive(self, "channels", "limit")
        require_not_negative(self, "recovery_time")
        self._last_alarm = -math.inf

    def step(self, t: float, dt: float) -> None:
        if self.alarm and self.enabled:
            self._last_alarm = t
        on_primary = t - self._last_alarm > self.recovery_time
        if on_primary != self.on_primary:
            self.on_primary = on_primary
            self.log(f"the {'primary' if on_primary else 'fallback'} takes over", "hand-over")
        limit = self.limit
        for channel, value in enumerate((self.primary if on_primary else self.fallback).tolist()):
            if abs(value) > limit:
                value = math.copysign(limit, value)
            self.command[channel] = self.applied[channel] = value
