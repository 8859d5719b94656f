"""The normalisation of names, and the recognition of missing values, errors and totals."""

import html
import re
import unicodedata
from decimal import Decimal
from typing import Any

MISSING_WORDS = frozenset(
    {"na", "n/a", "n.a.", "nan", "<na>", "null", "(null)", "none", "nil", "\\n", "-", "–", "—", "?"}
    | {"unknown", "missing", "undefined", "(blank)"}
)
_ERROR = re.compile(r"#(N/A|NV|YOK|(REF|VALUE|DIV/0|NUM|NULL|SPILL|CALC|WERT|BEZUG)!|NAME\?|#+)")
_SUMS = (
    "totals?|sub-?totals?|sums?|average|mean|summe|gesamt(summe)?|zwischensumme|toplam|totaal|totale"
    "|totalt|suma|razem|celkem|итого|всего|合計|合计|总计|합계"
)
_TOTAL = re.compile(rf"(^\W*({_SUMS})\b(?![-_]\w)|\s({_SUMS})\W*($|\())")
_SUM_ALONE = re.compile(
    rf"\W*((\w+\W+){{0,2}}(sub-?)?totals?|({_SUMS})(\W+(of|for|all|across)\b.*)?|gesamtergebnis"
    r")\W*(\(.*\))?"
)
_STATISTIC = re.compile(
    r"\W*(weighted |grand )?(average|avg|mean|median|mode|min(imum)?|max(imum)?|count|n|overall|sd"
    r"|st(d|andard)?\W*dev(iation)?|std|variance|mittelwert|durchschnitt|anzahl|ortalama|moyenne"
    r"|ø|total(?= \w+\W*$))"
    r"( \w+)?\W*(\(.*\))?"
)
_WHOLE_FLOAT = re.compile(r"(0|[1-9][0-9]*)[.,]0+")
_SCIENTIFIC = re.compile(r"([1-9])(?:[.,]([0-9]+))?[eE]\+([0-9]{1,3})")
_SHORTENED = re.compile(r"[1-9](\.[0-9]{0,3}[1-9])?e\+(0?[0-9]|1[0-4])|[1-9]E\+(0?[0-9]|10)")
"""A round number as R writes it. Rounding leaves six digits, or a capital E and a long number."""
_ENTITY = re.compile(r"&(amp;)*#?\w+;")
_APOSTROPHES = str.maketrans("’‘ʼ`´′“”″", "''''''\"\"\"")
EXACT_DIGITS = 15
"""The number of significant digits that a spreadsheet keeps."""


class Formula(str):
    """The text of a formula whose result the workbook does not store."""

    REMEDY = "is a formula with no stored result. Open the workbook in a spreadsheet and save it"


def cell_text(cell: Any) -> str:
    """Return a cell as the text that a spreadsheet shows, so the number 7.0 gives "7"."""
    if isinstance(cell, str):
        return unicodedata.normalize("NFC", cell.strip().strip("\x1a"))
    if isinstance(cell, float) and (cell.is_integer() or cell != cell):
        return f"{cell:.0f}".replace("nan", "")
    if isinstance(cell, Decimal):
        text = f"{cell:f}"
        return text.rstrip("0").rstrip(".") if "." in text else text
    return "" if cell is None else str(cell)


def visible(text: str) -> str:
    """Remove the invisible characters from a text, and collapse its white space."""
    if not (text.isascii() and text.isprintable()):
        text = "".join(
            mark for mark in unicodedata.normalize("NFKC", text) if not _is_invisible(mark)
        )
    return " ".join(text.split())


def _is_invisible(mark: str) -> bool:
    is_selector = "\ufe00" <= mark <= "\ufe0f" or mark == "\u034f"
    return is_selector or (unicodedata.category(mark) in ("Cf", "Cc") and not mark.isspace())


def plain_name(text: object) -> str:
    """Normalise the case, padding and separators of a key or a header.

    >>> plain_name(" Load Factor "), plain_name("HORİZON")
    ('load_factor', 'horizon')
    """
    folded = visible(str(text)).replace("İ", "i").replace("ı", "i").casefold()
    return re.sub(r"[\s_-]+", "_", folded)


def identifier_of(cell: Any) -> str:
    """Return a basket's or product's identifier. 1001.0 is 1001, but 007 is not 7.

    Raises `ValueError` for a cell that has lost what it stood for.
    """
    if isinstance(cell, str) and cell.isdecimal() and cell.isascii():
        return cell
    if isinstance(cell, Formula):
        raise ValueError(f"{cell:.40} {Formula.REMEDY}")
    text = visible(cell_text(cell))
    if whole := _WHOLE_FLOAT.fullmatch(text):
        return whole[1]
    is_rounded = isinstance(cell, float) and abs(cell) >= 10.0**EXACT_DIGITS
    if parts := _SCIENTIFIC.fullmatch(text):
        digits = parts[1] + (parts[2] or "")
        size = int(parts[3]) + 1
        if _SHORTENED.fullmatch(text):
            digits = digits.ljust(size, "0")
        is_rounded = len(digits) < size or size > EXACT_DIGITS
        text = text if digits[size:].strip("0") else digits[:size]
    if is_rounded:
        raise ValueError(
            f"{cell!r:.40} has been rounded, so different codes may now look the same. Export the "
            "column again as text, and do not save the file from a spreadsheet"
        )
    return text


def spellings(name: str) -> tuple[str, str]:
    """Fold a name's case as most languages do, and as Turkish does, where I is the capital of ı.

    >>> spellings("Baker’s &amp;amp; Co")[0]
    "baker's & co"
    """
    if "&" in name:
        name = visible(_ENTITY.sub(lambda entity: html.unescape(html.unescape(entity[0])), name))
    # Normalising has by now made a space and a combining mark of an acute accent.
    name = name.replace(" \u0301", "'").translate(_APOSTROPHES)
    dotted = name.replace("İ", "i").replace("i̇", "i")
    return dotted.casefold(), dotted.replace("I", "ı").casefold()


def is_error(text: str) -> bool:
    """Return whether a text is a spreadsheet's error, such as #N/A."""
    return text[:1] == "#" and bool(_ERROR.fullmatch(text))


def is_unknown(name: str) -> bool:
    """Return whether a text is a word for a missing value, or a spreadsheet's error."""
    return name.casefold() in MISSING_WORDS or is_error(name)


def refuse_an_error(text: str) -> None:
    """Raise `ValueError` for a spreadsheet's error, which is a lost value and not a blank."""
    if is_error(text):
        raise ValueError(f"{text} is a spreadsheet's error. Restore the value, or remove the row")


def is_sum(text: str) -> bool:
    """Return whether a cell says only that its row is a sum. It is stricter than `is_total`."""
    return bool(_SUM_ALONE.fullmatch(text.casefold())) and not is_statistic(text)


def is_statistic(text: str) -> bool:
    """Return whether a cell names a statistic such as a mean, which could also be an answer."""
    return bool(_STATISTIC.fullmatch(text.casefold()))


def is_total(name: str) -> bool:
    """Return whether a name labels a row of sums, such as "Total (2 shops)" or "North total"."""
    return not name.isdecimal() and bool(_TOTAL.search(name.casefold()))
