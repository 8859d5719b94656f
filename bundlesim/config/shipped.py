"""The configs that come with bundlesim."""

from pathlib import Path

from bundlesim.errors import InputError, suggest

_PACKAGE = Path(__file__).parent.parent


def shipped_configs() -> dict[str, Path]:
    """Return the path of every shipped config by name, from the wheel or the checkout."""
    folder = _PACKAGE / "configs"
    folder = folder if folder.is_dir() else _PACKAGE.parent / "configs"
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def shipped_config(name: str) -> Path:
    """Return the path of the shipped config with this name."""
    configs = shipped_configs()
    key = name.strip().lower()
    if key not in configs:
        raise InputError(f"there is no config named {name!r}; {suggest(name, configs)}")
    return configs[key]
