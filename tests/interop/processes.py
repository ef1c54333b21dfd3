"""Running the command line as a user does, and watching processes."""

import os
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

PATIENCE_SECONDS = 120


@contextmanager
def launched(folder, *arguments, **environment):
    """`pycosim` started in `folder`, with its temporary files in `folder`/temp."""
    (folder / "temp").mkdir(exist_ok=True)
    with subprocess.Popen(
        [sys.executable, "-m", "pycosim", *map(str, arguments)],
        cwd=folder,
        env=os.environ | {"TMPDIR": str(folder / "temp")} | environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def outcome(process):
    """The exit status, and all that was printed with its line breaks undone."""
    printed, _ = process.communicate(timeout=PATIENCE_SECONDS)
    assert "Traceback" not in printed
    return process.returncode, " ".join(printed.split())


def run(folder, *arguments, **environment):
    with launched(folder, "run", *arguments, **environment) as process:
        return outcome(process)


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)


def hanging_process(marker):
    """The id of the process in which the probe hangs, which it writes to `marker`."""
    wait_until(lambda: marker.exists() and marker.read_text().endswith("\n"))
    return int(marker.read_text())


def is_gone(process_id):
    """An orphan may stay a zombie for ever in a container."""
    try:
        os.kill(process_id, 0)
        stat = Path(f"/proc/{process_id}/stat")
        return sys.platform == "linux" and stat.read_text().rpartition(") ")[2].startswith("Z")
    except (ProcessLookupError, FileNotFoundError):
        return True
