"""From a `System` to a package, saying what other masters will not see."""

import shutil
import tempfile
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from pycosim.export.ssp.injectors import inject
from pycosim.export.ssp.netlist import Netlist
from pycosim.export.ssp.parts import build_netlist
from pycosim.export.ssp.structure import describe
from pycosim.support.errors import InputError, warn
from pycosim.support.files import resource_names, writing
from pycosim.system.faults import ScalarFault
from pycosim.system.ssp.annotations import OWN_COMPONENT_KEYS, OWN_TABLES
from pycosim.system.system import System

_STANDARD_SETTINGS = ("start_time", "stop_time", "step")


def write_ssp(system: System, output: Path) -> None:
    """Write `system` as the package `output`, which appears whole or not at all.

    What SSP has no words for goes into an annotation that pycosim reads back, with a warning.
    """
    with tempfile.TemporaryDirectory(prefix="pycosim-") as scratch:
        netlist, faults = build_netlist(system, Path(scratch))
        uncarried = [f for f in faults if not inject(netlist, f, system.start_of(f.spec))]
        settings = _own_settings(system, netlist, faults)
        names = resource_names(part.file for part in netlist.parts.values())
        entries = {file: f"resources/{name}" for file, name in names.items()}
        try:
            structure = describe(system, netlist, entries, tomli_w.dumps(settings))
        except ValueError:
            raise InputError(
                f"{output}: a name or text value holds a control character, which XML cannot carry."
            ) from None
        with writing(output) as draft, zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as package:
            package.writestr("SystemStructure.ssd", structure)
            for file, entry in entries.items():
                if file.is_dir():
                    file = Path(shutil.make_archive(f"{scratch}/folder", "zip", file))
                with file.open("rb") as source, package.open(entry, "w") as target:
                    shutil.copyfileobj(source, target)
    for loss in _losses(system, settings, uncarried):
        warn(f"{output}: {loss}.")


def _own_settings(system: System, netlist: Netlist, faults: list[ScalarFault]) -> dict[str, Any]:
    tables = system.to_tables()
    settings = {key: tables.get(key) for key in OWN_TABLES}
    experiment = tables.get("experiment", {})
    settings["experiment"] = {k: v for k, v in experiment.items() if k not in _STANDARD_SETTINGS}
    settings["components"] = {
        name: kept
        for name, keys in tables.get("components", {}).items()
        if (kept := {key: keys[key] for key in OWN_COMPONENT_KEYS if key in keys})
    }
    for number, spec in enumerate(system.faults):
        if isinstance(spec.table, str):  # The file stays behind, so its rows come along.
            profiles = [f.profile for f in faults if f.profile and f.spec == spec]
            columns = [profiles[0].times, *(profile.values for profile in profiles)]
            tables["faults"][number]["table"] = np.column_stack(columns).tolist()
    injectors = {"injectors": netlist.injectors}
    return {key: value for key, value in (injectors | settings).items() if value}


def _losses(system: System, settings: dict[str, Any], uncarried: list[ScalarFault]) -> list[str]:
    specs = system.components.items()
    ours_alone = {
        "faults": [f.spec.name or f"{f.spec.kind} on {f.spec.target}" for f in uncarried],
        "metrics": list(system.metrics),
        "panels": [f"'{panel.title}'" for panel in system.panels],
        "bonds": [f"{bond.effort} with {bond.flow}" for bond in system.bonds],
        "settings": [
            # The seed is built into the blocks' FMUs.
            *(key for key in settings.get("experiment", {}) if key != "seed"),
            *(
                f"{key} of {name}"
                for name, own in settings.get("components", {}).items()
                for key in own
            ),
        ],
    }
    sentences = {
        **{f"only pycosim will apply these {kind}": names for kind, names in ours_alone.items()},
        "a rate of its own is only a hint to other masters": [
            name for name, spec in specs if spec.step not in (None, system.experiment.step)
        ],
        "tables are not standard SSP, and most masters refuse them": [
            name for name, spec in specs if spec.table
        ],
        "these parameters name files that stay outside the package": [
            f"{name}.{key}"
            for name, spec in specs
            for key, value in spec.parameters.items()
            if isinstance(value, Path) and spec.block is None
        ],
    }
    return [
        f"{what}: {', '.join(dict.fromkeys(names))}" for what, names in sentences.items() if names
    ]
