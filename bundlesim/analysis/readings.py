"""A reader's words for readings and switches."""

from dataclasses import dataclass

READING_WORDS = {
    "published": "closest to print",
    "literal": "equations as printed",
    "corrected": "sound model",
}
READINGS_EXPLAINED = (
    "Where the text is silent or at odds with its own numbers, a reading makes the choice. One "
    "comes closest to print (its name in a config is published), one follows the equations as "
    "printed with misprints mended (literal), and one is the economically sound model (corrected). "
    "Closest means the smallest mean error in a chapter's main table, and not the most values "
    "within tolerance."
)
FOR_DECISIONS = "The reading {} follows the dissertation. For decisions, use the reading corrected."


@dataclass(frozen=True, order=True)
class Reading:
    """A reading's name, and how a run departs from it: (key, value) as a config writes them."""

    name: str
    changes: tuple[tuple[str, str], ...] = ()

    @property
    def settings(self) -> list[str]:
        """The changes as `--set` takes them."""
        return [f"{key}={value}" for key, value in self.changes]

    @property
    def in_words(self) -> str:
        """Such as "sound model, customers: closed form"."""
        choices = (choice_in_words(key, value) for key, value in self.changes)
        return ", ".join([READING_WORDS[self.name], *choices])

    def __str__(self) -> str:
        return " + ".join([self.name, *self.settings])


CLOSEST = Reading("published")
"""The reading that is closest to print, with nothing changed."""


def word(value: object) -> str:
    """A switch's value as a config writes it."""
    return str(value).lower()


def choice_in_words(switch: str, value: str) -> str:
    """Such as "bundle discount on: margin"."""
    return f"{switch}: {value.lower()}".replace("_", " ")
