"""Running on a Dask cluster whose workers share no disk with us.

Each Dask thread hands its runs to a worker process of its own, as a local campaign does, so a crash
or a hang never reaches Dask. Files travel as worker plugins, which the scheduler sends once to each
worker, including those that join later. There they keep their paths, under a temporary root.
"""

import contextlib
import platform
import time
import uuid
from collections.abc import Iterator
from concurrent.futures import Future
from functools import partial
from pathlib import Path
from typing import Any

import distributed

from pycosim.campaign.cargo import Cargo, relocated
from pycosim.campaign.pool import Crew
from pycosim.campaign.trial import Outcome, Trial
from pycosim.campaign.worker import StoppedError
from pycosim.master.executors.native import load_library
from pycosim.support.cache import cached_folder
from pycosim.support.errors import InputError, PycosimError, SimulationError
from pycosim.support.toolchain import NoCompilerError, find_compiler
from pycosim.support.version import __version__

CONNECT_SECONDS = 10.0
PATIENCE_SECONDS = 120.0  # With no worker at all.
_CENSUS_SECONDS = 1.0

#: Contents by relative path, each with its permission bits.
_Files = dict[str, tuple[bytes, int]]


class ClusterPool:
    def __init__(self, address: str, limit: int | None, extra_files: list[str]) -> None:
        self._address, self._limit, self._cargo = address, limit, Cargo(extra_files)
        self._name = f"pycosim-{uuid.uuid4().hex}"
        self._plugins: list[str] = []
        self._sent: set[Path] = set()
        self._tasks: set[distributed.Future] = set()
        self._threads, self._counted, self._staffed = 0, -_CENSUS_SECONDS, time.monotonic()
        try:
            self._client = distributed.Client(
                address, timeout=CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError, TypeError) as error:
            raise InputError(
                f"Cannot reach a Dask scheduler at '{address}': {error}. Start one with "
                "'dask scheduler', and give its address, as in tcp://HOST:8786."
            ) from None

    def capacity(self) -> int:
        if (now := time.monotonic()) > self._counted + _CENSUS_SECONDS:
            with self._talking():
                self._threads, self._counted = sum(self._client.nthreads().values()), now
            if self._threads:
                self._staffed = now
            elif now > self._staffed + PATIENCE_SECONDS:
                raise SimulationError(
                    f"The cluster at {self._address} has had no worker for {PATIENCE_SECONDS:g} s. "
                    f"Start some with 'dask worker {self._address}', and run the same command."
                )
        return self._limit or 3 * max(self._threads, 1)  # Enough to hide the round trips.

    def submit(self, trial: Trial) -> Future[Outcome]:
        future: Future[Outcome] = Future()

        def finish(task: distributed.Future) -> None:
            try:
                with self._talking():
                    future.set_result(_outcome_of(task))
            except BaseException as error:
                future.set_exception(error)
            self._tasks.discard(task)

        with self._talking():
            self._send_files(trial)
            parcel = _Parcel(self._name, relocated(trial, _mirrored))
            task = self._client.submit(parcel.run, key=f"run-{uuid.uuid4().hex}")
            self._tasks.add(task)
            task.add_done_callback(finish)
        return future

    def _send_files(self, trial: Trial) -> None:
        if not self._plugins:
            self._register(_Depot(), self._name)
            with contextlib.suppress(InputError):  # Workers then compile the executor, if they can.
                self._cargo.built.add(Path(load_library()._name))
        self._cargo.add(trial)
        files, built = self._cargo.files - self._sent, self._cargo.built - self._sent
        if files or built:
            self._register(
                _Delivery(self._name, files, built), f"{self._name}-{len(self._plugins)}"
            )
            self._sent |= files | built

    def _register(self, plugin: distributed.WorkerPlugin, name: str) -> None:
        self._plugins.append(name)
        self._client.register_plugin(plugin, name=name)

    @contextlib.contextmanager
    def _talking(self) -> Iterator[None]:
        try:
            yield
        except PycosimError:
            raise
        except Exception as error:  # Dask raises many kinds, and passes on those of its workers.
            raise SimulationError(
                f"The cluster at {self._address} failed: {type(error).__name__}: {error}. Check "
                f"that it is up, and has pycosim {__version__} on its scheduler and workers."
            ) from error

    def close(self) -> None:
        with contextlib.suppress(Exception):
            if self._client.status == "running":
                self._client.cancel(list(self._tasks))
                for name in reversed(self._plugins):
                    self._client.unregister_worker_plugin(name)
        with contextlib.suppress(Exception):
            self._client.close()


