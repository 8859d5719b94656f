"""A reader's words for readings and switches."""

READING_WORDS = {
    "published": "closest to print",
    "literal": "equations as printed",
    "corrected": "sound model",
}
READINGS_EXPLAINED = (
    "Where the text is silent or at odds with its own numbers, a reading makes the choice. One "
    "comes closest to print (its name in a config is published), one follows the equations as "
    "printed with misprints mended (literal), and one is the economically sound model (corrected)."
)


def choice_in_words(switch: str, value: str) -> str:
    """Such as "bundle discount on: margin"."""
    return f"{switch}: {value.lower()}".replace("_", " ")


def reading_in_words(reading: str) -> str:
    """The same for a reading with its changes, such as "corrected + customers=closed_form"."""
    name, *changes = reading.split(" + ")
    return ", ".join([READING_WORDS[name], *(choice_in_words(*x.split("=")) for x in changes)])
