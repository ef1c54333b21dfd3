"""Finding a C compiler and building shared libraries with it."""

import importlib.util
import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from pycosim.support.errors import InputError

LIBRARY_SUFFIX = {"win32": ".dll", "darwin": ".dylib"}.get(sys.platform, ".so")


class NoCompilerError(InputError):
    """This machine has no C compiler."""


def zig_compiler() -> list[str] | None:
    """The command of the compiler in the `ziglang` wheel, which also builds for other platforms."""
    if importlib.util.find_spec("ziglang") is None:
        return None
    return [sys.executable, "-m", "ziglang", "cc"]


def find_compiler() -> list[str]:
    """The command of `$CC`, else of the system's compiler, else of ziglang."""
    for candidate in (os.environ.get("CC", ""), "cc", "gcc", "clang"):
        command = shlex.split(candidate)
        if command and shutil.which(command[0]):
            return command
    if zig := zig_compiler():
        return zig
    raise NoCompilerError(
        "No C compiler was found. Install gcc or clang, or run 'pip install ziglang'."
    )


def compile_library(
    sources: Sequence[Path],
    output: Path,
    *,
    flags: Sequence[str] = (),
    compiler: Sequence[str] | None = None,
) -> None:
    """Build the shared library `output`. `$PYCOSIM_CFLAGS` adds flags, such as sanitizers."""
    command = [
        *(compiler or find_compiler()),
        # No fused multiply-add: results must not depend on the processor.
        *("-shared", "-fPIC", "-O2", "-ffp-contract=off"),
        *flags,
        *shlex.split(extra_flags()),
        *map(str, sources),
        *("-o", str(output), "-lm"),
    ]
    finished = subprocess.run(command, capture_output=True, text=True, errors="replace")
    if finished.returncode != 0:
        raise InputError(
            f"The C compiler ({command[0]}) could not build {output.name}:\n"
            f"{finished.stderr.strip()[-2000:]}"
        )


def extra_flags() -> str:
    """The user's own compiler flags. They belong in the cache key of whatever is compiled."""
    return os.environ.get("PYCOSIM_CFLAGS", "")
