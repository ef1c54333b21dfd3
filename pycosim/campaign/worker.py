"""A long-lived process that does one run after another, and the handle that watches it.

It is a fresh interpreter that imports only pycosim: neither the user's script, as `multiprocessing`
would, nor the threads and BLAS settings that a fork would inherit.
"""

import contextlib
import ctypes
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path
from typing import IO, Any

from pycosim.campaign.trial import Outcome, Trial, perform
from pycosim.support.errors import SimulationError

_BOOT = "import sys; sys.path[:] = sys.argv[1:]; from pycosim.campaign.worker import serve; serve()"
_LIBRARIES = ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMEXPR")
_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in _LIBRARIES} | {"VECLIB_MAXIMUM_THREADS": "1"}
_PR_SET_PDEATHSIG = 1
_LOST = (EOFError, OSError, pickle.UnpicklingError)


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
        expired, began = threading.Event(), time.perf_counter()

        def expire() -> None:
            expired.set()
            self._kill()

        timer = threading.Timer(min(trial.timeout, threading.TIMEOUT_MAX), expire)
        timer.daemon = True
        timer.start()
        try:
            _send(process.stdin, trial)
            outcome: Outcome = pickle.load(process.stdout)
        except _LOST:
            ending, seconds = self._reap(process), time.perf_counter() - began
            if expired.is_set():
                message = f"The run did not end within {trial.timeout:g} s, the campaign's timeout."
                return Outcome("hung", {}, seconds, message)
            return Outcome("crashed", {}, seconds, f"The run's process {ending}.")
        finally:
            timer.cancel()
            timer.join()
        if expired.is_set():  # Just too late to stop this run, and too early for the next.
            self._reap(process)
        return outcome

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
                raise SimulationError("The campaign has been stopped.")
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
            raise SimulationError(f"A worker could not start: it {self._reap(process)}.")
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
        if (code := process.wait()) >= 0:
            return f"called exit({code})"
        return f"crashed ({signal.Signals(-code).name}: {signal.strsignal(-code)})"


def serve() -> None:
    """The worker's side. It ends when its parent does, whatever the run is doing."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    # The pipes move out of reach of what a block or an FMU prints or reads.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    trials: queue.SimpleQueue[Trial] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                trials.put(pickle.load(requests))
        finally:
            os._exit(1)

    threading.Thread(target=listen, daemon=True).start()
    replies.write(b"ready\n")
    replies.flush()
    while True:
        _send(replies, perform(trials.get()))


def _send(pipe: IO[bytes], message: Any) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()
