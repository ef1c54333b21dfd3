"""A long-lived process that does one run after another, and the handle that watches it.

It is a fresh interpreter that imports only pycosim: neither the user's script, as `multiprocessing`
would, nor the threads and BLAS settings that a fork would inherit.
"""

import contextlib
import gc
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from pycosim.campaign.trial import Outcome, Trial, perform
from pycosim.master.clock import Clock
from pycosim.support.cache import freeze_sources
from pycosim.support.errors import SimulationError
from pycosim.support.processes import die_with_parent, how_it_ended

_BOOT = "import sys; sys.path[:] = sys.argv[1:]; from pycosim.campaign.worker import serve; serve()"
_LIBRARIES = ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMEXPR")
_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in _LIBRARIES} | {"VECLIB_MAXIMUM_THREADS": "1"}
_LOST = (EOFError, OSError, ValueError, pickle.UnpicklingError)
_BEAT_SECONDS = 0.2
_LOADING_SECONDS = 300.0  # For imports and compilers, before a run's first report.


class StoppedError(Exception):
    """The worker was closed, which says nothing about the run."""


class Worker:
    """Use it from one thread, which must outlive it. `close` may come from any."""

    def __init__(self, scratch: Path) -> None:
        self._scratch = scratch
        self._process: subprocess.Popen[bytes] | None = None
        self._lock = threading.Lock()
        self._closed = False

    def run(self, trial: Trial) -> Outcome:
        """A crash or a hang is an outcome like any other. The next run gets a new process."""
        if self._process is not None and self._process.poll() is not None:
            self._reap(self._process)
        process = self._process or self._start()
        assert process.stdin is not None and process.stdout is not None
        watchdog = _Watchdog(trial, self._kill)
        try:
            with watchdog:
                _send(process.stdin, trial)
                while not isinstance(reply := pickle.load(process.stdout), Outcome):
                    watchdog.advanced = time.monotonic()
        except _LOST:
            ending, seconds = self._reap(process), time.monotonic() - watchdog.began
            if self._closed:
                raise StoppedError from None
            if watchdog.complaint:
                return Outcome("hung", {}, seconds, watchdog.complaint)
            return Outcome("crashed", {}, seconds, f"The run's process {ending}.")
        if watchdog.complaint:  # Killed just after it had answered.
            self._reap(process)
        return reply

    def close(self) -> None:
        self._closed = True
        self._kill()

    def release(self) -> None:
        """Free what is left of the process, once no run is under way."""
        if self._process is not None:
            self._reap(self._process)

    def _start(self) -> "subprocess.Popen[bytes]":
        with self._lock:
            if self._closed:
                raise StoppedError
            self._process = process = subprocess.Popen(
                [sys.executable, "-u", "-c", _BOOT, *map(str, sys.path)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                # What a crashed run leaves in the scratch folder goes when the campaign ends.
                env=os.environ | _ONE_THREAD | {"TMPDIR": str(self._scratch)},
                start_new_session=True,  # Ctrl-C is for the parent to handle.
            )
        assert process.stdout is not None
        # Anything before the greeting was printed by start-up code that is not ours.
        if not any(line.endswith(b"ready\n") for line in iter(process.stdout.readline, b"")):
            ending = self._reap(process)
            raise StoppedError if self._closed else SimulationError(f"A new worker {ending}.")
        return process

    def _kill(self) -> None:
        with self._lock, contextlib.suppress(OSError):
            if self._process is not None and self._process.returncode is None:
                if sys.platform == "win32":
                    self._process.kill()
                else:
                    os.killpg(self._process.pid, signal.SIGKILL)

    def _reap(self, process: "subprocess.Popen[bytes]") -> str:
        """Returns how it ended."""
        self._kill()
        with self._lock, contextlib.suppress(OSError), process:  # Closes its pipes.
            self._process = None
        return how_it_ended(process.wait())


class _Watchdog:
    """Kills a run that takes too long, or whose clock stands still. `complaint` then says which."""

    def __init__(self, trial: Trial, kill: Callable[[], None]) -> None:
        self._trial, self._kill = trial, kill
        self._done, self._thread = threading.Event(), threading.Thread(target=self._watch)
        self.began = time.monotonic()
        self.advanced = self.began + _LOADING_SECONDS
        self.complaint = ""

    def __enter__(self) -> None:
        self._thread.start()

    def __exit__(self, *exception: object) -> None:
        self._done.set()
        self._thread.join()

    def _watch(self) -> None:
        whole, step = self._trial.timeout, self._trial.system.experiment.timeout
        while not self.complaint and not self._done.wait(_BEAT_SECONDS):
            if time.monotonic() > self.began + whole:
                self.complaint = f"The run did not end within {whole:g} s (campaign.timeout)."
            elif time.monotonic() > self.advanced + step + _BEAT_SECONDS:
                self.complaint = f"The run took no step for {step:g} s (experiment.timeout)."
        if self.complaint:
            self._kill()


def serve() -> None:
    """The worker's side. It ends when its parent does, whatever the run is doing."""
    die_with_parent()
    # The pipes move out of reach of what a block or an FMU prints or reads.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    trials: queue.SimpleQueue[Trial] = queue.SimpleQueue()
    clocks: list[Clock] = []  # That of the run under way, if there is one.
    replying = threading.Lock()

    def listen() -> None:
        try:
            while True:
                trials.put(pickle.load(requests))
        finally:
            os._exit(1)

    def beat() -> None:
        """Report whenever the clock has moved, so that a long run is not taken for a hung one."""
        seen = None
        while True:
            time.sleep(_BEAT_SECONDS)
            with replying:
                if clocks and seen != (now := clocks[0].now):
                    _send(replies, seen := now)

    def watch(clock: Clock) -> None:
        with replying:
            clocks.append(clock)
            _send(replies, clock.now)

    freeze_sources()
    gc.freeze()  # Each run leaves cycles to collect; spare those sweeps the imported modules.
    replies.write(b"ready\n")
    replies.flush()
    for task in (listen, beat):
        threading.Thread(target=task, daemon=True).start()
    while True:
        outcome = perform(trials.get(), watch)
        with replying:
            clocks.clear()
            _send(replies, outcome)


def _send(pipe: IO[bytes], message: Any) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()
