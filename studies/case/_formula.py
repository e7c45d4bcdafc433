"""Arithmetic over a case's parameters. It is parsed and worked out here, and never run as code."""

import ast
import functools
import math
import operator
import warnings
from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
import numpy as np

from heliograd._arrays import is_traced
from heliograd._errors import InputError, suggest

MAX_LENGTH = 300
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_PLAIN = (
    "sqrt",
    "exp",
    "log",
    "abs",
    "sin",
    "cos",
    "tan",
    "asin",
    "acos",
    "atan",
    "radians",
    "degrees",
)
# By name: what NumPy and JAX call each, and how many numbers it takes.
FUNCTIONS = {name: (name, 1) for name in _PLAIN} | {
    "atan2": ("atan2", 2),
    "hypot": ("hypot", 2),
    "min": ("minimum", 2),
    "max": ("maximum", 2),
}


def is_formula(value: Any) -> bool:
    """Whether a stored value is a formula, or a list that holds one."""
    return isinstance(value, str | tuple)


@functools.lru_cache(maxsize=4096)
def parsed(text: str) -> ast.expr:
    """The formula's tree, or an `InputError` that says what is wrong with it."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"is over {MAX_LENGTH} characters long. Name its parts as parameters.")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            tree = ast.parse(" ".join(text.replace("^", "**").split()), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise _not_arithmetic() from None
    if "#" in text:
        raise _not_arithmetic()
    _check(tree)
    return tree


def worked_out(text: str, parameter: Callable[[str], Any]) -> Any:
    """The formula's value, given that of each `parameter` by name. It may be traced."""

    def value(node: Any) -> Any:
        match node:
            case ast.Constant():
                return np.float64(min(node.value, math.inf if node.value > 1e300 else 1e300))  # type: ignore[type-var,operator,arg-type]
            case ast.Name():
                own = math.pi if node.id == "pi" else parameter(node.id)
                return own if is_traced(own) else np.float64(own)
            case ast.BinOp():
                return _OPERATORS[type(node.op)](value(node.left), value(node.right))
            case ast.UnaryOp():
                return _OPERATORS[type(node.op)](value(node.operand))
        numbers = [value(each) for each in node.args]
        return getattr(jnp if is_traced(numbers) else np, FUNCTIONS[node.func.id][0])(*numbers)

    with np.errstate(all="ignore"):  # what is not finite is refused by its key
        return value(parsed(text))


def _check(node: ast.expr) -> None:
    parts: list[ast.expr] = []
    match node:
        case ast.Constant(value=number) if type(number) in (int, float):
            pass
        case ast.Name():
            pass
        case ast.BinOp(op=op) if type(op) in _OPERATORS:
            parts = [node.left, node.right]
        case ast.UnaryOp(op=op) if type(op) in _OPERATORS:
            parts = [node.operand]
        case ast.Call(func=ast.Name(id=name), keywords=[]):
            if name not in FUNCTIONS:
                raise InputError(f"has no function {name!r}. {suggest(name, FUNCTIONS)}")
            if len(parts := node.args) != FUNCTIONS[name][1]:
                raise InputError(f"must give {name} {FUNCTIONS[name][1]} number(s).")
        case _:
            raise _not_arithmetic()
    for part in parts:
        _check(part)


def _not_arithmetic() -> InputError:
    return InputError(
        "is neither a number nor arithmetic over the parameters. Write it without a unit, and "
        'with decimal points, as in "2 * focal - 0.05".'
    )
