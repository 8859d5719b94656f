"""Standard streams that tolerate any encoding and a closed pipe."""

import codecs
import errno
import os
import sys
import unicodedata
from pathlib import Path
from typing import Any

from bundlesim.errors import printable

SPELLINGS = {"≤": "<=", "≥": ">=", "–": "-", "−": "-", "×": "x", "±": "+/-", "·": ".", "→": "->"}
SPELLINGS |= {"†": "*", "‡": "#", "✓": "+", "✗": "x", "─": "-"}
SPELL_OUT = "bundlesim.spell"


def prepare_streams() -> None:
    """Replace this process's standard output and error by tolerant versions."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors=SPELL_OUT)
    sys.stdout = _PipeSafeStream(sys.stdout)
    sys.stderr = _PipeSafeStream(sys.stderr)


def encodable(text: str) -> str:
    """Return the text as standard output will show it, so that tables can be aligned."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return printable(text).encode(encoding, SPELL_OUT).decode(encoding)


def _transliterate(error: UnicodeError) -> tuple[str, int]:
    """Replace an unencodable character: Δ by Delta, ğ by g, and others by an escape code."""
    assert isinstance(error, UnicodeEncodeError)
    character = error.object[error.start]
    name = unicodedata.name(character, "")
    plain = unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
    if name.startswith("GREEK"):
        letter = name.partition(" WITH ")[0].split()[-1]
        plain = letter.title() if character.isupper() else letter.lower()
    return SPELLINGS.get(character) or plain or ascii(character)[1:-1], error.start + 1


codecs.register_error(SPELL_OUT, _transliterate)


class _PipeSafeStream:
    """A stream that discards its output once the reader, such as `head`, has closed the pipe."""

    def __init__(self, stream: Any) -> None:
        self._stream = stream or Path(os.devnull).open("w")  # noqa: SIM115

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        try:
            self._stream.write(text)
            self._stream.flush()
        except OSError as error:
            if error.errno not in (errno.EPIPE, errno.EINVAL):  # Windows reports the second
                raise
            os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())
        return len(text)
