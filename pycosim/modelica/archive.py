"""From source files to the .fmu: running the compiler's passes and packing what they make."""

import tempfile
import uuid
import zipfile
from collections.abc import Sequence
from pathlib import Path

from pycosim.modelica.binaries import RUNTIME, build_binaries, runtime_sources
from pycosim.modelica.codegen import model_source
from pycosim.modelica.description import build_description, model_description, model_identifier
from pycosim.modelica.interface import Interface
from pycosim.modelica.lowering import lower
from pycosim.modelica.program import Program
from pycosim.modelica.sources import SourceFile


def write_fmu(
    files: Sequence[SourceFile],
    model_name: str,
    folder: Path,
    fmi_version: int,
    digest: str,
    platforms: Sequence[str],
) -> None:
    """The same arguments and C compiler give the same bytes."""
    program = Program(lower(files, model_name))
    model = program.system.model
    interface = Interface(program, fmi_version)
    token = f"{{{uuid.UUID(digest)}}}"
    runtime = runtime_sources(fmi_version)
    c_files = ["model.c", *(path.name for path in runtime)]
    members = {
        "modelDescription.xml": model_description(model, interface, fmi_version, token, c_files),
        "sources/model.c": model_source(program, interface, token).encode(),
        **{f"sources/{path.name}": path.read_bytes() for path in (*runtime, *RUNTIME.glob("*.h"))},
    }
    if fmi_version == 3:
        members["sources/buildDescription.xml"] = build_description(model, c_files)
    identifier = model_identifier(model.name)
    with tempfile.TemporaryDirectory() as scratch:
        generated = Path(scratch, "model.c")
        generated.write_bytes(members["sources/model.c"])
        members.update(build_binaries(generated, identifier, fmi_version, platforms, runtime))

    with zipfile.ZipFile(folder / f"{identifier}.fmu", "w") as archive:
        for name in sorted(members):
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, members[name], zipfile.ZIP_DEFLATED)
