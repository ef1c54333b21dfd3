"""What a campaign asks of the place where it runs, and the default place: this machine."""

import contextlib
import os
import threading
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Protocol

from pycosim.campaign.trial import Outcome, Trial
from pycosim.campaign.worker import Worker
from pycosim.simulation.driving import scratch_folder


class Pool(Protocol):
    def capacity(self) -> int:
        """How many runs to keep submitted. It is asked several times a second."""

    def submit(self, trial: Trial) -> Future[Outcome]:
        """The future raises only if the campaign cannot go on."""

    def close(self) -> None:
        """Stop every run at once."""


class Crew:
    """One worker for each thread that calls `run`."""

    def __init__(self) -> None:
        self._resources = contextlib.ExitStack()
        self.folder = self._resources.enter_context(scratch_folder())
        self._workers: dict[int, Worker] = {}
        self._lock = threading.Lock()
        self._stopped = False

    def run(self, trial: Trial) -> Outcome:
        with self._lock:
            worker = self._workers.setdefault(threading.get_ident(), Worker(self.folder))
            if self._stopped:
                worker.close()
        return worker.run(trial)

    def stop(self) -> None:
        with self._lock:
            self._stopped = True
        for worker in list(self._workers.values()):
            worker.close()

    def release(self) -> None:
        with self._resources:
            for worker in list(self._workers.values()):
                worker.release()


class LocalPool:
    def __init__(self, workers: int | None) -> None:
        self._size = workers or _cores()
        self._crew = Crew()
        self._threads = ThreadPoolExecutor(self._size)

    def capacity(self) -> int:
        return 2 * self._size  # The next run is ready when a worker asks for it.

    def submit(self, trial: Trial) -> Future[Outcome]:
        return self._threads.submit(self._crew.run, trial)

    def close(self) -> None:
        self._crew.stop()
        self._threads.shutdown(cancel_futures=True)
        self._crew.release()


def _cores() -> int:
    usable = getattr(os, "sched_getaffinity", None)
    return len(usable(0)) if usable else os.cpu_count() or 1
