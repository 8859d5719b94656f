"""Descriptions of readings and switches for reports."""

from dataclasses import dataclass

READINGS_EXPLAINED = (
    "Where the text is silent or at odds with its own numbers, a reading makes the choice. The "
    "reading published comes closest to print, literal follows the equations as printed with "
    "misprints fixed, and corrected also fixes what is economically unsound. Closest means the "
    "smallest mean error in a chapter's main table, and not the most values within tolerance."
)
A_COMPARISON = (
    "This is the dissertation's grid under the reading {}, so the printed values are there for "
    "comparison only. To test them, use the reading published."
)
FOR_DECISIONS = "The reading {} follows the dissertation. For decisions, use the reading corrected."


@dataclass(frozen=True, order=True)
class Reading:
    """A reading's name, and the switches that a run changes, as (key, value) pairs."""

    name: str
    changes: tuple[tuple[str, str], ...] = ()

    @property
    def settings(self) -> list[str]:
        """The changes as `--set` takes them."""
        return [f"{key}={value}" for key, value in self.changes]

    @property
    def in_words(self) -> str:
        """A readable description, such as "corrected, customers: closed form"."""
        choices = (choice_in_words(key, value) for key, value in self.changes)
        return ", ".join([self.name, *choices])

    def __str__(self) -> str:
        return " + ".join([self.name, *self.settings])


CLOSEST = Reading("published")
"""The reading that is closest to print, with nothing changed."""


def switch_text(value: object) -> str:
    """Format a switch's value as a config writes it."""
    return str(value).lower()


def choice_in_words(switch: str, value: str) -> str:
    """Describe a switch's value, as in "bundle discount on: margin"."""
    return f"{switch}: {value.lower()}".replace("_", " ")
