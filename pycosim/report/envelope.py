"""Thinning a signal of any length to what a plot can show, without losing a spike."""

import numpy as np

_POINTS_A_BIN = 5


class Envelope:
    """Takes a scalar signal piece by piece, and keeps at most `limit` of its own samples.

    Samples within a flat stretch go first, which loses nothing. If too many remain, the time from
    `start` to `end` is cut into equal bins, and each keeps its first, lowest, highest and last
    sample, and one that is not finite, which is drawn as a gap.
    """

    def __init__(self, start: float, end: float, limit: int) -> None:
        self._limit = limit
        self._edges = np.linspace(start, end, limit // _POINTS_A_BIN + 1)[1:-1]
        self.time, self.values = np.empty(0), np.empty(0)
        self.thinned = False

    def add(self, time: np.ndarray, values: np.ndarray) -> None:
        time = np.concatenate([self.time, time])
        values = np.concatenate([self.values, np.where(np.isfinite(values), values, np.nan)])
        keep = np.ones(len(values), bool)
        changes = values[1:] != values[:-1]
        keep[1:-1] = changes[1:] | changes[:-1]
        if not keep.all():
            time, values = time[keep], values[keep]
        if len(time) > self._limit:
            rows = self._extremes(time, values)
            time, values, self.thinned = time[rows], values[rows], True
        self.time, self.values = time, values

    def _extremes(self, time: np.ndarray, values: np.ndarray) -> np.ndarray:
        bounds = np.unique([0, *np.searchsorted(time, self._edges).tolist(), len(time)])
        firsts, sizes = bounds[:-1], np.diff(bounds)
        rows = [firsts, bounds[1:] - 1]
        extremes = (np.repeat(pick.reduceat(values, firsts), sizes) for pick in (np.fmin, np.fmax))
        for wanted in (np.isnan(values), *(values == extreme for extreme in extremes)):
            found = np.append(np.flatnonzero(wanted), len(time) - 1)
            rows.append(found[np.searchsorted(found, firsts)])
        return np.unique(np.concatenate(rows))
