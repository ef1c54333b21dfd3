"""An FMU that brings its own solver."""

from collections.abc import Mapping, Sequence

import numpy as np

from pycosim.components.fmi.component import Fmu
from pycosim.components.fmi.instance import DISCARD, OK, WARNING, Instance, Progress, references
from pycosim.components.fmi.interpolation import Interpolator
from pycosim.components.fmi.library import address_of
from pycosim.components.fmi.transfers import Transfers
from pycosim.components.memory import Memory, Port
from pycosim.components.protocol import Binding, Call, NativeCalls, StepRejected
from pycosim.system.declarations import continuous_inputs
from pycosim.system.variables import Capability

# How many tries in a row may get nowhere. Each is half as long as the one before.
_MAX_FRUITLESS_TRIES = 12


class CoSimulation(Fmu):
    def _instantiate(self) -> None:
        self._interpolator = None
        if self._version == 3 and self._context.interpolating:
            interpolator = Interpolator(self._instance, continuous_inputs(self._declarations))
            self._instance.intermediate = interpolator.required, interpolator.callback
            self._interpolator = interpolator
        super()._instantiate()

    def step(self, t: float, dt: float) -> None:
        if self._interpolator:
            self._interpolator.begin_step(t)
        try:
            self._finish_step(self._instance.do_step(t, dt), t, dt)
        finally:
            if self._interpolator:
                self._interpolator.end_step()

    def _finish_step(self, status: int, t: float, dt: float) -> None:
        progress = finish_step(self._instance, status, t, dt)
        if progress.terminated:
            self._context.end_run(progress.time)

    def bind(self, memory: Memory, inputs: Sequence[Port], outputs: Sequence[Port]) -> Binding:
        def is_plain(port: Port) -> bool:
            return not (port.variable.opaque or self._declarations[port.variable.name].negated)

        sides = inputs, outputs
        plain = self._bind_plain(memory, *([p for p in ports if is_plain(p)] for ports in sides))
        others = [[port for port in ports if not is_plain(port)] for ports in sides]
        if not any(others):
            return plain
        slow = super().bind(memory, *others)

        def write_inputs() -> None:
            slow.write_inputs()
            plain.write_inputs()

        def read_outputs() -> None:
            plain.read_outputs()
            slow.read_outputs()

        def advance(t: float, dt: float) -> None:
            slow.write_inputs()
            plain.advance(t, dt)
            slow.read_outputs()

        return Binding(write_inputs, read_outputs, advance)

    def _bind_plain(self, memory: Memory, inputs: list[Port], outputs: list[Port]) -> Binding:
        """The Python path and the compiled executor make the very same calls."""
        instance, declarations = self._instance, self._declarations
        setters = Transfers("Set", instance, declarations, memory, inputs)
        getters = Transfers("Get", instance, declarations, memory, outputs)
        write_inputs, read_outputs = setters.run, getters.run
        do_step, name = instance.function("DoStep"), instance.full_name("DoStep")
        handle, results, flags = instance.handle, instance.step_results(), instance.flags
        entering, state = self._context.entering, instance.saved_state

        def advance(t: float, dt: float) -> None:
            write_inputs()
            entering(name)
            status = do_step(handle, t, dt, not state, *results)
            if status > WARNING or status < OK or flags.terminate or flags.early_return:
                self._finish_step(status, t, dt)
            read_outputs()

        def resolve(call: Call, status: int, t: float, dt: float) -> None:
            if call == Call.STEP:
                self._finish_step(status, t, dt)
            else:
                names = set((setters if call == Call.SET else getters).names)
                instance.check(names.pop() if len(names) == 1 else call.name.title(), status)

        if self._version == 1:
            return Binding(write_inputs, read_outputs, advance)
        assert handle is not None
        native = NativeCalls(
            2 if self._version == 2 else 3,
            handle,
            address_of(do_step),
            setters.native,
            getters.native,
            resolve,
            flags,
        )
        return Binding(write_inputs, read_outputs, advance, native)

    def set_input_derivatives(self, order: int, values: Mapping[str, np.ndarray]) -> None:
        inputs = [self._declarations[name] for name in values]
        if self._interpolator:
            self._interpolator.set_derivatives(order, values)
        elif inputs:
            signs = [-1.0 if declared.negated else 1.0 for declared in inputs]
            rates = np.concatenate([np.ravel(value) for value in values.values()]) * signs
            orders = np.full(len(inputs), order, np.int32)
            arrays = orders.ctypes.data, rates.ctypes.data
            self._instance.call("SetRealInputDerivatives", references(inputs), len(inputs), *arrays)


def finish_step(instance: Instance, status: int, t: float, dt: float) -> Progress:
    """Follow a DoStep that returned `status` up to its end, an event, or the end of the run.

    After a Discard or an early return, the step goes on from where the FMU says that it is.
    """
    if status != DISCARD:
        instance.check("DoStep", status)
    end, slack, fruitless = t + dt, rounding_slack(t, dt), 0
    while status in (OK, WARNING, DISCARD):
        progress = instance.progress(status, t, dt)
        if progress.time >= end - slack:
            return progress._replace(time=end)
        if progress.terminated or (progress.event and instance.event_mode):
            return progress
        fruitless = 0 if progress.time > t + slack else fruitless + 1
        can_shorten = Capability.VARIABLE_STEP in instance.mode.capabilities
        if not (can_shorten and progress.time >= t - slack and fruitless <= _MAX_FRUITLESS_TRIES):
            break
        t, dt = progress.time, dt / 2 if fruitless else min(dt, end - progress.time)
        status = instance.do_step(t, dt)
    sentence = f"{instance.full_name('DoStep')} discarded the step, and could not go on from"
    needed = Capability.SAVE_STATE | Capability.VARIABLE_STEP
    other = ", or the algorithm 'adaptive'" if needed in instance.mode.capabilities else ""
    raise StepRejected(instance.with_log(f"{sentence} t = {t:.12g} s. Try a shorter step{other}."))


def rounding_slack(t: float, dt: float) -> float:
    """How far apart two sums of steps may lie, and still mean the same instant."""
    return 1e-10 * dt + 1e-14 * abs(t)
