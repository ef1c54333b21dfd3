"""Packing the FMU of a block or a system."""

import dataclasses
import os
import sys
import tempfile
import uuid
import zipfile
from collections.abc import Sequence
from pathlib import Path
from platform import machine
from typing import Literal

import msgspec
import numpy as np

from pycosim.export.description import Facade, identifier_of, list_entries, model_description
from pycosim.export.resources import Resources
from pycosim.export.runtime.manifest import MANIFEST_FILE, SEED, Exposed, Manifest
from pycosim.modelica import PLATFORMS
from pycosim.modelica.binaries import build_binaries
from pycosim.support.cache import cached_folder, digest
from pycosim.support.errors import InputError, suggest
from pycosim.support.files import writing
from pycosim.support.text import reading
from pycosim.support.toolchain import extra_flags
from pycosim.support.version import __version__
from pycosim.system.system import System
from pycosim.system.variables import Variable

_C_SOURCES = Path(__file__).parent / "runtime" / "c"


def write_fmu(
    kind: Literal["block", "system"],
    system: System,
    facade: Facade,
    output: Path,
    fmi_version: int,
    platforms: Sequence[str],
    noise_name: str | None = None,
) -> Path:
    """The same arguments, Python and C compiler give the same bytes."""
    if fmi_version not in (2, 3):
        raise InputError(f"Cannot export for FMI {fmi_version}. Choose 2 or 3.")
    for name in set(platforms) - set(PLATFORMS):
        raise InputError(f"There is no platform '{name}'. {suggest(name, PLATFORMS)}")
    facade = _with_seed(facade, system.experiment.seed)
    resources, entries = Resources(system, platforms), list(list_entries(facade, fmi_version))
    manifest = Manifest(
        kind=kind,
        pycosim_version=__version__,
        fmi_version=fmi_version,
        variables={name: _exposed(each) for name, each in facade.interface.variables.items()},
        slots=[entry.slot for entry in entries],
        noise_name=noise_name,
        modules=sorted(resources.modules),
        module_folders=resources.module_folders,
    )
    members = {
        f"resources/{name}": _contents(member) for name, member in sorted(resources.members.items())
    }
    manifest.token = f"{{{uuid.UUID(digest(msgspec.json.encode(manifest), *members.values()))}}}"
    members[f"resources/{MANIFEST_FILE}"] = msgspec.json.encode(manifest)
    members["resources/python.txt"] = os.fsencode(sys.executable)
    members["modelDescription.xml"] = model_description(
        facade, entries, fmi_version, manifest.token
    )
    for library in _bridges(fmi_version, sorted(set(platforms))):
        name = f"binaries/{library.parent.name}/{identifier_of(facade)}{library.suffix}"
        members[name] = library.read_bytes()
    with writing(output) as draft, zipfile.ZipFile(draft, "w") as archive:
        for name in sorted(members):
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, members[name], zipfile.ZIP_DEFLATED)
    return output


def _contents(member: Path | bytes) -> bytes:
    if isinstance(member, bytes):
        return member
    with reading(member):
        return member.read_bytes()


def _with_seed(facade: Facade, seed: int) -> Facade:
    if seed > np.iinfo(np.int32).max:  # FMI 2 could not hold it, so it stays as exported.
        return facade
    about = "The seed of all noise"
    variable = Variable(SEED, "parameter", "int32", (), "", about, seed, "fixed")
    variables = {**facade.interface.variables, SEED: variable}
    return facade._replace(interface=dataclasses.replace(facade.interface, variables=variables))


def _exposed(variable: Variable) -> Exposed:
    start = [] if variable.causality == "output" else np.ravel(variable.start).tolist()
    role = variable.causality, variable.variability
    return Exposed(*role, variable.type, variable.shape, list(map(str, start)))


def _bridges(fmi_version: int, platforms: Sequence[str]) -> list[Path]:
    """The library of each platform, which is the same for every FMU."""
    sources = {file.name: file.read_bytes() for file in sorted(_C_SOURCES.iterdir())}

    def fill(folder: Path) -> None:
        with tempfile.TemporaryDirectory() as scratch:
            for name, contents in sources.items():
                Path(scratch, name).write_bytes(contents)
            main = Path(scratch, f"fmi{fmi_version}.c")
            for place, library in build_binaries(main, "bridge", fmi_version, platforms, []):
                (folder / place).parent.mkdir(parents=True)
                (folder / place).write_bytes(library)

    target = str(fmi_version), sys.platform, machine(), extra_flags(), *platforms
    return sorted(cached_folder("bridge", digest(*target, *sources.values()), fill).glob("*/*/*"))
