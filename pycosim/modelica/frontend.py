"""Running rumoca, which parses and flattens."""

import os
import re
import tempfile
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import rumoca

from pycosim.modelica.connections import (
    refuse_undecided_connection,
    with_checked_subscripts,
    with_guarded_connections,
)
from pycosim.modelica.diagnosis import explain, syntax_problem
from pycosim.modelica.flat_json import FlatReader, Json, record_ranks
from pycosim.modelica.modifiers import with_linked_fills, with_linked_records, without_dots
from pycosim.modelica.outline import declared_package, find_model
from pycosim.modelica.overrides import refuse_lost_overrides
from pycosim.modelica.pitfalls import Pitfalls, refuse_lost_declarations
from pycosim.modelica.sources import LIBRARY, SourceFile
from pycosim.modelica.spans import DISGUISES
from pycosim.modelica.syntax import FlatModel
from pycosim.modelica.veils import OPAQUE, veiled
from pycosim.support.errors import InputError

# A partial model is excused from rumoca's count of equations, which names no culprit.
_WRAPPER = """
partial model PycosimWrapper extends {}; end PycosimWrapper;
function PycosimCross input Real a[3], b[3];
  output Real c[3];
algorithm c := cross(a, b);
end PycosimCross;
function PycosimMod input Real x, y; output Real z = x - floor(x/y)*y; end PycosimMod;
function PycosimRem input Real x, y; output Real z = x - PycosimDiv(x, y)*y; end PycosimRem;
function PycosimDiv input Real x, y; output Real z = sign(x/y)*floor(abs(x/y)); end PycosimDiv;
function PycosimOpaque output Real y; external "C" y = opaque(); end PycosimOpaque;
"""
_PLAIN_VARIABLE = re.compile(r"\s*(?!time\b)[\w.]+(\[[^][]*\])?\s*\)")


class _RumocaError(Exception):
    pass


def flatten(files: Sequence[SourceFile], name: str) -> FlatModel:
    """The model `name`, balanced or not."""
    try:
        return _flatten(files, name)
    except (_RumocaError, InputError) as error:
        failure = error
    if broken := {file: problem for file in files if (problem := syntax_problem(file))}:
        try:
            # The model may have no use for the broken files.
            return _flatten([file for file in files if file not in broken] or files, name)
        except _RumocaError:
            raise InputError(*broken.values()) from None
        except InputError:
            if any(name.rpartition(".")[2] in file.code for file in broken) or files[0] in broken:
                raise InputError(*broken.values()) from None
            raise
    if isinstance(failure, InputError):
        raise failure
    model = find_model(files, name)

    def failure_of(versions: Sequence[SourceFile]) -> str:
        try:
            _run_rumoca(versions, model.name)
        except _RumocaError as error:
            return str(error)
        return ""

    raise InputError(explain(str(failure), model, files, failure_of))


def _flatten(files: Sequence[SourceFile], name: str) -> FlatModel:
    text = find_model(files, name)
    refuse_lost_declarations(text.name, files)
    model = with_checked_subscripts(FlatReader(*_run_rumoca(files, text.name), text).read())
    refuse_lost_overrides(model, files)
    pitfalls = Pitfalls(model, files)
    pitfalls.refuse_misread_code()
    return replace(model, structural=model.structural | pitfalls.folded_parameters())


def _run_rumoca(files: Sequence[SourceFile], name: str) -> tuple[Json, dict[str, SourceFile]]:
    """The flat model, and the files as rumoca saw them, by path."""
    if any(file.path.parent == LIBRARY for file in files):
        # The built-in library has the names of version 4 only, and textbooks use the older one.
        files = [
            replace(file, text=file.text.replace("Modelica.SIunits", "Modelica.Units.SI"))
            for file in files
        ]
    files = [with_linked_fills(without_dots(file)) for file in files]
    try:
        flat, staged = _load_disguised(files, name)
    except _RumocaError as error:
        if plainer := veiled(files, str(error)):
            try:
                return _run_rumoca(plainer, name)
            except _RumocaError as later:
                raise (error if OPAQUE in str(later) else later) from None
        raise
    linked = [with_linked_records(file, record_ranks(flat)) for file in files]
    return (flat, staged) if linked == files else _run_rumoca(linked, name)


def _load_disguised(files: Sequence[SourceFile], name: str) -> tuple[Json, dict[str, SourceFile]]:
    """A disguise can mislead rumoca about a size or a type, so the others are tried too."""
    try:
        return _load([_prepared(file, ("der", "cross")) for file in files], name)
    except _RumocaError as error:
        disguised = DISGUISES if "dynamic quotient" in str(error) else ()
        return _load([_prepared(file, disguised) for file in files], name)


def _load(files: Sequence[SourceFile], name: str) -> tuple[Json, dict[str, SourceFile]]:
    files = [with_guarded_connections(file, number) for number, file in enumerate(files)]
    # It loads every file beside the one named, so it gets a folder of just the right ones.
    with tempfile.TemporaryDirectory() as folder, _without_library_path():
        staged = {str(Path(folder, f"{n}.mo")): file for n, file in enumerate(files)}
        for path, file in staged.items():
            Path(path).write_bytes(file.text.encode())
        wrapper = Path(folder, "wrapper.mo")
        wrapper.write_bytes(_WRAPPER.format(name).encode())
        try:
            compiled = rumoca.Session().load(str(wrapper), model="PycosimWrapper")
            return compiled.to_dict("flat"), staged
        except BaseException as error:
            # A panic in Rust is no Exception, and its class cannot be imported.
            if isinstance(error, rumoca.RumocaError) or type(error).__name__ == "PanicException":
                refuse_undecided_connection(str(error), files)
                raise _RumocaError(str(error)) from error
            raise


def _prepared(file: SourceFile, disguised: Collection[str]) -> SourceFile:
    """`file` as rumoca needs it, with every line where it was."""
    text = file.text
    calls = re.finditer(rf"(?<![\w.])({'|'.join(DISGUISES)})\s*\(", file.code)
    for call in reversed(list(calls)):
        is_refused = call[1] == "der" and not _PLAIN_VARIABLE.match(file.code, call.end())
        if call[1] in disguised or is_refused:
            line_breaks = "\n" * text.count("\n", *call.span())
            text = text[: call.start()] + DISGUISES[call[1]] + line_breaks + text[call.end() :]
    if file.package and declared_package(file) is None:
        text = f"within {file.package}; {text}"
    return replace(file, text=text)


@contextmanager
def _without_library_path() -> Iterator[None]:
    """The staged files include those from MODELICAPATH, which rumoca would load a second time."""
    library_path = os.environ.pop("MODELICAPATH", None)
    try:
        yield
    finally:
        if library_path is not None:
            os.environ["MODELICAPATH"] = library_path
