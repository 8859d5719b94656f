"""The parsing of amounts and yes/no flags, as people and their spreadsheets write them.

A parser raises `ValueError` with a reason and a remedy. Its caller adds the place.
"""

import math
import re
import unicodedata
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cache
from numbers import Real

import babel.numbers

from bundlesim.errors import InputError
from bundlesim.inputs.names import Formula, visible

TRUE_WORDS = frozenset({"true", "yes", "y", "t", "on"})
FALSE_WORDS = frozenset({"false", "no", "n", "f", "off"})

_PLAIN = re.compile(r"([0-9]+\.?[0-9]*|\.[0-9]+)(e[+-]?[0-9]{1,4})?")
_EITHER_WAY = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_SPACED = re.compile(r"[0-9]{1,3}([\s'’_][0-9]{3})+([.,][0-9]*)?")
_GROUPED = {
    ".": re.compile(r"[1-9]([0-9]{0,2}(,[0-9]{3})+|[0-9]?(,[0-9]{2})+,[0-9]{3})(\.[0-9]*)?"),
    ",": re.compile(r"[1-9][0-9]{0,2}(\.[0-9]{3})+(,[0-9]*)?"),
}
_AROUND_DIGITS = re.compile(
    r"(.*?)((?:(?<![^\W\d_])[.,])?[0-9](?:.*[0-9])?(?:[.,]-?)?)(.*)", re.DOTALL
)
_SIGNS = {"": "", "+": "", "-": "-", "()": "-"}
"""The sign that the marks around the digits give, once any currency and % are removed."""
_LOCAL_CURRENCIES = frozenset(
    ("kr zł tl kč ft fr sfr rs rp rm lei лв руб р грн din kn ksh r 円 元 원 rmb euro euros").split()  # noqa: SIM905
)


@dataclass(frozen=True)
class Numeral:
    """What a cell means if the decimal mark is a point, and if it is a comma."""

    with_point: float
    with_comma: float
    mark: str = ""
    """The decimal mark that the cell itself proves, if any."""


def read_numeral(cell: object, percent: bool = False) -> Numeral:
    """Read a table cell.

    >>> read_numeral("1.234,5").with_point, read_numeral("20 %", percent=True).with_point
    (1234.5, 0.2)
    >>> read_numeral("27,500")
    Numeral(with_point=27500.0, with_comma=27.5, mark='')
    """
    if isinstance(cell, Real | Decimal) and not isinstance(cell, bool):
        stored = _to_finite_float(cell, cell)
        return Numeral(stored, stored)
    if isinstance(cell, Formula):
        raise ValueError(f"{cell:.40} {Formula.REMEDY}")
    if not isinstance(cell, str) or len(cell) > 400:
        raise ValueError(f"{_quote_for_message(cell)} is not a number. Write one, such as 0.5")
    text = cell if cell.isascii() else "".join(map(_plain_mark, cell))
    text = text.strip().removeprefix("'")  # it keeps a spreadsheet from running "-1" as a formula
    parts = _AROUND_DIGITS.fullmatch(text)
    before, digits, after = parts.groups() if parts else (text, "", "")
    digits = digits.lower().removesuffix("-")
    marks = _without_currency(before, after)
    if not parts and marks.rstrip("?") == "-":  # the accounting format's zero
        return Numeral(0.0, 0.0)
    is_percent = marks.count("%") == 1
    sign = _SIGNS.get(marks.replace("%", "", 1), "?")
    if is_percent and not percent:
        raise ValueError(f"{cell!r} is a percentage, but an amount is needed here. Correct it")

    def value(plain: str) -> float:
        if not _PLAIN.fullmatch(plain) or sign == "?":
            raise ValueError(
                f"{_quote_for_message(cell)} is not a finite number. Write one, such as 0.5"
            )
        mantissa, _, exponent = plain.partition("e")
        return _to_finite_float(f"{sign}{mantissa}e{int(exponent or 0) - 2 * is_percent}", cell)

    if _EITHER_WAY.fullmatch(digits):
        small = value(digits.replace(",", "."))
        large = value(re.sub("[.,]", "", digits))
        return Numeral(small, large) if "." in digits else Numeral(large, small)
    if _SPACED.fullmatch(digits):
        digits = re.sub(r"[\s'’_]", "", digits)
    mark = "," if "," in digits else "." if "." in digits else ""
    for decimal, grouping in (".,", ",."):
        if _GROUPED[decimal].fullmatch(digits):
            digits = digits.replace(grouping, "")
            mark = decimal
            break
    number = value(digits.replace(",", "."))
    return Numeral(number, number, mark)


def read_count(cell: object, is_comma_separated: bool) -> Numeral:
    """Read a number of people. It must be whole, which settles a cell such as 2,013.

    >>> read_count("2,013", True).with_comma, read_count("2.013", False).with_point
    (2013.0, 2013.0)
    """
    numeral = read_numeral(cell, percent=True)
    small, large = sorted((numeral.with_point, numeral.with_comma))
    if "%" in str(cell) or not large.is_integer() or currency_of(cell):
        raise ValueError(
            f"{_quote_for_message(cell)} is not a whole number of people. Count them: for a rate, "
            "that is the "
            "rate times the row's customers"
        )
    if small == large or (small.is_integer() and is_comma_separated and "." in str(cell)):
        return numeral
    mark = "." if large == numeral.with_point else ","
    return Numeral(large, large, "" if small.is_integer() else mark)


def is_number(cell: object) -> bool:
    """Return whether a cell is an amount or a percentage."""
    try:
        read_numeral(cell, percent=True)
    except ValueError:
        return False
    return True


