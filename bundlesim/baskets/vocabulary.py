"""The words by which shops' exports name their columns and mark their lines."""

import re


def _word_pattern(*alternatives: str) -> re.Pattern[str]:
    """Compile a pattern for any of these as a whole word, perhaps with a usual ending."""
    ending = "(id|no|nr|num|number|name|code|s)?"
    return re.compile(rf"(^|[\W_])({'|'.join(alternatives)}){ending}($|[\W_\d])")


_REDUCTIONS = r"disc|discount\w*|\w*rabatt?|coupons?|vouchers?|promo|promotion|gutschein|indirim"
_RETURNS = r"returns?|returned|refund(s|ed)?|void(ed)?|cancell?(ed|ation)?|retoure|storno|iade"

QUANTITY = _word_pattern(
    r"qty|qnty|quantit\w+|units|count|pcs|pieces|weight|kg",
    "menge|anzahl|adet|miktar|cantidad|aantal",
)
AMOUNT = _word_pattern(
    "price|unitprice|amount|total|sales|value|revenue|paid|charged|net|gross",
    "betrag|preis|tutar|fiyat",
)
MAY_BE_NEGATIVE = re.compile(
    "disc|rabat|coupon|promo|saving|rebate|margin|profit|round|indirim|change|balance"
)
REDUCTION = _word_pattern(_REDUCTIONS, "savings?|rebate|markdown|remise|descuento|sconto|korting")
ABOUT_A_REDUCTION = re.compile("price|preis|after|before|eligib|allow|able|max|limit")
CODE = re.compile("code|coupon|voucher|promo|gutschein")
REDUCTION_ALONE = re.compile(
    rf"\W*((order|basket|cart|staff|member|manual)\W)?({_REDUCTIONS})[\W\d]*"
)
NO_SALE_COLUMN = _word_pattern(_RETURNS)
ABOUT_RETURNS = re.compile("policy|window|until|deadline|address|able|customer|visitor")
_NO_SALE = (
    rf"{_RETURNS}|credit[ _]note|failed|declined|rejected|expired|abandoned|unpaid|chargeback|fraud"
    r"|storniert"
)
_AFFIXED = re.compile(rf"(\S*[^\w\s]|\S*_)?({_NO_SALE})([^\w\s]\S*|_\S*)?")
_IN_A_PHRASE = re.compile(rf"(?<![^\W_])(?=\w*ed\b|credit|unpaid|chargeback)({_NO_SALE})\b")
_DENIED = re.compile(r"(?<![^\W_])(not?|non|never|un(?!paid))[\W_]")
MOST_STATUS_WORDS = 4
PLACE = _word_pattern(
    "store|shop|branch|outlet|site|location|till|register|terminal|pos|lane",
    "filiale|kasse|mağaza|şube|kasa|tienda|magasin",
)
DAY = _word_pattern("date|day|datetime|timestamp|datum|tarih|fecha|year")
A_LATER_DAY = re.compile("ship|deliv|exp|due|updat|return")


def says_no_sale(status: str) -> bool:
    """Return whether a status cancels a sale, under any prefix or suffix.

    >>> [says_no_sale(x) for x in ("wc-cancelled", "OrderRefunded", "not returned", "Return bag")]
    [True, True, False, False]
    """
    text = re.sub("(?<=[a-z])(?=[A-Z])", "_", status.strip()).casefold()
    text = re.sub(r"\s*([^\w\s])\s*", r"\1", re.sub(r"^(order|payment|fully|partially) ", "", text))
    is_short = len(text.split()) <= MOST_STATUS_WORDS and len(text) < 60
    is_said = is_short and (_AFFIXED.fullmatch(text) or _IN_A_PHRASE.search(text))
    return bool(is_said) and not _DENIED.search(text)


def is_discount_name(name: str) -> bool:
    """Return whether a column of this name would record a discount.

    >>> is_discount_name("coupon_disc"), is_discount_name("price_after_discount")
    (True, False)
    """
    return bool(REDUCTION.search(name)) and not ABOUT_A_REDUCTION.search(name)


def is_amount_name(name: str) -> bool:
    """Return whether a column would hold money that is negative only for refunds or discounts."""
    return bool(AMOUNT.search(name)) and not MAY_BE_NEGATIVE.search(name)
