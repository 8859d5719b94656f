"""Arithmetic expressions on columns, which are parsed and never executed as Python code."""

import ast
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import numpy as np

from bundlesim.models.arrays import Array

LONGEST = 1000
DEEPEST = 50
Values = Mapping[str, Array]
Term = Callable[[Values], Any]
OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.FloorDiv: np.floor_divide,
    ast.Mod: np.mod,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}
OF_ONE = {"abs": np.abs, "log": np.log, "exp": np.exp, "sqrt": np.sqrt}
OF_SEVERAL = {"min": np.minimum, "max": np.maximum}
ALLOWED = (
    "Use numbers, columns, + - * / **, comparisons, abs, log, exp and sqrt of one value, and min "
    "and max of several"
)


class Expression:
    """An arithmetic expression, in which a comparison is 1 or 0. Other syntax raises `ValueError`.

    >>> Expression("100 * (a > 1) - max(a, 3)")({"a": np.array([0.0, 2, np.nan])}).tolist()
    [-3.0, 97.0, nan]
    """

    def __init__(self, text: str) -> None:
        self.text = " ".join(text.split())
        self.names: list[str] = []
        if len(self.text) > LONGEST:
            raise ValueError(f"an expression may have {LONGEST:,} characters. Shorten it")
        try:
            tree = ast.parse(self.text, mode="eval")
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise ValueError(f"{self.text!r:.60} is not a valid expression. {ALLOWED}") from None
        self._term = self._parse_node(tree.body, DEEPEST)

    def __call__(self, values: Values) -> Array:
        """Evaluate the expression, with NaN where it has no finite value."""
        with np.errstate(all="ignore"):
            return np.asarray(self._term(values))

    def _parse_node(self, node: ast.expr, depth: int) -> Term:
        if not depth:
            raise ValueError(f"an expression may be {DEEPEST} operations deep. Simplify it")

        def applied(function: Callable[..., Any], *nodes: ast.expr) -> Term:
            terms = [self._parse_node(inner, depth - 1) for inner in nodes]
            return lambda values: _apply_where_finite(function, [term(values) for term in terms])

        match node:
            case ast.Constant(int() | float() as number) if not isinstance(number, bool):
                constant = _apply_where_finite(np.positive, [np.float64(str(number))])
                return lambda values: constant
            case ast.Name() | ast.Attribute() if _is_a_name(node):
                name = ast.unparse(node)
                self.names.append(name)
                return lambda values: values[name]
            case ast.UnaryOp(sign, operand) if type(sign) in OPERATORS:
                return applied(OPERATORS[type(sign)], operand)
            case ast.BinOp(left, sign, right) if type(sign) in OPERATORS:
                return applied(OPERATORS[type(sign)], left, right)
            case ast.Compare(left, signs, others) if all(type(sign) in OPERATORS for sign in signs):
                return applied(lambda *sides: _chained_comparison(signs, sides), left, *others)
            case ast.Call(ast.Name(called), [argument], []) if called in OF_ONE:
                return applied(OF_ONE[called], argument)
            case ast.Call(ast.Name(called), [_, _, *_] as arguments, []) if called in OF_SEVERAL:
                return applied(lambda *all_of: reduce(OF_SEVERAL[called], all_of), *arguments)
        raise ValueError(
            f"{ast.get_source_segment(self.text, node)!r:.60} is not allowed. {ALLOWED}"
        )


def _is_a_name(node: ast.expr) -> bool:
    """Return whether a node is a plain or dotted name, such as segments.regulars.share."""
    for _ in range(DEEPEST):
        if isinstance(node, ast.Attribute):
            node = node.value
    return isinstance(node, ast.Name)


def _apply_where_finite(function: Callable[..., Any], arguments: list[Any]) -> Any:
    """Apply a function, with NaN wherever an argument or the result is not finite."""
    result = function(*arguments)
    return np.where(reduce(np.logical_and, map(np.isfinite, [*arguments, result])), result, np.nan)


def _chained_comparison(signs: list[ast.cmpop], sides: tuple[Any, ...]) -> Any:
    steps = zip(signs, sides, sides[1:], strict=False)
    return reduce(
        np.logical_and, (OPERATORS[type(sign)](left, right) for sign, left, right in steps)
    )
