"""The `pycosim` program."""

import gc
import sys


def program() -> int:
    # Importing makes many objects and no garbage. Collecting it, on the way in and again on the way
    # out, would be a fifth of a small run.
    gc.set_threshold(200_000)
    from pycosim.cli import main

    status = main()
    gc.freeze()
    return status


if __name__ == "__main__":
    sys.exit(program())
