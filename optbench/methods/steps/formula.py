"""Step sizes written as arithmetic in L, L_max, mu and k, such as 0.5/L or 2/(k+2)."""

import ast
import math
import operator
from collections.abc import Callable, Mapping

Values = Mapping[str, float | None]
SYMBOLS = ("L", "L_max", "mu", "k")
MAX_FORMULA = 500  # characters; each may be a level of recursion
_OPERATORS: dict[type, Callable[[float, float], float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
}


class Formula:
    """Raises SyntaxError for anything but numbers, SYMBOLS, + - * / ^ and sqrt()."""

    def __init__(self, text: str) -> None:
        self.symbols: set[str] = set()
        self._evaluate = self._compile(ast.parse(text.strip().replace("^", "**"), mode="eval").body)

    def __call__(self, **values: float | None) -> float:
        try:
            return self._evaluate(values)
        except (ArithmeticError, ValueError):
            return math.nan

    def _compile(self, node: ast.expr) -> Callable[[Values], float]:
        match node:
            case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
                return lambda values: float(number)
            case ast.Name(id=symbol) if symbol in SYMBOLS:
                self.symbols.add(symbol)
                return lambda values: _number(values[symbol])
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                negated = self._compile(operand)
                return lambda values: -negated(values)
            case ast.Call(func=ast.Name(id="sqrt"), args=[argument], keywords=[]):
                square = self._compile(argument)
                return lambda values: math.sqrt(square(values))
            case ast.BinOp(left=left, op=sign, right=right) if type(sign) in _OPERATORS:
                combine = _OPERATORS[type(sign)]
                first, second = self._compile(left), self._compile(right)
                return lambda values: combine(first(values), second(values))
        raise SyntaxError("not a step formula")


def _number(value: float | None) -> float:
    return math.nan if value is None else float(value)
