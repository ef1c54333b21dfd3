"""The command line: thin commands over the Python API, one a file in `commands`."""

import os
import signal
import sys
import warnings
from collections.abc import Callable
from importlib import import_module
from pathlib import Path

from pycosim.cli.arguments import call
from pycosim.support.errors import InputError, PycosimWarning, SimulationError, suggest
from pycosim.support.version import __version__

_HELP = """usage: pycosim COMMAND [--help] [--debug] ...

Co-simulate Modelica models, FMUs and Python blocks, with faults, into HDF5.
Start with: pycosim run wheels/one-wheel

{commands}

Exit status: 0 done; 1 a stated expectation failed; 2 bad input; 3 the simulation failed.
--debug shows the traceback of an error."""
_INTERRUPTED, _BROKEN_PIPE = 130, 141


def main(arguments: list[str] | None = None) -> int:
    arguments = sys.argv[1:] if arguments is None else arguments
    debug = "--debug" in arguments
    arguments = [argument for argument in arguments if argument != "--debug"]
    on_terminate = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", PycosimWarning)
            warnings.showwarning = _show_warning
            _dispatch(arguments)
    except SystemExit as finished:
        return int(finished.code or 0)
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:  # The reader has seen enough, as `head` does.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _BROKEN_PIPE
    except Exception as error:
        if debug:
            raise
        return _report(error)
    finally:
        signal.signal(signal.SIGTERM, on_terminate)
    return 0


def _dispatch(arguments: list[str]) -> None:
    """Only the command asked for is imported."""
    names = sorted(file.stem for file in Path(__file__).with_name("commands").glob("[a-z]*.py"))
    name, *rest = arguments or ["--help"]
    if name == "--version":
        print(f"pycosim {__version__}")
    elif name in ("-h", "--help"):
        summaries = (
            f"  {each:10}{_command(each).__doc__ or ''}".partition("\n")[0] for each in names
        )
        print(_HELP.format(commands="\n".join(summaries)))
    elif name in names:
        call(_command(name), f"pycosim {name}", rest)
    else:
        raise InputError(f"There is no command '{name}'. {suggest(name, names)}")


def _command(name: str) -> Callable[..., None]:
    function: Callable[..., None] = import_module(f"pycosim.cli.commands.{name}").command
    return function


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