def _outcome_of(task: distributed.Future) -> Outcome:
    try:
        outcome: Outcome = task.result()
    except distributed.KilledWorker:
        return Outcome("crashed", {}, 0.0, "Every Dask worker that took this run was lost.")
    return outcome


def _mirrored(named: str | Path) -> str:
    """An absolute path as a relative one, so that files still find one another under any root."""
    path = Path(named)
    resolved = path.resolve() if path.is_dir() else path.parent.resolve() / path.name
    return "/".join(part.strip("/\\:") for part in resolved.parts).lstrip("/")


def _read(path: Path) -> tuple[bytes, int]:
    return path.read_bytes(), path.stat().st_mode & 0o777


def _write(root: Path, files: _Files) -> None:
    for name, (contents, mode) in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_bytes(contents)
        (root / name).chmod(mode | 0o600)


def _can_compile() -> bool:
    try:
        find_compiler()
    except NoCompilerError:
        return False
    return True


class _Depot(distributed.WorkerPlugin):  # type: ignore[misc]
    """One campaign's processes and files on one worker."""

    def __init__(self) -> None:
        self._version = __version__
        self.crew: Crew | None = None

    def setup(self, worker: Any) -> None:
        if self._version != __version__:
            raise InputError(
                f"The worker {worker.address} has pycosim {__version__}, not {self._version}. "
                "Install one version everywhere."
            )
        self.crew = Crew()

    def teardown(self, worker: Any) -> None:
        if self.crew is not None:
            self.crew.stop()
            self.crew.release()


class _Delivery(distributed.WorkerPlugin):  # type: ignore[misc]
    """Files, and what we have compiled. That goes into the worker's cache, under our keys.

    A key names its platform, so a worker of another kind ignores it and compiles its own.
    """

    def __init__(self, depot: str, files: set[Path], built: set[Path]) -> None:
        self._depot, self._libc = depot, platform.libc_ver()
        self._files = {_mirrored(path): _read(path) for path in files}
        self._built = {(p.parent.parent.name, p.parent.name): {p.name: _read(p)} for p in built}

    def setup(self, worker: Any) -> None:
        _write(_crew(worker, self._depot).folder / "files", self._files)
        if self._libc == platform.libc_ver() or not _can_compile():
            for (kind, key), files in self._built.items():
                cached_folder(kind, key, partial(_write, files=files))
        self._files, self._built = {}, {}


class _Parcel:
    """A run, wrapped so that Dask does not look inside it for tasks."""

    def __init__(self, depot: str, trial: Trial) -> None:
        self._depot, self._trial = depot, trial

    def run(self) -> Outcome:
        crew = _crew(distributed.get_worker(), self._depot)
        root = crew.folder / "files"
        try:
            outcome = crew.run(relocated(self._trial, lambda path: str(root / path)))
        except StoppedError:  # This Dask worker is shutting down.
            raise distributed.Reschedule from None
        return outcome._replace(error=outcome.error.replace(str(root), ""))


def _crew(worker: Any, depot: str) -> Crew:
    crew: Crew | None = getattr(worker.plugins.get(depot), "crew", None)
    if crew is None:
        raise SimulationError(f"The worker {worker.address} is not set up: its log says why.")
    return crew
