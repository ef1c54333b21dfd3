"""Reading a campaign's file."""

import tomllib
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Self

import h5py
import numpy as np

from pycosim.campaign.campaign import Campaign
from pycosim.campaign.diagnosis import Confusion, confusion
from pycosim.campaign.files import build_spec
from pycosim.campaign.sample import Sample
from pycosim.campaign.statistics import Figure, compute_figures
from pycosim.campaign.tables import Table, confusion_tables, figure_tables
from pycosim.campaign.values import labels_of
from pycosim.results.columns import element_names
from pycosim.results.csv_file import write_csv
from pycosim.results.layout import open_hdf5
from pycosim.support.errors import InputError, Problems, suggest
from pycosim.system.files import system_from_tables
from pycosim.system.system import System

if TYPE_CHECKING:
    import matplotlib.figure
    import pandas as pd

PENDING = "pending"


class CampaignResult:
    """A campaign's file, read whole: it need not be closed.

    `runs` and `parameters` hold arrays by name, with one row a run. `outcomes` has each run's
    status, `seconds` its wall time, and `errors` the messages of those that did not finish.
    The figures of an interrupted campaign are over the runs that it did.
    """

    def __init__(self, path: str | Path) -> None:
        with open_hdf5(Path(path), "result file") as file:
            self._read(file, Path(path))

    @classmethod
    def _from_open_file(cls, file: h5py.File, path: Path) -> Self:
        result = cls.__new__(cls)
        result._read(file, path)
        return result

    def _read(self, file: h5py.File, path: Path) -> None:
        if "campaign" not in file:
            raise InputError(f"{path} holds no runs: it is not the result of a campaign.")
        self.path: Path | None = path
        try:
            self.status, self.seed = str(file.attrs["status"]), int(file.attrs["seed"])
            self._planned_runs = int(file.attrs.get("planned_runs", 0))
            self._identity = str(file.attrs["identity"])
            self._tables = tomllib.loads(file["campaign"].asstr()[()])
            self._units: dict[str, str] = {}
            self.runs, self.parameters = (self._columns(file[g]) for g in ("runs", "parameters"))
            self.outcomes: np.ndarray = file["outcomes/status"][:].astype(str)
            self.seconds: np.ndarray = file["outcomes/seconds"][:]
            messages = enumerate(file["outcomes/error"].asstr()[:])
            self.errors: dict[int, str] = {run: text for run, text in messages if text}
        except (OSError, KeyError, ValueError, RuntimeError) as error:
            raise InputError(f"{path} is damaged: {error}. Run the campaign again.") from None
        self._spec = build_spec(self._tables, Problems())

    def _columns(self, group: h5py.Group) -> dict[str, np.ndarray]:
        self._units |= {each.attrs["name"]: each.attrs["unit"] for each in group.values()}
        return {
            each.attrs["name"]: (each.asstr() if each.dtype == object else each)[:]
            for each in group.values()
        }

    def __len__(self) -> int:
        return len(self.outcomes)

    def __repr__(self) -> str:
        return f"<CampaignResult {self.system.name}: {self.status}, {len(self)} runs>"

    @property
    def axes(self) -> list[str]:
        """The names of the grid's axes, and "case" if there are cases."""
        return self._spec.axes

    def unit(self, name: str) -> str:
        """The unit of a column of `runs` or `parameters`."""
        return self._units[name]

    def labels(self, name: str) -> list[str]:
        """A parameter's value in each run, as in a figure's `group`."""
        return labels_of(self.parameters[name], self._units[name])

    @cached_property
    def _sample(self) -> Sample:
        done = self.outcomes != PENDING
        runs, parameters = (
            {name: values[done] for name, values in columns.items()}
            for columns in (self.runs, self.parameters)
        )
        return Sample(runs, parameters, self._units, self.outcomes[done] != "complete")

    @cached_property
    def figures(self) -> list[Figure]:
        """Every statistic of every group, with its bounds and whether it `passed`."""
        return compute_figures(self._spec, self._sample) if len(self._sample.failed) else []

    def figure(self, name: str, *group: str) -> Figure:
        """One of `figures`: `figure("miss_rate")`, or `figure("miss_rate", "ramp")` by case."""
        figures = {figure.group: figure for figure in self.figures if figure.name == name}
        if not figures:
            hint = suggest(name, (figure.name for figure in self.figures))
            raise InputError(f"There is no statistic '{name}'. {hint}")
        if group not in figures:
            hint = suggest(", ".join(group), map(", ".join, figures))
            raise InputError(f"'{name}' has no group '{', '.join(group)}'. {hint}")
        return figures[group]

    @property
    def passed(self) -> bool:
        """Whether the campaign is complete and broke no bound."""
        return self.status == "complete" and all(f.passed is not False for f in self.figures)

    @property
    def caveat(self) -> str:
        """What to know beside the verdict of a campaign that was cut short. Otherwise empty."""
        if len(self) >= self._planned_runs or self.status != "complete":
            return ""
        return (
            f"Cut short to {len(self):,} of its {self._planned_runs:,} runs. Its bounds are meant "
            "for them all: so few may break or keep one by chance."
        )

    @property
    def confusions(self) -> dict[str, Confusion]:
        """The confusion matrix of each diagnosis that gives a verdict."""
        return {
            spec.name or "detector": confusion(spec, self._sample.metrics)
            for spec in self._spec.diagnosis
            if spec.verdict is not None
        }

    def tables(self, width: int = 120) -> list[Table]:
        """The figures and confusion matrices as text, in tables of about `width` characters."""
        tables = list(figure_tables(self.figures, width))
        for name, matrix in self.confusions.items():
            tables += confusion_tables(name, matrix, width)
        return tables

    @cached_property
    def system(self) -> System:
        """The system that the cases and draws vary."""
        return system_from_tables(self._tables, Problems())

    def system_of(self, run: int) -> System:
        """The system of one run, recording every output: `simulate` replays it."""
        return Campaign(self._tables, seed=self.seed).system_of(run)

    def to_pandas(self) -> "pd.DataFrame":
        """One row a run. An array has a column for each element."""
        import pandas as pd

        return pd.DataFrame(self._scalar_columns()).set_index("run")

    def to_csv(self, path: str | Path) -> None:
        """The table of `to_pandas`."""
        columns = self._scalar_columns()
        write_csv(Path(path), list(columns), [list(columns.values())])

    def plot(self, *names: str, columns: int | None = None) -> "matplotlib.figure.Figure":
        """The figure that `pycosim plot` writes: of these metrics or statistics, or the usual."""
        from pycosim.report.campaign_figure import plot_campaign

        return plot_campaign(self, names, columns)

    def _repr_html_(self) -> str:
        from pycosim.report.campaign_page import campaign_cell

        return campaign_cell(self)

    def _scalar_columns(self) -> dict[str, np.ndarray]:
        columns: dict[str, np.ndarray] = {}
        for name, values in (self.parameters | self.runs).items():
            elements = values.reshape(len(values), -1).T
            columns.update(zip(element_names(name, values.shape[1:]), elements, strict=True))
        return {"run": np.arange(len(self)), "status": self.outcomes, **columns}
