"""Reading a price test, and refusing one that cannot be fitted."""

import math
import re
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from bundlesim.contract.options import PRICE
from bundlesim.contract.parameters import ParameterSpec
from bundlesim.errors import nearest, warn
from bundlesim.inputs.columns import Cells
from bundlesim.inputs.names import (
    cell_text,
    is_error,
    is_total,
    is_unknown,
    plain_name,
    refuse_an_error,
)
from bundlesim.inputs.numbers import FALSE_WORDS, Numeral, read_count, read_numeral
from bundlesim.inputs.screening import Evidence, columns_of_numbers, read_evidence
from bundlesim.inputs.tables import InputTable, table_source
from bundlesim.studies.chapter3.price_test.arms import (
    COLUMNS,
    ONE_PRODUCT,
    PRICES,
    Arm,
    pooled_arms,
)
from bundlesim.studies.chapter3.price_test.pooling import FEWEST_CUSTOMERS, check_pooling

COUNT = ParameterSpec("count", 0, 10**12, whole=True)
MOST_ARMS = 200
MOST_LABELS = 20
ROUNDING = 1e-9
REMEDY = f"A price test has the columns {', '.join(COLUMNS)}."


A_PRICE = re.compile("price|preis|fiyat|prix|precio|bundle|kit|combo|offer|deal|discount|coupon")
A_RETURN = re.compile("refund|return(s|ed)|cancel")
LOST = ("?", "unknown", "missing")


def read_arms(source: object) -> tuple[tuple[Arm, ...], str]:
    """Parse a price test and describe what was read, or raise `ValueError`."""
    table = InputTable(table_source(source), [*COLUMNS, "segment"])
    given = [name for name in COLUMNS if name in table.names or name in ONE_PRODUCT]
    read = partial(_read_cell, is_comma_separated=table.decimal_mark.comma_separated)
    numbers = {
        name: (table.column(name, REMEDY), partial(read, is_a_price=name in PRICES))
        for name in given
    }
    texts = {"segment": table.column("segment")} if "segment" in table.names else {}
    evidence = read_evidence(table, numbers, texts)
    rows = _rows_as_arms(table, evidence.cells)
    _warn_of_unread(evidence, rows)
    check_pooling(evidence, rows)
    arms = pooled_arms(rows)
    _check_design(str(table.path), arms)
    return arms, evidence.receipt()


def _read_cell(cell: object, is_a_price: bool, is_comma_separated: bool) -> Numeral:
    text = cell_text(cell)
    refuse_an_error(text)
    if text.lower() in LOST:
        raise ValueError(f"{text!r} is a value that was lost. Restore it, or remove the row")
    if not text or is_unknown(text) or text.lower() in FALSE_WORDS:
        return Numeral(0.0, 0.0) if text in ("-", "–", "—") else Numeral(math.nan, math.nan)
    if is_total(text):
        raise ValueError("this looks like a row of totals. Remove it")
    return read_numeral(cell) if is_a_price else read_count(cell, is_comma_separated)


def _warn_of_unread(evidence: Evidence, rows: Sequence[Arm]) -> None:
    """Warn of unused columns that could change the result."""
    table = evidence.table
    absent = [name for name in (*COLUMNS, "segment") if name not in table.names]
    may_lack_offers = "bundle_price" in absent and rows[0].secondary_price > 0
    numeric = dict(columns_of_numbers(evidence))
    for header, column in evidence.others.items():
        name = plain_name(header)
        close = nearest(name, absent)
        has_gaps = not column.all() or column.map(is_unknown).any()
        if name == "segment":
            continue
        if header in numeric and may_lack_offers and (has_gaps or A_PRICE.search(name)):
            remedy = "If it is an offer, give what the pair then cost in a column bundle_price."
        elif close:
            remedy = f"Did you mean {close[0]}?"
        elif A_PRICE.search(name) and header in numeric and column.nunique() > 1:
            remedy = "If it changed what visitors paid, work it into the columns of prices."
        elif A_RETURN.search(name) and header in numeric:
            remedy = "If those purchases were undone, take them off the buyers."
        else:
            continue
        warn(f"{table.path}, column {header}: this is not read. {remedy}")


