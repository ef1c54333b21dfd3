from concurrent.futures import Future

import pytest

from pycosim.campaign import running
from pycosim.campaign.trial import perform


class InlinePool:
    def __init__(self, workers):
        pass

    def capacity(self):
        return 3

    def submit(self, trial):
        future = Future()
        future.set_result(perform(trial))
        return future

    def close(self):
        pass


@pytest.fixture
def inline(monkeypatch):
    """Runs take place in this process, for tests that are not about workers."""
    monkeypatch.setattr(running, "LocalPool", InlinePool)
