"""A sample of valuations from a column of a table, such as a survey's answers."""

import math
import re

import numpy as np

from bundlesim.contract.parameters import ParameterSpec
from bundlesim.errors import warn
from bundlesim.inputs.names import cell_text, is_unknown, plain_name, refuse_an_error
from bundlesim.inputs.numbers import Numeral, read_numeral
from bundlesim.inputs.screening import Evidence, columns_of_numbers, read_evidence
from bundlesim.inputs.tables import InputTable, table_source
from bundlesim.models.arrays import Array

A_WEIGHT = re.compile(r"(\w+_)?(weights?|wt|wgt|gewicht)")
A_TALLY = re.compile(
    r"(^|[\W_])(n|counts?|freq\w*|respondents|responses|answers|people|persons|customers|votes"
    r"|number|tally|anzahl|share|percent\w*|pct)($|[\W_])|%|#"
)
FEWEST_TO_SUM = 5


def read_answers(source: object, column: object, limits: ParameterSpec) -> tuple[list[float], str]:
    """Return the filled cells of a column and a note on the file, or raise `ValueError`."""

    def read(cell: object) -> Numeral:
        if not (text := cell_text(cell)):
            return Numeral(math.nan, math.nan)
        refuse_an_error(text)
        if is_unknown(text):  # a dash would pass for zero
            raise ValueError(f"{cell!r} is not a valuation. Give a number, or leave the cell empty")
        try:
            numeral = read_numeral(cell)
        except ValueError as error:
            raise ValueError(f"{error}, or leave the cell empty if it is not an answer") from None
        if numeral.with_point < 0:
            raise ValueError(
                f"{text} is not a valuation. Empty the cell if it is a code for no answer"
            )
        limits.check(numeral.with_point)
        return numeral

    if column is None:
        raise ValueError("name the column of valuations in it with the key column")
    table = InputTable(table_source(source), [plain_name(column)])
    index = table.column(str(column))
    evidence = read_evidence(table, {"answers": (index, read)}, {})
    cells = evidence.cells.numbers["answers"]
    is_answered = ~np.isnan(cells)
    answers = cells[is_answered]
    highest = int(answers.argmax()) if len(answers) > FEWEST_TO_SUM else None
    if highest is not None and any(
        len(rows) > FEWEST_TO_SUM and math.isclose(2 * answers[highest], rows.sum())
        for rows in (answers, answers[: highest + 1])
    ):
        line = evidence.cells.lines[np.nanargmax(cells)]
        warn(
            f"{table.place(line, index)}: it is the sum of the others. If it is a total, remove it "
            "and any other summary."
        )
    _warn_of_tallies(evidence, answers)
    return answers.tolist(), evidence.receipt(blank=int((~is_answered).sum()))


def _warn_of_tallies(evidence: Evidence, answers: Array) -> None:
    """Warn if the table seems to count how many gave each answer, or to weight the rows."""
    _, repeats = np.unique(answers, return_counts=True)
    is_a_list = len(repeats) > 1 and not np.ptp(repeats)
    is_ordered = len(answers) > 3 and abs(np.sign(np.diff(answers)).sum()) == len(answers) - 1
    for header, column in columns_of_numbers(evidence):
        name = plain_name(header)
        is_an_id = column.tolist() == [str(row + 1) for row in range(len(column))]
        is_beside_a_list = is_ordered and len(evidence.others) == 1
        is_a_tally = not is_an_id and (is_beside_a_list or (is_a_list and A_TALLY.search(name)))
        if column.nunique() > 1 and (
            is_a_tally or A_WEIGHT.fullmatch(name) or name == "respondents"
        ):
            warn(
                f"{evidence.table.path}, column {header}: this is not read, so each row counts as "
                "one answer. If it says how many gave the answer, or weighs it, repeat each row "
                "in proportion to it and remove the column."
            )
