"""Writing a campaign's file as its runs finish, in whatever order they do."""

import contextlib
import itertools
import json
import platform
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from pycosim.campaign.campaign import Campaign
from pycosim.campaign.checks import Survey
from pycosim.campaign.result import PENDING, CampaignResult
from pycosim.campaign.trial import Outcome
from pycosim.campaign.values import Column
from pycosim.results.layout import FORMAT_VERSION, TEXT, link_name, storable
from pycosim.simulation.collector import uninterrupted
from pycosim.support.errors import SimulationError
from pycosim.support.files import draft_of
from pycosim.support.version import __version__

_STATISTIC = np.dtype(
    [
        ("name", TEXT),
        ("group", TEXT),
        *((k, "f8") for k in ("value", "low", "high")),
        ("runs", "i8"),
    ]
)


class CampaignWriter:
    """The file is a draft until `publish`. Its status reads "interrupted" until `close`.

    Every dataset has its full size from the start, and a run's status is written last. So a process
    that is killed leaves a sound file, in which no run is half there.
    """

    def __init__(self, path: Path, campaign: Campaign, survey: Survey, runs: int) -> None:
        import tomli_w

        self._path, self._runs = path, runs
        self._draft: Path | None = draft_of(path)
        self._waiting: dict[int, dict[str, dict[str, Any]]] = {}
        self._columns = {
            "runs": survey.metrics,
            "parameters": survey.parameters,
            "outcomes": {"error": Column("object"), "seconds": Column(unit="s")},
        }
        versions = {"pycosim": __version__, "python": platform.python_version()}
        with self._writing():
            self._file = file = h5py.File(self._draft, "w", locking=False)
            file.attrs.update(
                format_version=FORMAT_VERSION,
                status="interrupted",
                seed=campaign.seed,
                versions=json.dumps(versions | {"numpy": np.__version__}),
                identity=survey.identity,
                planned_runs=campaign.count_runs(None),
            )
            file["campaign"] = storable(tomli_w.dumps(campaign.tables))
            self._datasets = {
                (group, name): self._create(group, name, column)
                for group, columns in self._columns.items()
                if file.create_group(group, track_order=True) is not None
                for name, column in columns.items()
            }
            self._status = file.create_dataset("outcomes/status", data=np.full(runs, PENDING, "S8"))

    def _create(self, group: str, name: str, column: Column) -> h5py.Dataset:
        dataset = self._file[group].create_dataset(
            link_name(storable(name)),
            (self._runs, *column.shape),
            TEXT if column.kind == "object" else column.kind,
            fillvalue=np.nan if column.kind == "float64" else None,
        )
        texts = {"name": name, "unit": column.unit, "description": column.description}
        dataset.attrs.update({key: storable(text) for key, text in texts.items()})
        return dataset

    def adopt(self, earlier: CampaignResult) -> None:
        """Take over the rows of an earlier file of the same campaign."""
        errors = np.array([earlier.errors.get(run, "") for run in range(len(earlier))], object)
        outcomes = {"error": errors, "seconds": earlier.seconds}
        groups = {"runs": earlier.runs, "parameters": earlier.parameters, "outcomes": outcomes}
        rows = slice(min(len(earlier), self._runs))
        with self._writing():
            for (group, name), dataset in self._datasets.items():
                dataset[rows] = groups[group][name][rows]
            self._status[rows] = earlier.outcomes[rows].astype("S8")

    def add(self, run: int, parameters: dict[str, Any], outcome: Outcome) -> None:
        self._waiting[run] = {
            "runs": outcome.figures,
            "parameters": parameters,
            "outcomes": outcome._asdict(),
        }

    def flush(self) -> None:
        """Write the waiting rows, a stretch of consecutive ones at a time."""
        with uninterrupted(), self._writing():
            waiting, self._waiting = self._waiting, {}
            places = enumerate(sorted(waiting))
            for _, stretch in itertools.groupby(places, lambda pair: pair[1] - pair[0]):
                runs = [run for _, run in stretch]
                rows = slice(runs[0], runs[-1] + 1)
                for (group, name), dataset in self._datasets.items():
                    values = [waiting[run][group].get(name) for run in runs]
                    values = [storable(v) if isinstance(v, str) else v for v in values]
                    dataset[rows] = self._columns[group][name].pack(values)
                self._file.flush()
                self._status[rows] = np.array(
                    [waiting[r]["outcomes"]["status"] for r in runs], "S8"
                )
            self._file.flush()

    def publish(self) -> None:
        """Take the place of any earlier file."""
        if self._draft is not None:
            self.flush()
            with uninterrupted(), self._writing():
                self._draft.replace(self._path)
                self._draft = None

    def close(self, status: str) -> CampaignResult:
        """Add the statistics. A file that was never published is deleted."""
        with uninterrupted(), self._writing(), self._file as file:
            self.flush()
            file.attrs["status"] = status
            result = CampaignResult._from_open_file(file, self._path)
            rows = [
                (storable(f.name), storable(", ".join(f.group)), f.value, f.low, f.high, f.runs)
                for f in result.figures
            ]
            file["statistics"] = np.array(rows, _STATISTIC)
            for name, (labels, counts) in result.confusions.items():
                dataset = file.create_dataset(f"confusion/{link_name(storable(name))}", data=counts)
                dataset.attrs["labels"] = np.array([storable(each) for each in labels], TEXT)
        self._discard_draft()
        return result

    def _discard_draft(self) -> None:
        if self._draft is not None:
            self._draft.unlink(missing_ok=True)

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except (OSError, RuntimeError) as error:
            self._discard_draft()
            raise SimulationError(
                f"Cannot write {self._path}: {error}. Free some space, or write it elsewhere."
            ) from error
