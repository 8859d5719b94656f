"""The names and the format version of a stored run."""

import json
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, Field, ValidationError

from bundlesim.contract.solver import STATUS_COLUMNS

FORMAT_VERSION = 1
INSTANCES = "instances.csv"
MANIFEST = "manifest.json"
CHECKPOINTS = ".checkpoints"
STATE = "run.json"


class _Config(BaseModel):
    study: str
    reading: str
    assumptions: dict[str, Any]
    grid: dict[str, Any]


class _Counts(BaseModel):
    ok: int
    infeasible: int
    failed: int


class _Timings(BaseModel):
    started: str


class _OwnParameter(BaseModel):
    name: str
    whole: bool
    low: float = 0.0
    high: float = 0.0
    default: float = 0.0


class _OwnStudy(BaseModel):
    parameters: list[_OwnParameter]
    measures: dict[str, str] = Field(min_length=1)


class _Manifest(BaseModel):
    """The keys that a report reads. Every release has written those that have no default."""

    format_version: int
    name: str
    command: str
    config: _Config
    seed: int | None
    sampling: dict[str, Any]
    instances: int
    counts: _Counts
    columns: dict[str, Literal["text", "integer", "float", "boolean"]]
    labels: list[str]
    versions: dict[str, str]
    solver_fingerprint: str
    timings: _Timings
    own_study: _OwnStudy | None = None
    tables: dict[str, Any] = {}


def read_json(path: Path) -> dict[str, Any]:
    """A JSON object, or an empty one if the file is missing or holds anything else."""
    try:
        data = json.loads(path.read_text("utf-8-sig"))
    except (OSError, ValueError):
        return {}
    return data if isinstance(data, dict) else {}


def is_mid_swap(folder: Path) -> bool:
    """Whether a run was stopped between moving its table and its manifest into place."""
    staged = folder / CHECKPOINTS
    return (staged / MANIFEST).exists() and not (staged / INSTANCES).exists()


def invalid_keys(manifest: dict[str, Any]) -> list[str]:
    """The keys that are missing, or hold the wrong kind of value."""
    try:
        _Manifest.model_validate(manifest, strict=True)
    except ValidationError as errors:
        return [".".join(map(str, error["loc"])) for error in errors.errors()]
    return [f"columns.{name}" for name in STATUS_COLUMNS if name not in manifest["columns"]]
