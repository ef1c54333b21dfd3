"""Checking `[metrics]` and `[[panels]]` before the run, and recording what they read."""

import numpy as np

from pycosim.support.errors import InputError, Problems, suggest
from pycosim.system.expressions import Expression
from pycosim.system.spec import METRIC_KINDS, Metric
from pycosim.system.units import conversion
from pycosim.system.wiring import Wiring, record


def check_observations(wiring: Wiring, problems: Problems) -> None:
    system = wiring.system
    anchors = [fault.name for fault in system.faults if fault.name]
    for name, metric in system.metrics.items():
        with problems.about(f"metrics.{name}"):
            _check_metric(wiring, metric, anchors)
        anchors.append(name)
    for number, panel in enumerate(system.panels, 1):
        for text in (*panel.signals, *panel.thresholds):
            with problems.about(f"panels[{number}]"):
                # A panel does not widen `record`: a user who records less wants a smaller file.
                try_expression(wiring, str(text), recording=False)


def _check_metric(wiring: Wiring, metric: Metric, anchors: list[str]) -> None:
    if len(metric.measures) != 1:
        raise InputError(f"give exactly one of {', '.join(METRIC_KINDS)}.")
    ((kind, text),) = metric.measures.items()
    for anchor in (metric.start, metric.end, metric.since):
        if isinstance(anchor, str) and anchor not in anchors:
            raise InputError(
                f"no fault or earlier metric is named '{anchor}'. {suggest(anchor, anchors)}"
            )
    if metric.min is not None and metric.max is not None and metric.min > metric.max:
        raise InputError("`min` is greater than `max`.")
    expression, trial = try_expression(wiring, text)
    if not expression.signals:
        raise InputError(f"'{text}' reads no signal.")
    if kind == "final" and trial[0].size != 1:
        raise InputError(f"`final` needs a scalar. Pick an element, as in '{text}[1]'.")
    if expression.lone and kind not in ("first", "last", "duration", "count"):
        try:
            conversion(wiring.resolve(expression.lone).selection.first.unit, metric.unit)
        except InputError as error:
            raise InputError(f"cannot show '{text}' in {metric.unit}: {error}.") from None


def try_expression(
    wiring: Wiring, text: str, recording: bool = True
) -> tuple[Expression, np.ndarray]:
    """Parse it, and evaluate it on one row of ones to check the shapes."""

    def is_signal(name: str) -> bool:
        try:
            wiring.resolve(name)
        except InputError:
            return False
        return True

    expression = Expression(text, is_signal)
    signals = {}
    for name in expression.signals:
        selection = (record(wiring, name) if recording else wiring.resolve(name)).selection
        if selection.first.family in ("string", "binary"):
            raise InputError(f"'{name}' is not a number.")
        signals[name] = np.ones((1, *selection.shape))
    return expression, expression(np.zeros(1), signals)
