"""Running rumoca, which parses and flattens, and giving its errors a file and a line."""

import os
import re
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import rumoca

from pycosim.modelica.flat_json import DERIVATIVE_MARK, FlatReader
from pycosim.modelica.outline import ClassText, declared_package, find_model
from pycosim.modelica.refusals import explain
from pycosim.modelica.sources import IDENTIFIER, SourceFile
from pycosim.modelica.syntax import FlatModel
from pycosim.support.errors import InputError

_WRAPPER = "PycosimWrapper"
_PART = rf"{IDENTIFIER}\s*(?:\[[^][]*\]\s*)?"
_DERIVATIVE_OF_EXPRESSION = re.compile(rf"\bder\s*\((?!\s*(?!time\b){_PART}(?:\.{_PART})*\))")


def flatten(files: Sequence[SourceFile], name: str) -> FlatModel:
    """The model `name`, balanced or not."""
    model = find_model(files, name)
    try:
        return _flatten(files, model)
    except rumoca.RumocaError as error:
        failure = str(error)
    broken = {file: problem for file in files if (problem := _syntax_problem(file))}
    if not broken:
        raise InputError(explain(failure, model, files))
    try:
        # The model may have no use for the broken files.
        return _flatten([file for file in files if file not in broken], model)
    except rumoca.RumocaError:
        raise InputError(*broken.values()) from None


def _flatten(files: Sequence[SourceFile], model: ClassText) -> FlatModel:
    # rumoca loads every file beside the one named, so it gets a folder of just the right ones.
    with tempfile.TemporaryDirectory() as folder, _without_library_path():
        staged = {str(Path(folder, f"{n}.mo")): _prepared(file) for n, file in enumerate(files)}
        for path, file in staged.items():
            Path(path).write_bytes(file.text.encode())
        # A partial model is excused from rumoca's count of equations, which names no culprit.
        wrapper = Path(folder, "wrapper.mo")
        wrapper.write_text(f"partial model {_WRAPPER} extends {model.name}; end {_WRAPPER};")
        flat = rumoca.Session().load(str(wrapper), model=_WRAPPER).to_dict("flat")
    return FlatReader(flat, staged, model).read()


def _prepared(file: SourceFile) -> SourceFile:
    """`file` as rumoca needs it, with every line where it was."""
    text = file.text
    for found in reversed(list(_DERIVATIVE_OF_EXPRESSION.finditer(file.code))):
        line_breaks = "\n" * text.count("\n", *found.span())
        text = text[: found.start()] + DERIVATIVE_MARK + line_breaks + text[found.end() :]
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


def _syntax_problem(file: SourceFile) -> str | None:
    for diagnostic in rumoca.validate_source(file.text, filename="input.mo"):
        if diagnostic.level == "error" and diagnostic.message.lstrip().startswith("EP"):
            report = diagnostic.message
            line = re.search(r"input\.mo:(\d+)", report)
            cause = re.search(r"[×x] (.*)", report)
            return (
                f"{file.path}:{line[1] if line else 1}: syntax error: "
                f"{cause[1] if cause else report}. Correct this line or the one before it."
            )
    return None
