"""The names and the format version of a stored run."""

import json
from pathlib import Path
from typing import Any

FORMAT_VERSION = 1
INSTANCES = "instances.csv"
MANIFEST = "manifest.json"
CHECKPOINTS = ".checkpoints"
STATE = "run.json"
MANIFEST_SHAPE = {
    "format_version": int,
    "name": str,
    "command": str,
    "config": {"study": str, "reading": str, "assumptions": dict, "grid": dict},
    "seed": int | None,
    "sampling": dict,
    "instances": int,
    "counts": {"ok": int, "infeasible": int, "failed": int},
    "columns": {"status": str, "reason": str},
    "labels": list,
    "versions": dict,
    "solver_fingerprint": str,
    "timings": {"started": str},
}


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


def faults_of(data: Any, shape: Any = MANIFEST_SHAPE, name: str = "") -> list[str]:
    """The keys of a manifest that are missing, or hold the wrong kind of value."""
    if not isinstance(data, dict if isinstance(shape, dict) else shape):
        return [name]
    keys = shape if isinstance(shape, dict) else {}
    below = (faults_of(data.get(key, ...), keys[key], f"{name}.{key}".lstrip(".")) for key in keys)
    return [fault for faults in below for fault in faults]
