"""The interpretation of a cell that names products."""

from enum import IntFlag

from bundlesim.baskets import vocabulary
from bundlesim.errors import InputError
from bundlesim.inputs.names import identifier_of, is_unknown, spellings

MOST_NAMES_KEPT = 200_000
LIST_MARKS = ",;|\n"


class Holds(IntFlag):
    """What a cell of products holds. The first three flags are goods."""

    PRIMARY = 1
    SECONDARY = 2
    OTHER = 4
    UNKNOWN = 8
    """A word for a missing value, or a spreadsheet's error."""
    A_REDUCTION = 16
    """Its whole name is a word such as Discount."""
    LIKE_A_REDUCTION = 32
    """With OTHER: its name has such a word, as "Gift voucher" and "Summer promo" do."""
    LIKE_A_LIST = 64
    """With OTHER: one of the two products is a part of its name, between commas or the like."""


SIDES = (Holds.PRIMARY, Holds.SECONDARY)
OURS = Holds.PRIMARY | Holds.SECONDARY
GOODS = OURS | Holds.OTHER


class Products:
    """The two products, and the names that were seen beside them."""

    def __init__(self, primary: str, secondary: str, separator: str | None) -> None:
        self.names = (primary, secondary)
        self.separator = separator
        self.seen: set[str] = set()
        self._spellings = [spellings(name) for name in self.names]
        if not all(self.names) or any(a == b for a, b in zip(*self._spellings, strict=True)):
            raise InputError(
                f"--primary and --secondary are {primary!r} and {secondary!r}. Name two products."
            )
        # Where a name fits both, one with a dotless i shows that the file is Turkish.
        self._order = sorted((0, 1), key=lambda side: "ı" not in self._spellings[side][1])

    def side_of(self, name: str) -> int | None:
        """Return 0 for the primary product, 1 for the secondary, and None for any other."""
        plain, turkish = spellings(name.strip())
        for side in self._order:
            spelling, own_turkish = self._spellings[side]
            if plain == spelling or turkish == own_turkish:
                return side
        return None

    def held_in(self, cell: object) -> int:
        """Return the `Holds` flags of a cell, which are 0 for an empty one."""
        if not (self.separator and isinstance(cell, str)):
            return int(self._classify_name(identifier_of(cell)))
        held = Holds(0)
        for part in cell.strip("[]{} ").split(self.separator):
            held |= self._classify_name(identifier_of(part.strip().strip("'\"")))
        return int(held & GOODS or held)

    def list_mark_in(self, name: str) -> str | None:
        """Return the separator between one of the two products and the rest of a name, if any."""
        for mark in LIST_MARKS:
            if mark in name or name.startswith("["):
                parts = (part.strip("[]{}'\" ") for part in name.split(mark))
                if any(self.side_of(part) is not None for part in parts):
                    return mark
        return None

    def _classify_name(self, name: str) -> Holds:
        if not name:
            return Holds(0)
        if len(self.seen) < MOST_NAMES_KEPT:
            self.seen.add(name)
        if (side := self.side_of(name)) is not None:
            return SIDES[side]
        if is_unknown(name):
            return Holds.UNKNOWN
        folded = name.casefold()
        if vocabulary.REDUCTION_ALONE.fullmatch(folded):
            return Holds.A_REDUCTION
        if vocabulary.REDUCTION.search(folded):
            return Holds.OTHER | Holds.LIKE_A_REDUCTION
        return Holds.OTHER | Holds.LIKE_A_LIST if self.list_mark_in(name) else Holds.OTHER
