"""Conversion of the paths that users give."""

from pathlib import Path

from bundlesim.errors import InputError


def user_path(path: str | Path) -> Path:
    """Return the path with a leading ~ expanded, which a shell does not do in a config or after
    "=".

    Every path that enters the package passes through here.
    """
    try:
        return Path(path).expanduser()
    except RuntimeError:
        if Path(path).exists():  # such as ~sales.csv
            return Path(path)
        raise InputError(
            f"{path}: cannot find that home folder. Write the path in full, or start it with ./"
        ) from None


def table_path(value: object) -> Path:
    """Return the path that a config value names, or raise `ValueError` if it is not a path."""
    if not isinstance(value, str | Path) or "\0" in str(value):
        raise ValueError("expected the path of a table, such as cases.csv")
    return user_path(value)
