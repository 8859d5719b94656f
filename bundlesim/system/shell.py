"""Quoting of commands that a user will paste into a shell."""

import os
import re
import shlex

IS_WINDOWS = os.name == "nt"


def command_line(*words: object) -> str:
    """Join the words into one command, quoted for this system's shell."""
    return " ".join(map(_windows_word if IS_WINDOWS else shlex.quote, map(str, words)))


def _windows_word(word: str) -> str:
    """Quote a word with double quotes, which both cmd and PowerShell understand."""
    if re.fullmatch(r"[\w.:/\\=+-]+", word):
        return word
    return '"' + re.sub(r'(\\*)("|$)', lambda x: 2 * x[1] + "\\" * len(x[2]) + x[2], word) + '"'
