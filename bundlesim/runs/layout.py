"""The file names and the format version of a stored run."""

import json
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from bundlesim.contract.manifest import Manifest
from bundlesim.contract.solver import STATUS_COLUMNS

FORMAT_VERSION = 1
INSTANCES = "instances.csv"
MANIFEST = "manifest.json"
CHECKPOINTS = ".checkpoints"
STATE = "run.json"


def read_json(path: Path) -> dict[str, Any]:
    """Read a JSON object, or return an empty dict if the file is missing or invalid."""
    try:
        data = json.loads(path.read_text("utf-8-sig"))
    except (OSError, ValueError):
        return {}
    return data if isinstance(data, dict) else {}


def is_mid_swap(folder: Path) -> bool:
    """Return whether a run stopped between moving its table and its manifest into place."""
    staged = folder / CHECKPOINTS
    return (staged / MANIFEST).exists() and not (staged / INSTANCES).exists()


@cache
def _manifest_validator() -> TypeAdapter[Manifest]:
    return TypeAdapter(Manifest)


def invalid_keys(manifest: dict[str, Any]) -> list[str]:
    """Return the manifest's keys that are missing or have the wrong type."""
    try:
        _manifest_validator().validate_python(manifest, strict=True)
    except ValidationError as errors:
        return [".".join(map(str, error["loc"])) for error in errors.errors()]
    return [f"columns.{name}" for name in STATUS_COLUMNS if name not in manifest["columns"]]
