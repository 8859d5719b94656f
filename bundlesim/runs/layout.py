"""The names and the format version of a stored run."""

import json
from pathlib import Path
from typing import Any

FORMAT_VERSION = 1
INSTANCES = "instances.csv"
MANIFEST = "manifest.json"
CHECKPOINTS = ".checkpoints"
STATE = "run.json"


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
