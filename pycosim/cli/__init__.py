"""The command line: thin commands over the Python API, one a file in `commands`."""

import signal
import sys
import warnings
from importlib import import_module
from pathlib import Path

import typer

from pycosim.support.errors import InputError, PycosimWarning, SimulationError
from pycosim.support.version import __version__

_HELP = """Co-simulate Modelica models, FMUs and Python blocks, with faults, into HDF5.

Start with: pycosim run wheels/one-wheel

Exit status: 0 done; 1 a stated expectation failed; 2 bad input; 3 the simulation failed.
Add --debug to any command to see a traceback.
"""
_INTERRUPTED = 130


def main(arguments: list[str] | None = None) -> int:
    arguments = sys.argv[1:] if arguments is None else arguments
    debug = "--debug" in arguments
    arguments = [argument for argument in arguments if argument != "--debug"]
    if arguments == ["--version"]:
        print(f"pycosim {__version__}")
        return 0
    on_terminate = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", PycosimWarning)
            warnings.showwarning = _show_warning
            _application(arguments)(arguments or ["--help"], prog_name="pycosim")
    except SystemExit as finished:
        return int(finished.code or 0)
    except KeyboardInterrupt:
        return _INTERRUPTED
    except Exception as error:
        if debug:
            raise
        return _report(error)
    finally:
        signal.signal(signal.SIGTERM, on_terminate)
    return 0


def _application(arguments: list[str]) -> typer.Typer:
    """Only the command asked for is imported."""
    names = sorted(file.stem for file in Path(__file__).with_name("commands").glob("[a-z]*.py"))
    application = typer.Typer(
        add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None
    )
    application.callback(help=_HELP)(lambda: None)
    for name in arguments[:1] if arguments and arguments[0] in names else names:
        application.command(name)(import_module(f"pycosim.cli.commands.{name}").command)
    return application


def _report(error: Exception) -> int:
    if isinstance(error, InputError | SimulationError):
        message = str(error)
    elif isinstance(error, OSError) and error.strerror:
        message = f"{error.strerror}: {error.filename}" if error.filename else error.strerror
    else:
        last_line = str(error).strip().rpartition("\n")[2]
        message = f"Unexpected {type(error).__name__}: {last_line}. Add --debug to see where."
    print(f"Error: {message}", file=sys.stderr)
    return 2 if isinstance(error, InputError | OSError) else 3


def _show_warning(message: Warning | str, *origin: object, **details: object) -> None:
    print(f"Warning: {message}", file=sys.stderr)
