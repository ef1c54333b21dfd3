"""Prints this Python's program and shared library, for an FMU in a host that has no Python."""

import sys
import sysconfig
from pathlib import Path


def _shared_library() -> Path:
    if sys.platform == "win32":
        return Path(sys.base_prefix, "python{}{}.dll".format(*sys.version_info))
    setting = sysconfig.get_config_var
    # A static build, as conda's is, names an archive here, and keeps the library beside it.
    plain = f"libpython{setting('LDVERSION')}"
    names = (setting("INSTSONAME"), f"{plain}.so.1.0", f"{plain}.so", f"{plain}.dylib")
    folders = (Path(sys.base_prefix, "lib"), Path(setting("LIBDIR")))
    paths = (folder / name for folder in folders for name in names if not name.endswith(".a"))
    return next(filter(Path.is_file, paths), Path(f"{plain}.so.1.0"))


if __name__ == "__main__":
    print(sys.executable, _shared_library(), sep="\n")
