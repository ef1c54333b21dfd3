"""The `[campaign]` table, as data. docs/campaigns.md explains each key."""

from typing import Annotated, Any, Literal

from msgspec import Meta

from pycosim.system.spec import Positive, Spec

MAX_RUNS = 10**7
DISTRIBUTIONS = ("uniform", "log_uniform", "normal", "corners", "integers", "choice")
STATISTICS = ("median", "quantile", "lowest", "highest", "mean", "deviation", "share", "count")
#: The tables of a system that a case may lay its own over.
OVERLAYS = ("experiment", "components", "connections", "faults", "metrics", "swaps")

Count = Annotated[int, Meta(ge=1, le=MAX_RUNS)]
Pair = Annotated[list[Any], Meta(min_length=2, max_length=2)]


class Distribution(Spec, kw_only=True):
    """Exactly one of the `DISTRIBUTIONS` holds its arguments."""

    uniform: Pair | None = None
    log_uniform: Pair | None = None
    normal: Pair | None = None
    corners: Pair | None = None
    integers: Pair | None = None
    choice: Annotated[list[Any], Meta(min_length=1)] | None = None
    weights: list[Annotated[float, Meta(ge=0)]] | None = None
    within: Pair | None = None
    size: Annotated[int, Meta(ge=1, le=10**5)] | None = None
    signed: bool = False


class Case(Spec, kw_only=True):
    """A named case, or a level of a grid's axis."""

    description: str = ""
    repeats: Count | None = None
    expect: int | str | None = None
    set: dict[str, Any] = {}
    random: dict[str, Distribution] = {}
    experiment: dict[str, Any] | None = None
    components: dict[str, Any] | None = None
    connections: dict[str, Any] | None = None
    faults: list[Any] | None = None
    metrics: dict[str, Any] | None = None
    swaps: list[Any] | None = None

    @property
    def tables(self) -> dict[str, Any]:
        return {key: table for key in OVERLAYS if (table := getattr(self, key)) is not None}


class Diagnosis(Spec, kw_only=True):
    name: str = ""
    alarm: str = "detector.alarm"
    fault: str | None = None
    within: Positive | None = None
    verdict: str | dict[str, str] | None = None
    labels: list[str] | dict[str, str] = []
    expect: int | str | dict[str, int | str] | None = None
    decision: Literal["first", "final"] = "first"

    @property
    def prefix(self) -> str:
        return f"{self.name}_" if self.name else ""


class Statistic(Spec, kw_only=True):
    """Exactly one of the `STATISTICS` holds the expression. Bounds may be tables by group."""

    median: str | None = None
    quantile: str | None = None
    lowest: str | None = None
    highest: str | None = None
    mean: str | None = None
    deviation: str | None = None
    share: str | None = None
    count: str | None = None
    level: Annotated[float, Meta(ge=0, le=1)] | None = None
    where: str | None = None
    by: str | list[str] | None = None
    min: float | dict[str, Any] | None = None
    max: float | dict[str, Any] | None = None
    published: float | str | dict[str, Any] | None = None
    unit: str = ""
    description: str = ""


class CampaignSpec(Spec, kw_only=True):
    repeats: Count = 1
    runs: Count | None = None
    paired: bool = False
    by: str | list[str] | None = None
    confidence: Annotated[float, Meta(gt=0, lt=1)] = 0.95
    timeout: Positive | None = None
    checkpoint: str | None = None
    files: list[str] = []
    set: dict[str, Any] = {}
    random: dict[str, Distribution] = {}
    grid: dict[str, list[Any] | dict[str, Any]] = {}
    cases: dict[str, Case] = {}
    diagnosis: list[Diagnosis] = []
    statistics: dict[str, dict[str, Any] | bool] = {}  # changes to the built-in ones, too

    @property
    def axes(self) -> list[str]:
        return [*self.grid, *(["case"] if self.cases else [])]


def kinds_given(spec: Spec, kinds: tuple[str, ...]) -> dict[str, Any]:
    return {kind: value for kind in kinds if (value := getattr(spec, kind)) is not None}
