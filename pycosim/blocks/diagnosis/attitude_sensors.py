"""Fault detection and isolation for a sun sensor and a magnetometer, from geometry alone."""

from collections import deque
from math import hypot

import numpy as np

from pycosim.blocks._checks import require_positive
from pycosim.blocks.diagnosis._attitude_fit import joint_residual, partial_residuals, triad
from pycosim.blocks.diagnosis._fault_sets import (
    FIELD,
    FLAGS,
    SUN,
    TOO_MANY,
    FaultSet,
    Verdict,
    choose,
)
from pycosim.blocks.diagnosis._vector_pair import COMPONENTS, Array, Sample, VectorPairBlock
from pycosim.components.block import Output, Parameter

__all__ = ["AttitudeSensorDiagnosis"]

_USED = np.array([[name not in faults for name in COMPONENTS] for faults in FLAGS], dtype=float)


class AttitudeSensorDiagnosis(VectorPairBlock):
    """Finds the faulty components of a sun sensor and a magnetometer, with no model of the motion.

    After Nasrolahi, Bolandi and Abedi (2014). At each sample an attitude is fitted to the six
    components, leaving a residual r in units of the noise. The sample test is χ² = |r|², and the
    window test V = n |mean r|² over the last n ≤ `window` samples. F1 is up when either has failed
    `persistence` samples running.

    The fit is then repeated without each of 21 fault sets, in this order: sx, sy, sz, mx, my, mz;
    sx+mx, sx+my, ..., sz+mz; sx+sy, sx+sz, sy+sz, mx+my, mx+mz, my+mz. Among the smallest sets
    whose V passes, F2 and F3 name the one with the least V; if none passes, F4 is up. Sets within
    `tie_margin` of it are `candidates` too, and make the verdict `ambiguous`. Pairs within one
    sensor tie exactly, so F3 is then 0.

    F1 to F4 follow the present window, so noise raises them now and then. Act on `alarm` and
    `faulty`, which latch: `alarm` when the sample test raises F1, and both when a finding has
    outlasted the window. Later verdicts keep what has latched. In eclipse `judging` is false and
    the last latched verdict stands.
    """

    window = Parameter(17, description="Samples in the window test", tunable=False)
    persistence = Parameter(3, description="Failed samples running that raise F1", tunable=False)
    thresholds = Parameter(
        [16.27, 13.82, 10.83],
        unit="1",
        description="For no, one and two faults: χ² quantiles of 3, 2 and 1 degrees of freedom",
        tunable=False,
    )
    tie_margin = Parameter(4.0, unit="1", description="Difference in V that is too small to trust")

    chi_squared = Output(unit="1", description="Sample test with all components")
    statistic = Output(unit="1", description="Window test V with all components")
    statistics = Output(
        shape=len(FLAGS), unit="1", description="V without each fault set; 0 while F1 is down"
    )
    detected = Output(False, description="F1: the measurements disagree")
    fault_type = Output(
        type=int, description="F2: 1 one component, 2 one in each sensor, 3 two in one sensor"
    )
    fault_code = Output(type=int, description="F3: the set's place within its type, from 1")
    too_many_faults = Output(False, description="F4: three or more components are faulty")
    ambiguous = Output(False, description="Several fault sets explain the measurements")
    candidates = Output(shape=len(FLAGS), type=bool, description="The fault sets that do")
    blamed_sensors = Output(
        shape=2, type=bool, description="Sun sensor, magnetometer: part of every candidate"
    )
    alarm = Output(False, description="Latched: there is a fault")
    faulty = Output(shape=6, type=bool, description="Latched: sx, sy, sz, mx, my, mz is faulty")

    def setup(self) -> None:
        super().setup()
        require_positive(self, "window", "persistence", "thresholds", "tie_margin")
        self._thresholds = self.thresholds.tolist()
        self._joint: deque[list[float]] = deque(maxlen=self.window)
        self._unfitted: deque[Sample] = deque(maxlen=self.window)
        self._partial: deque[Array] = deque(maxlen=self.window)
        # One verdict more than a window's worth: the first and the last share no sample.
        self._recent: deque[Verdict] = deque(maxlen=self.window + 1)
        self._failed_samples = self._failed_windows = 0
        self._last_healthy: Sample | None = None
        self._kept: FaultSet = frozenset()
        self._latched = self._shown = Verdict()

    def step(self, t: float, dt: float) -> None:
        sample = self._sample()
        if sample is None:
            if self.judging:
                self._suspend()
            return
        self.judging = True
        self._detect(sample)
        if self.detected:
            self._isolate()
        elif self._recent:
            self._stand_down()

    def _detect(self, sample: Sample) -> None:
        residual = joint_residual(sample)
        self._joint.append(residual)
        self._unfitted.append(sample)
        self.chi_squared = hypot(*residual) ** 2
        self.statistic = hypot(*map(sum, zip(*self._joint, strict=True))) ** 2 / len(self._joint)
        limit = self._thresholds[0]
        self._failed_samples = self._failed_samples + 1 if self.chi_squared > limit else 0
        self._failed_windows = self._failed_windows + 1 if self.statistic > limit else 0
        if self._failed_samples >= self.persistence:
            self.alarm = True
        self.detected = self.alarm or self._failed_windows >= self.persistence
        if not (self.alarm or self._failed_samples or self._failed_windows):
            self._last_healthy = sample

    def _isolate(self) -> None:
        # The 21 fits are the costly part, so they wait until F1 needs them.
        prior = triad(self._last_healthy) if self._last_healthy else np.eye(3)
        self._partial.extend(partial_residuals(self._unfitted, _USED, prior))
        self._unfitted.clear()
        total = np.sum(self._partial, axis=0)
        self.statistics = np.vecdot(total, total) / len(self._partial)
        verdict = choose(
            self.statistics.tolist(),
            self._thresholds,
            self.tie_margin,
            self._latched.size,
            self._kept,
        )
        self._recent.append(verdict)
        if len(self._recent) == self._recent.maxlen:
            self._latch(verdict)
        self._show(verdict)

    def _latch(self, verdict: Verdict) -> None:
        """Keep what all recent verdicts agree on."""
        self.alarm = True
        if verdict.size > min(each.size for each in self._recent):
            return
        news = frozenset.intersection(*(each.certain for each in self._recent)) - self._kept
        if news or verdict.size > self._latched.size:
            self._kept |= news
            self.faulty[:] = [name in self._kept for name in COMPONENTS]
            self.log(_describe(verdict.size, self._kept), "isolation")
        self._latched = verdict

    def _suspend(self) -> None:
        for history in (self._joint, self._unfitted, self._partial):
            history.clear()
        self._failed_samples = self._failed_windows = 0
        self.chi_squared = self.statistic = 0.0
        self.judging, self.detected = False, self.alarm
        self._stand_down()

    def _stand_down(self) -> None:
        self._recent.clear()
        self.statistics[:] = 0.0
        self._show(self._latched)

    def _show(self, verdict: Verdict) -> None:
        if verdict == self._shown:
            return
        self._shown = verdict
        self.fault_type, self.fault_code = verdict.flags
        self.too_many_faults = verdict.size == TOO_MANY
        self.ambiguous = len(verdict.candidates) > 1
        self.candidates[:] = [faults in verdict.candidates for faults in FLAGS]
        self.blamed_sensors[:] = verdict.blames(SUN), verdict.blames(FIELD)


def _describe(size: int, known: FaultSet) -> str:
    count = ("one component is", "two components are", "three or more components are")[size - 1]
    names = " and ".join(name for name in COMPONENTS if name in known)
    if not names:
        return f"{count} faulty"
    return f"{count} faulty{': ' if len(known) == size else ', among them '}{names}"
