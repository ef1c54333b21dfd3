"""Running a job in a forked process, so that a crash or a hang in it loses nothing.

The rows and the clock are in shared memory. This process writes the result, and can always read
which call the other one is in. Everything else comes as a message through a pipe.
"""

import contextlib
import ctypes
import os
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable
from multiprocessing.connection import Connection, Pipe
from typing import Any, NoReturn

from pycosim.master.activity import culprit
from pycosim.simulation.collector import FLUSH_SECONDS, Collector, uninterrupted
from pycosim.simulation.driving import Host, Job, drive
from pycosim.support.errors import PycosimError, SimulationError
from pycosim.support.processes import die_with_parent, how_it_ended

_POLL_SECONDS = 0.05
_GRACE_SECONDS = 0.4


def drive_supervised(
    job: Job, host: Host, collector: Collector, meanwhile: Callable[[], None]
) -> dict[str, Any]:
    """As `drive`, with a crash or a time-out raised as a `SimulationError`.

    `meanwhile` is called while the other process starts its components.
    """
    ours, theirs = Pipe()
    for stream in (sys.stdout, sys.stderr):
        stream.flush()
    if (child := os.fork()) == 0:
        ours.close()
        _work(job, host, theirs)
    theirs.close()
    supervisor = _Supervisor(job, host, collector, ours, child)
    try:
        meanwhile()
        return supervisor.watch()
    finally:
        with uninterrupted():
            supervisor.stop()


def _work(job: Job, host: Host, pipe: Connection) -> NoReturn:
    plan, lock = job.assembly.plan, threading.Lock()

    def send(*message: Any) -> None:
        with lock:  # FMUs may log from threads.
            pipe.send(message)

    def collect() -> None:
        while any(stream.full for stream in plan.streams):
            send("full")
            pipe.recv()

    def started() -> None:
        send("started")
        pipe.recv()

    def interrupt_once(number: int, frame: object) -> None:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        raise KeyboardInterrupt

    try:
        die_with_parent()
        signal.signal(signal.SIGINT, interrupt_once)
        plan.table.on_new = lambda value: send("object", value)
        remote = Host(host.scratch, lambda e: send("event", e), collect, started)
        statistics = drive(job, remote)
        _flush_output()
        send("done", statistics)
    except PycosimError as error:
        send("error", error)
    except KeyboardInterrupt:
        send("error", KeyboardInterrupt())
    except SystemExit as request:
        send("error", SimulationError(f"A block called sys.exit({request.code!r})."))
    except BaseException:
        send("error", RuntimeError(traceback.format_exc()))
    finally:
        _flush_output()
        os._exit(0)


def _flush_output() -> None:
    with contextlib.suppress(Exception):
        sys.stdout.flush()
        sys.stderr.flush()
        ctypes.CDLL(None).fflush(None)


class _Supervisor:
    def __init__(
        self, job: Job, host: Host, collector: Collector, pipe: Connection, child: int
    ) -> None:
        self._plan, self._host, self._collector = job.assembly.plan, host, collector
        self._pipe, self._child = pipe, child
        self._exit_code: int | None = None
        self._outcome: dict[str, Any] | BaseException | None = None
        self._full = False

    def watch(self) -> dict[str, Any]:
        clock, timeout = self._plan.clock, self._plan.experiment.timeout
        seen, since, drained = None, 0.0, time.monotonic()
        while True:
            self._pipe.poll(_POLL_SECONDS)
            # Count the rows first: the texts that they refer to are then sure to be in the pipe.
            alive, written = self._is_alive(), self._collector.written()
            caught_up = self._receive()
            now = time.monotonic()
            overdue = now - drained >= FLUSH_SECONDS
            if caught_up and (self._full or overdue):
                self._collector.drain(overdue, written)
                drained = now if overdue else drained
            if caught_up and self._full:
                self._full = False
                with contextlib.suppress(OSError):
                    self._pipe.send(None)
            self._collector.report_progress()

            if isinstance(self._outcome, BaseException):
                raise self._outcome
            if self._outcome is not None:
                return self._outcome
            if not alive and caught_up:
                raise self._blame(how_it_ended(self._exit_code or 0))
            if seen != (state := (clock.now, clock.activity, clock.named_calls)):
                seen, since = state, now
            elif culprit(self._plan) and now - since > timeout:
                remedy = " If it needs longer, raise --timeout."
                raise self._blame(f"did not return within {timeout:g} s", remedy)

    def _receive(self) -> bool:
        """Handle waiting messages for a moment. Returns whether none is left."""
        deadline = time.monotonic() + _POLL_SECONDS
        with contextlib.suppress(EOFError, OSError):
            while self._pipe.poll():
                if time.monotonic() > deadline:
                    return False
                match self._pipe.recv():
                    case ("event", event):
                        self._host.emit(event)
                    case ("object", value):
                        self._plan.table.encode(value)
                    case ("full",):
                        self._full = True
                    case ("started",):
                        self._host.started()
                        self._pipe.send(None)
                    case (_, outcome):
                        self._outcome = outcome
        return True

    def _is_alive(self) -> bool:
        if self._exit_code is None:
            finished, status = os.waitpid(self._child, os.WNOHANG)
            if finished:
                self._exit_code = os.waitstatus_to_exitcode(status)
        return self._exit_code is None

    def _blame(self, what: str, remedy: str = "") -> SimulationError:
        clock = self._plan.clock
        component, call = culprit(self._plan) or ("The simulation", "")
        if call and self._plan.experiment.threads > 1:
            component += ", or an FMU stepping beside it,"
        place = f" in {call}" if call else ""
        return SimulationError(
            f"{component} {what}{place} at t = {clock.seconds(clock.now)} s.{remedy}"
        )

    def stop(self) -> None:
        """Give the child a moment to free its FMUs, then make sure that it is gone."""
        if isinstance(self._outcome, dict):
            self._pipe.close()
            if self._is_alive():  # It has nothing left to do but exit, which need not hold us up.
                threading.Thread(target=os.waitpid, args=(self._child, 0), daemon=True).start()
            return
        if self._outcome is None and self._is_alive():
            os.kill(self._child, signal.SIGINT)
        deadline = time.monotonic() + _GRACE_SECONDS
        while self._is_alive() and time.monotonic() < deadline:
            self._receive()
            time.sleep(0.0005)
        if self._is_alive():
            os.kill(self._child, signal.SIGKILL)
            os.waitpid(self._child, 0)
        while not self._receive():
            pass
        self._pipe.close()
