"""Reading a price test, and refusing one that cannot be fitted."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from bundlesim.contract.options import PRICE
from bundlesim.contract.parameters import Parameter
from bundlesim.errors import nearest, warn
from bundlesim.inputs.columns import read_columns
from bundlesim.inputs.names import cell_text, is_total, is_unknown, plain_name
from bundlesim.inputs.numbers import FALSE_WORDS, Numeral, read_numeral
from bundlesim.inputs.tables import Table, table_source
from bundlesim.studies.chapter3.price_test.arms import COLUMNS, ONE_PRODUCT, PRICES, Arm, added_up

COUNT = Parameter("count", 0, 10**12, whole=True)
MOST_ARMS = 200
MOST_LABELS = 20
ROUNDING = 1e-9


def read_arms(source: object) -> tuple[Arm, ...]:
    """From a path or a table in memory. Raises `ValueError`."""
    table = Table(table_source(source), [*COLUMNS, "segment"])
    arms = added_up(_rows_as_arms(table))
    _check_design(str(table.path), arms)
    return arms


def _read_cell(cell: object) -> Numeral:
    text = cell_text(cell)
    if not text or is_unknown(text) or text.lower() in FALSE_WORDS:
        return Numeral(0.0, 0.0) if text in ("-", "–", "—") else Numeral(math.nan, math.nan)
    if is_total(text):
        raise ValueError("this looks like a row of totals. Remove it")
    return read_numeral(cell)


def _rows_as_arms(table: Table) -> list[Arm]:
    remedy = f"A price test has the columns {', '.join(COLUMNS)}."
    given = [name for name in COLUMNS if name in table.names or name in ONE_PRODUCT]
    indices = {name: table.column(name, remedy) for name in given}
    absent = [name for name in (*COLUMNS, "segment") if name not in table.names]
    for header, name in zip(table.headers, table.names, strict=True):
        if name not in (*COLUMNS, "segment") and (close := nearest(name, absent)):
            warn(f"{table.path}, column {header}: this is not read; did you mean {close[0]}?")
    texts = {"segment": table.column("segment")} if "segment" in table.names else {}
    cells = read_columns(table, {name: (indices[name], _read_cell) for name in given}, texts)

    has_two = any(
        np.nansum(cells.numbers.get(name, 0)) for name in COLUMNS if name not in ONE_PRODUCT
    )
    required = [name for name in COLUMNS if name != "bundle_price"] if has_two else ONE_PRODUCT
    indices |= {name: table.column(name, remedy) for name in required}
    labels = cells.texts.get("segment", np.full(len(cells.lines), ""))
    spellings: dict[str, str] = {}
    arms = []
    for row, (line, label) in enumerate(zip(cells.lines.tolist(), labels.tolist(), strict=True)):
        values = dict.fromkeys(COLUMNS, 0.0)
        for name, column in cells.numbers.items():
            try:
                values[name] = _checked(name, float(column[row]), name in required)
            except ValueError as error:
                raise ValueError(f"{table.place(line, indices[name])}: {error}") from None
        if not label and labels.any():
            raise ValueError(
                f"{table.place(line, texts['segment'])}: it is empty. Name the segment"
            )
        arm = _arm(spellings.setdefault(plain_name(label), label), values)
        if problem := _problem_of(arm):
            raise ValueError(f"{table.path}, row {line}: {problem}")
        arms.append(arm)
    return arms


def _checked(name: str, value: float, is_required: bool) -> float:
    if not is_required and (math.isnan(value) or value == 0):
        return 0.0
    if math.isnan(value):
        zero = "" if name in PRICES else ", with 0 for none"
        raise ValueError(f"the cell has no number. Fill it in{zero}")
    return (PRICE if name in PRICES else COUNT).check(value)


def _arm(label: str, values: Mapping[str, float]) -> Arm:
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


def _problem_of(arm: Arm) -> str:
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
