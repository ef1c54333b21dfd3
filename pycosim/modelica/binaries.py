"""Compiling a generated model with the runtime, for this machine and for others."""

import importlib.util
import platform
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from pycosim.support.cache import cached_folder, digest
from pycosim.support.errors import InputError
from pycosim.support.toolchain import compile_library, extra_flags, find_compiler, zig_compiler

RUNTIME = Path(__file__).parent / "runtime"
_LARGE_SOURCE = 300_000
"""Bytes beyond which full optimization makes the user wait."""


@dataclass(frozen=True)
class _System:
    name: str
    """In FMI 3's folder names."""
    fmi2_folder: str
    suffix: str
    zig_name: str
    processors: tuple[str, ...]


_SYSTEMS = {
    "linux": _System("linux", "linux64", ".so", "linux-gnu.2.17", ("x86_64",)),
    "macos": _System("darwin", "darwin64", ".dylib", "macos", ("x86_64", "aarch64")),
    "windows": _System("windows", "win64", ".dll", "windows-gnu", ("x86_64",)),
}


def runtime_sources(fmi_version: int) -> list[Path]:
    other_version = f"fmi{5 - fmi_version}.c"
    return sorted(path for path in RUNTIME.glob("*.c") if path.name != other_version)


def build_binaries(
    generated: Path,
    identifier: str,
    fmi_version: int,
    platforms: Sequence[str],
    runtime: Sequence[Path],
) -> Iterator[tuple[str, bytes]]:
    """Each library, with its place in the archive."""

    def place(system: _System, processor: str) -> str:
        # FMI 2 has one folder for each system. A second processor gets FMI 3's.
        is_old_style = fmi_version == 2 and (
            processor == "x86_64" or (system, processor) == _host()
        )
        folder = system.fmi2_folder if is_old_style else f"{processor}-{system.name}"
        return f"binaries/{folder}/{identifier}{system.suffix}"

    def library(system: _System, sources: Sequence[Path], compiler: list[str]) -> bytes:
        output = generated.with_name(identifier + system.suffix)
        flags = _flags() + ["-O1"] * (generated.stat().st_size > _LARGE_SOURCE)
        compile_library([generated, *sources], output, flags=flags, compiler=compiler)
        return output.read_bytes()

    compiler = find_compiler()
    # zig keeps a cache of its own.
    compiled = runtime if compiler == zig_compiler() else [_object(p, compiler) for p in runtime]
    native = place(*_host())
    yield native, library(_host()[0], compiled, compiler)

    for system in (_SYSTEMS[name] for name in platforms):
        for processor in system.processors:
            if place(system, processor) != native:
                cross = [*_cross_compiler(), "-s", "-target", f"{processor}-{system.zig_name}"]
                yield place(system, processor), library(system, runtime, cross)


def _host() -> tuple[_System, str]:
    system = _SYSTEMS[{"win32": "windows", "darwin": "macos"}.get(sys.platform, "linux")]
    processor = platform.machine().lower()
    return system, {"amd64": "x86_64", "arm64": "aarch64"}.get(processor, processor)


def _cross_compiler() -> list[str]:
    if compiler := zig_compiler():
        return compiler
    raise InputError(
        "Building for another platform needs ziglang: pip install 'pycosim-fmi[cross]'."
    )


def _flags() -> list[str]:
    """The FMI headers are FMPy's copy: the standard leaves them to whoever compiles."""
    fmpy = importlib.util.find_spec("fmpy")
    assert fmpy and fmpy.origin
    headers = Path(fmpy.origin).with_name("c-code")
    return ["-std=c99", "-fvisibility=hidden", "-fno-math-errno", f"-I{RUNTIME}", f"-I{headers}"]


def _object(source: Path, compiler: list[str]) -> Path:
    """The runtime is the same for every model, and takes longer to compile than most of them."""
    texts = (path.read_bytes() for path in (source, *sorted(RUNTIME.glob("*.h"))))
    key = digest(*compiler, *_flags(), extra_flags(), platform.platform(), *texts)
    name = f"{source.stem}.o"

    def fill(folder: Path) -> None:
        compile_library([source], folder / name, flags=["-c", *_flags()], compiler=compiler)

    return cached_folder("modelica-runtime", key, fill) / name
