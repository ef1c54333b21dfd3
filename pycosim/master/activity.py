"""Noting which component is being called, so that an error, a crash or a hang can name it."""

from pycosim.components.protocol import Call
from pycosim.master.clock import CALLS_PER_UNIT, IDLE, NAMED_CALL, Clock
from pycosim.master.operations import Unit
from pycosim.master.plan import Plan


def enter(clock: Clock, unit: Unit, call: str = "") -> None:
    clock.call_name = call.encode()[:63]
    clock.activity = unit.index * CALLS_PER_UNIT + NAMED_CALL
    clock.named_calls += 1


def leave(clock: Clock) -> None:
    """Not to be called when the call has raised: the note must stay for whoever reports that."""
    clock.activity = IDLE


def culprit(plan: Plan) -> tuple[str, str] | None:
    """The component that is being called, if any, and the call, if it is known."""
    index, call = divmod(plan.clock.activity, CALLS_PER_UNIT)
    if call == IDLE:
        return None
    component = list(plan.units.values())[index].component
    if call == NAMED_CALL:
        return component.name, plan.clock.call_name.decode(errors="replace")
    return component.name, component.call_name(Call(call))
