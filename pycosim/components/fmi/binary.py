"""Finding an FMU's library for this platform, or compiling one from its sources."""

import importlib.util
import platform
import sys
from pathlib import Path

from pycosim.components.fmi.description import Description, Mode
from pycosim.support.cache import cached_folder, digest
from pycosim.support.errors import InputError
from pycosim.support.toolchain import LIBRARY_SUFFIX, compile_library, extra_flags
from pycosim.support.xml import read_xml


def find_binary(folder: Path, description: Description, mode: Mode) -> Path:
    platforms = _platform_names()
    for name in platforms:
        libraries = sorted((folder / "binaries" / name).glob(f"*{LIBRARY_SUFFIX}"))
        named = [library for library in libraries if library.stem == mode.identifier]
        if not named and len(libraries) > 1:
            # It is not named after the model, so it is the one that holds the FMI functions.
            marks = (b"fmi2Instantiate", b"fmi3Instantiate", b"_fmiInstantiate")
            libraries = [lib for lib in libraries if any(m in lib.read_bytes() for m in marks)]
        if named or libraries:
            return (named or libraries)[0]
    sources, flags = _build_plan(folder / "sources", mode)
    if any(file.is_file() for file in sources) and description.version > 1:
        return _compile(folder, sources, flags)
    others = sorted(path.name for path in folder.glob("binaries/*") if any(path.glob("*")))
    has = f"only binaries for {', '.join(others)}" if others else "no binary at all"
    raise InputError(
        f"it has {has}, and no sources to compile. "
        f"Ask its author for an export for {platforms[description.version < 3]}."
    )


def _platform_names() -> list[str]:
    """This platform as FMI 3 names it, and as FMI 1 and 2 do. FMUs mix them up."""
    machine = platform.machine().lower()
    machine = {"amd64": "x86_64", "arm64": "aarch64", "i686": "x86"}.get(machine, machine)
    system, short = ("windows", "win") if sys.platform == "win32" else (sys.platform,) * 2
    return [f"{machine}-{system}", f"{short}{64 if sys.maxsize > 2**32 else 32}"]


def _build_plan(sources: Path, mode: Mode) -> tuple[list[Path], list[str]]:
    """The files to compile, and the flags that the FMU asks for."""
    names, flags = list(mode.sources), []
    if (sources / "buildDescription.xml").is_file():
        usable = [
            configuration
            for configuration in read_xml(sources / "buildDescription.xml").iterfind("*")
            if configuration.get("modelIdentifier") == mode.identifier
            and configuration.get("platform") in (None, *_platform_names())
        ]
        if usable:
            chosen = max(usable, key=lambda configuration: "platform" in configuration.attrib)
            names = [file.get("name") for file in chosen.iterfind("*/SourceFile[@name]")]
            flags = [
                *(
                    f"-I{sources / e.get('name')}"
                    for e in chosen.iterfind("*/IncludeDirectory[@name]")
                ),
                *(
                    f"-D{e.get('name')}={e.get('value', '1')}"
                    for e in chosen.iterfind("*/PreprocessorDefinition[@name]")
                    if "value" in e.attrib or e.get("optional") != "true"
                ),
            ]
    if not names:
        names = ["all.c"] if (sources / "all.c").is_file() else []
    files = [sources / name.replace("\\", "/") for name in names] or sorted(sources.glob("*.c"))
    for file in files:
        if not file.resolve().is_relative_to(sources.resolve()):
            raise InputError(f"its source file '{file.name}' lies outside it. Export it again.")
    return [file for file in files if file.suffix != ".h"], flags


def _compile(folder: Path, sources: list[Path], flags: list[str]) -> Path:
    fmpy = importlib.util.find_spec("fmpy")
    assert fmpy is not None and fmpy.origin is not None
    headers = Path(fmpy.origin).with_name("c-code")
    name = f"model{LIBRARY_SUFFIX}"

    def build(output: Path) -> None:
        includes = [f"-I{folder / 'sources'}", f"-I{headers}"]
        compile_library(sources, output / name, flags=[*includes, *flags, "-w"])

    key = digest(*map(str, sources), *flags, extra_flags(), *_platform_names())
    return cached_folder("compiled", key, build) / name