def _rows_as_arms(table: InputTable, cells: Cells) -> list[Arm]:
    has_two = any(
        np.nansum(cells.numbers.get(name, 0)) for name in COLUMNS if name not in ONE_PRODUCT
    )
    required = [name for name in COLUMNS if name != "bundle_price"] if has_two else ONE_PRODUCT
    indices = {name: table.column(name, REMEDY) for name in (*cells.numbers, *required)}
    _check_for_an_unnamed_summary(table, cells)
    labels = cells.texts.get("segment", np.full(len(cells.lines), ""))
    has_labels = any(labels)
    spellings: dict[str, str] = {}
    arms = []
    for row, (line, label) in enumerate(zip(cells.lines.tolist(), labels.tolist(), strict=True)):
        values = dict.fromkeys(COLUMNS, 0.0)
        for name, column in cells.numbers.items():
            try:
                values[name] = _check_cell(name, float(column[row]), name in required)
            except ValueError as error:
                raise ValueError(f"{table.place(line, indices[name])}: {error}") from None
        if (not label and has_labels) or is_error(label):
            place = table.place(line, table.column("segment"))
            raise ValueError(f"{place}: it is {label or 'empty'}. Name the segment")
        arm = _build_arm(spellings.setdefault(plain_name(label), label), values)
        if problem := _problem_with_arm(arm):
            raise ValueError(f"{table.path}, row {line}: {problem}")
        arms.append(arm)
    return arms


def _check_for_an_unnamed_summary(table: InputTable, cells: Cells) -> None:
    """Refuse a row that is the total of the others, and warn of one that is their mean."""
    counts = np.array([cells.numbers[name] for name in ("customers", "primary_only")]).T
    is_the_sum = (2 * counts == counts.sum(axis=0)).all(axis=1) & (counts[:, 1] > 0)
    if len(counts) > 2 and is_the_sum.sum() == 1 and counts[:, 0].max() >= FEWEST_CUSTOMERS:
        line = cells.lines[is_the_sum][0]
        raise ValueError(f"{table.path}, row {line}: it is the total of the others. Remove it")
    figures = np.column_stack([cells.numbers["primary_price"], counts])
    is_varied = len(figures) > 3 and np.ptp(counts[:, 1]) >= FEWEST_CUSTOMERS
    if is_varied and np.allclose(figures[-1], figures[:-1].mean(axis=0), rtol=0, atol=0.5):
        warn(
            f"{table.path}, row {cells.lines[-1]}: it is the mean of the others. Remove it if it "
            "is a summary."
        )


def _check_cell(name: str, value: float, is_required: bool) -> float:
    if not is_required and (math.isnan(value) or value == 0):
        return 0.0
    if math.isnan(value):
        remedy = "Fill it in, with 0 for none"
        if name in PRICES:
            remedy = (
                "Remove the row if it is a total, and otherwise fill in the price that was shown"
            )
        raise ValueError(f"the cell has no number. {remedy}")
    return (PRICE if name in PRICES else COUNT).check(value)


def _build_arm(label: str, values: Mapping[str, float]) -> Arm:
    apart = values["primary_price"] + values["secondary_price"]
    is_no_offer = math.isclose(values["bundle_price"], apart, rel_tol=ROUNDING)
    return Arm(
        segment=label,
        primary_price=values["primary_price"],
        secondary_price=values["secondary_price"],
        bundle_price=0.0 if is_no_offer else values["bundle_price"],
        customers=int(values["customers"]),
        primary_only=int(values["primary_only"]),
        secondary_only=int(values["secondary_only"]),
        both=int(values["both"]),
    )


def _problem_with_arm(arm: Arm) -> str:
    apart = arm.primary_price + arm.secondary_price
    if arm.buyers > arm.customers:
        return (
            f"there are more buyers ({arm.buyers:,}) than customers ({arm.customers:,}). Count "
            "each customer once, and one who took the two only under both"
        )
    if arm.bundle_price > apart:
        return (
            f"the bundle, at {arm.bundle_price:g}, is dearer than its parts, at {apart:g}. Correct "
            "bundle_price, or leave it empty where there was no offer"
        )
    return ""


def _check_design(place: str, arms: Sequence[Arm]) -> None:
    labels = dict.fromkeys(arm.segment for arm in arms) or [""]
    if len(labels) > MOST_LABELS or len({arm.prices for arm in arms}) > MOST_ARMS:
        raise ValueError(
            f"{place}: a test may have {MOST_LABELS} segments and {MOST_ARMS} sets of prices. "
            "Merge some"
        )
    for label in labels:
        its_arms = [arm for arm in arms if arm.segment == label]
        where = f"{place}, segment {label}" if label else place
        if len(its_arms) < 2:
            raise ValueError(
                f"{where}: a single set of prices cannot show how sales answer price. Test at "
                "least two"
            )
        if all(arm.buyers == arm.customers for arm in its_arms):
            raise ValueError(
                f"{where}: every customer bought, so it seems that only buyers were counted. Under "
                "customers, count everyone who saw the prices"
            )
        if not any(arm.buyers for arm in its_arms):
            raise ValueError(f"{where}: nobody bought at any price. Test lower prices")
