"""What the sensors share: noise that is drawn in batches."""

from typing import Any

import numpy as np

from pycosim.blocks._checks import require_not_negative
from pycosim.components.block import Block

_BATCH_BYTES = 1 << 16


class Sensor(Block):
    """A block with the parameter `noise`. One draw for many samples is far cheaper than many draws.

    A sensor with many channels draws fewer samples at a time, down to one. The others fix their
    batch's length and order, on which the figures of a given seed depend.
    """

    noise: Any
    _batch_samples = 256

    def setup(self) -> None:
        require_not_negative(self, "noise")
        self._errors: Any = ()
        self._used = 0

    def _next_noise(self) -> Any:
        """This sample's row of `_draw`."""
        if self._used == len(self._errors):
            fitting = _BATCH_BYTES // max(1, np.asarray(self.noise).nbytes)
            self._errors, self._used = self._draw(max(1, min(self._batch_samples, fitting))), 0
        self._used += 1
        return self._errors[self._used - 1]

    def _draw(self, samples: int) -> Any:
        """The noise of so many samples, one a row."""
        raise NotImplementedError
