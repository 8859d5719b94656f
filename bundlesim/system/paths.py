"""Paths as users give them."""

from pathlib import Path

from bundlesim.errors import InputError


def user_path(path: str | Path) -> Path:
    """With a leading ~ expanded, which no shell does after `=`, in a config or in Python.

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
    """The path that a config's value names. Raises `ValueError` if it is no path."""
    if not isinstance(value, str | Path) or "\0" in str(value):
        raise ValueError("expected the path of a table, such as cases.csv")
    return user_path(value)
