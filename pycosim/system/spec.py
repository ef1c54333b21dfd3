"""The tables of a system file, as data. docs/system-file.md explains each key."""

from typing import Annotated, Any, Literal

from msgspec import Meta, Struct, field

Positive = Annotated[float, Meta(gt=0)]
FaultKind = Literal["bias", "ramp", "gain", "stuck", "dropout", "noise", "delay", "sine", "table"]
METRIC_KINDS = (
    "first", "last", "duration", "count", "peak", "rms", "mean", "lowest", "highest", "final",
)  # fmt: skip


class Spec(Struct, kw_only=True, omit_defaults=True):
    """Base of the tables: a key left at its default is not written."""


class Experiment(Spec, kw_only=True):
    start_time: float = 0.0
    stop_time: float | None = None
    step: Positive | None = None
    algorithm: str = "gauss-seidel"
    seed: Annotated[int, Meta(ge=0, le=2**63 - 1)] = 0
    record: list[str] | None = None
    threads: Annotated[int, Meta(ge=1)] = 1
    timeout: Positive = 300.0
    tolerance: Positive | None = None
    min_step: Positive | None = None
    max_step: Positive | None = None
    extrapolation: Literal[0, 1, 2] | None = None
    real_time: Positive | None = None


class ComponentSpec(Spec, kw_only=True):
    """Exactly one of `fmu`, `model`, `block` and `table` says what the component is."""

    fmu: str | None = None
    model: str | None = None
    block: Any = None  # "file.py:Class", "package.module:Class", or in code the class itself
    table: str | None = None
    fidelity: str | None = None
    parameters: dict[str, Any] = {}
    step: Positive | None = None
    interface: Literal["cs", "me"] | None = None
    tolerance: Positive | None = None
    loader: Literal["fmpy", "pyfmi"] = "fmpy"
    isolate: bool = False
    allow_nan: bool = False
    sha256: str | None = None


class Connection(Spec, kw_only=True):
    """input = gain × (the output, converted to the input's unit) + offset, or a look-up."""

    source: str = field(name="from")
    gain: float = 1.0
    offset: float = 0.0
    convert: bool = True
    map: list[tuple[int | bool, int | bool]] = []


class Fault(Spec, kw_only=True):
    target: str
    kind: FaultKind
    name: str = ""
    start: float | None = None
    end: float | None = None
    value: Any = None
    probability: Annotated[float, Meta(ge=0, le=1)] | None = None
    period: Positive | None = None
    table: str | list[list[float]] | None = None
    mode: Literal["add", "multiply", "replace"] | None = None


class Metric(Spec, kw_only=True):
    """Exactly one of the `METRIC_KINDS` holds the expression to measure."""

    first: str | None = None
    last: str | None = None
    duration: str | None = None
    count: str | None = None
    peak: str | None = None
    rms: str | None = None
    mean: str | None = None
    lowest: str | None = None
    highest: str | None = None
    final: str | None = None
    start: float | str | None = None
    end: float | str | None = None
    since: float | str | None = None
    min: float | None = None
    max: float | None = None
    published: float | None = None
    unit: str = ""
    description: str = ""

    @property
    def measures(self) -> dict[str, str]:
        """The kinds given, with their expressions: one, in a sound metric."""
        return {kind: text for kind in METRIC_KINDS if (text := getattr(self, kind)) is not None}


class Panel(Spec, kw_only=True):
    """One plot of a report. Signals and thresholds are expressions, as in a metric."""

    title: str
    signals: list[str]
    labels: list[str] = []
    thresholds: list[str | float] = []
    unit: str = ""
    log: bool = False


class Bond(Spec, kw_only=True):
    """Two outputs of two components whose product is the power that passes between them."""

    effort: str
    flow: str
    energy_scale: Positive | None = None


class Swap(Spec, kw_only=True):
    """A change of fidelity in mid-run."""

    component: str
    time: float
    fidelity: str
