"""The keys of a stored run's manifest.json, which docs/runs.md describes.

Every release has written the keys that are not marked `NotRequired`.
"""

from typing import Annotated, Any, Literal, NotRequired, get_args

from pydantic import Field
from typing_extensions import TypedDict  # before Python 3.12, pydantic needs this version

Status = Literal["ok", "infeasible", "failed"]
STATUSES: tuple[Status, ...] = get_args(Status)
ColumnType = Literal["text", "integer", "float", "boolean"]


class StoredConfig(TypedDict):
    """A config with every assumption spelt out. Only the keys that reports read are listed."""

    study: str
    reading: str
    assumptions: dict[str, Any]
    grid: dict[str, Any]
    instances: NotRequired[str]
    design: NotRequired[dict[str, Any]]
    seed: NotRequired[int]
    replications: NotRequired[dict[str, int]]

    sample: NotRequired[dict[str, Any]]
    segments: NotRequired[dict[str, Any]]
    price_test: NotRequired[list[dict[str, Any]]]
    offers: NotRequired[list[str]]
    rare_stay_regular_probability: NotRequired[float]


class Counts(TypedDict):
    """The number of instances with each status."""

    ok: int
    infeasible: int
    failed: int


class Timings(TypedDict):
    """When a run started, how long it took, and how its work was divided."""

    started: str
    seconds: float
    jobs: int | str
    batches: int
    resumed_instances: int


class StoredParameter(TypedDict):
    """A parameter of a user-defined study. Infinite bounds are left out, as JSON has none."""

    name: str
    whole: bool
    low: NotRequired[float]
    high: NotRequired[float]
    default: NotRequired[float]
    optional: NotRequired[bool]
    choices: NotRequired[list[str | bool]]
    """If present, `default` is an index into this list."""


class StoredStudy(TypedDict):
    """The declaration of a user-defined study, from which a report needs no user code."""

    parameters: list[StoredParameter]
    measures: Annotated[dict[str, str], Field(min_length=1)]
    batched: bool


class Trial(TypedDict):
    """What solving a few instances showed about a user-defined study."""

    results: list[str]
    seconds: float


class RepeatCheck(TypedDict):
    """The outcome of solving a few instances of a user-defined study a second time."""

    outcome: Literal["same", "different", "not checked"]
    warning: str
    samples: dict[str, list[float | None]]
    """The stored measures of the instances to repeat, keyed by their row index."""
    trial: Trial


class RunLayout(TypedDict):
    """The part of a manifest that determines which measures a run has."""

    config: StoredConfig
    columns: dict[str, ColumnType]


class Manifest(RunLayout):
    """The whole manifest."""

    format_version: int
    name: str
    command: str
    arguments: NotRequired[list[str]]
    own_study: NotRequired[StoredStudy]
    tables: NotRequired[dict[str, Any]]
    receipts: NotRequired[list[str]]
    seed: int | None
    sampling: dict[str, Any]
    instances: int
    counts: Counts
    labels: list[str]
    given: NotRequired[list[str]]
    versions: dict[str, str]
    solver_fingerprint: str
    timings: Timings
    sources: NotRequired[dict[str, str]]
    config_files: NotRequired[dict[str, str]]
    repeat_check: NotRequired[RepeatCheck]

    config_key: NotRequired[str]
    solver_key: NotRequired[str]
    default_folder: NotRequired[str | None]
    instances_sha256: NotRequired[str]


def replications_of(layout: RunLayout) -> int:
    """Return the number of rows that a run has for each instance."""
    return layout["config"].get("replications", {}).get("count", 1)
