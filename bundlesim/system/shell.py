"""Commands for a user to paste."""

import os
import re
import shlex

IS_WINDOWS = os.name == "nt"


def command_line(*words: object) -> str:
    """The words, quoted for this system's shell."""
    return " ".join(map(_windows_word if IS_WINDOWS else shlex.quote, map(str, words)))


def _windows_word(word: str) -> str:
    """Double quotes are the one kind that cmd and PowerShell both know."""
    if re.fullmatch(r"[\w.:/\\=+-]+", word):
        return word
    return '"' + re.sub(r'(\\*)("|$)', lambda x: 2 * x[1] + "\\" * len(x[2]) + x[2], word) + '"'
