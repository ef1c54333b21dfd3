"""`pycosim list`"""

from pycosim.cli import options
from pycosim.cli.display import print_table


def command(catalog: options.Catalogs = None) -> None:
    """List the built-in scenarios, campaigns and plant families."""
    from pycosim.system.catalog import read_catalog
    from pycosim.system.files import builtin_files, read_tables

    studies = {name: read_tables(path) for name, path in builtin_files().items()}
    for header, campaigns in (("pycosim run", False), ("pycosim campaign", True)):
        chosen = (name for name, tables in studies.items() if ("campaign" in tables) == campaigns)
        print_table((header, "Description"), [(n, studies[n].get("description")) for n in chosen])
    print_table(
        ("Plant family", "Fidelity levels", "Description"),
        [
            (name, ", ".join(each.levels), each.description)
            for name, each in read_catalog(catalog or ()).items()
        ],
    )