def currency_of(cell: object) -> str:
    """Return the currency sign or code beside an amount, if any. USD gives $ and EUR gives €."""
    parts = _AROUND_DIGITS.fullmatch(cell) if isinstance(cell, str) else None
    words = re.findall(r"[^\s()+%?'’−–—-]+", visible(f"{parts[1]} {parts[3]}")) if parts else []
    if not words:
        return ""
    word = max(words, key=len).rstrip(".").upper()
    word = {"EURO": "EUR", "EUROS": "EUR", "US$": "USD", "TL": "₺", "TRY": "₺"}.get(word, word)
    return babel.numbers.get_currency_symbol(word, "en_US") if word in _currency_codes() else word


def _plain_mark(mark: str) -> str:
    """Convert a digit of any script, a dash or a full-width sign to ASCII."""
    if mark.isdecimal():
        return str(int(mark))
    if mark in "−–—":
        return "-"
    if mark.isspace():
        return " "
    return mark if mark.isalnum() else visible(mark)


def _without_currency(before: str, after: str) -> str:
    """Return the marks around the digits, without one currency's sign or code."""
    if not before and not after:
        return ""
    currencies = re.findall(r"[^\s()+%?-]+", f"{before} {after}")
    if len(currencies) > 2 or not all(map(is_currency, currencies)):
        return "no currency"
    return re.sub(r"[^()+%?-]", "", before + after)


def is_currency(word: str) -> bool:
    """Return whether a word is a currency's sign, code or abbreviation."""
    letters = "".join(mark for mark in word if unicodedata.category(mark) != "Sc")
    if letters != word:  # such as € or CA$
        return not letters or (
            letters.isupper() and 1 <= len(letters) <= 3 and word[0] == letters[0]
        )
    return word.casefold().rstrip(".") in _LOCAL_CURRENCIES or word.upper() in _currency_codes()


@cache
def _currency_codes() -> set[str]:
    return babel.numbers.list_currencies()


def read_number(value: object, percent: bool = False) -> float:
    """Read a config value. Its decimal mark is the point, as a comma could separate a list."""
    if isinstance(value, str) and "," in value:
        raise ValueError(
            f"{value!r} has a comma. Write a decimal with a point (0.5), thousands with no mark "
            "(27500), and several values in brackets ([20, 30])"
        )
    if (
        isinstance(value, str)
        and re.search(r"\d\s+[1-9]", value)
        and not re.search(r"\s0\d", value)
    ):
        raise ValueError(
            f"{value!r:.60} could be one number or several. Write thousands with no space (27500), "
            "and put a comma between the values of a list ([80, 100])"
        )
    if isinstance(value, str) and not re.search(r"\d", value):
        raise ValueError(
            f"{_quote_for_message(value)} is not a finite number. Write one, such as 0.5"
        )
    return read_numeral(value, percent).with_point


def read_flag(value: object) -> bool:
    """Read true or false, yes or no."""
    word = str(value).strip().lower()
    if word not in TRUE_WORDS | FALSE_WORDS | {"0", "1"}:
        raise ValueError(
            f"{_quote_for_message(value)} is neither true nor false. Write one of those"
        )
    return word in TRUE_WORDS or word == "1"


@dataclass
class DecimalMark:
    """The evidence, from all the cells of a file, on how to read a number such as 27,500."""

    comma_separated: bool
    _proved: set[str] = field(default_factory=set)
    _ambiguities: dict[str, str] = field(default_factory=dict)
    _guesses: set[bool] = field(default_factory=set)

    def is_ambiguous(self, numeral: Numeral) -> bool:
        """Note what a cell proves, and say whether it is the first of its kind to need settling."""
        if numeral.mark:
            self._proved.add(numeral.mark)
        is_ambiguous = abs(numeral.with_point - numeral.with_comma) > 0  # false for NaN
        return is_ambiguous and _separator_in(numeral) not in self._ambiguities

    def record_ambiguity(self, numeral: Numeral, place: str) -> None:
        """Remember where an ambiguous cell stands."""
        low, high = sorted((numeral.with_point, numeral.with_comma), key=abs)
        self._ambiguities[_separator_in(numeral)] = (
            f"{place} is ambiguous: it could be {low:g} or {high:g}, and the file does not settle "
            f"which mark is the decimal one. Write it as {high:g} or as {low:.4f}."
        )

    def is_comma_so_far(self) -> bool:
        """Guess the decimal mark before the end of the file. See `must_read_again`."""
        guess = self._proved == {","}
        self._guesses |= {guess} if self._ambiguities else set()
        return guess

    def must_read_again(self) -> bool:
        """Return whether a guess that mattered was wrong, so that the file must be read again."""
        guesses = self._guesses
        self._guesses = set()
        return bool(guesses - {self.is_comma()})

    def is_comma(self) -> bool:
        """Return whether the decimal mark is a comma, or refuse the file if it is ambiguous."""
        if not self._proved and self.comma_separated:
            self._ambiguities.pop(".", None)
        if self._ambiguities and len(self._proved) != 1:
            raise InputError(next(iter(self._ambiguities.values())))
        return self._proved == {","}


def _separator_in(ambiguous: Numeral) -> str:
    return "." if abs(ambiguous.with_point) < abs(ambiguous.with_comma) else ","


def _to_finite_float(number: str | Real | Decimal, cell: object) -> float:
    try:
        value = float(number)
    except OverflowError:
        value = math.inf
    if not math.isfinite(value):
        raise ValueError(
            f"{_quote_for_message(cell)} is not a finite number. Write one, such as 0.5"
        )
    return value + 0.0


def _quote_for_message(value: object) -> str:
    return "an empty value" if value in (None, "") else repr(value)[:60]
