"""The operators and functions of expressions, each built from a few elementwise operations."""

import inspect
from collections.abc import Callable, Sequence
from functools import partial, reduce

from spatial_stock.faults import Place, refusal, suggestion
from spatial_stock.hypothesis.expressions.compounds import (
    Between,
    Branch,
    Call,
    Cases,
    LengthShares,
)
from spatial_stock.hypothesis.expressions.quantity import Number, Quantity, Within
from spatial_stock.hypothesis.expressions.reductions import Autoregression
from spatial_stock.hypothesis.expressions.sized import times
from spatial_stock.tables.text import quoted

ZERO, ONE = Number(0), Number(1)
COMPARISON = 3

add, subtract = partial(Call, "add"), partial(Call, "subtract")
multiply, divide = partial(Call, "multiply"), partial(Call, "divide")


def product(*factors: Quantity) -> Quantity:
    return reduce(multiply, factors)


def negated(condition: Quantity) -> Quantity:
    return Call("where", condition, ZERO, ONE)


def where(condition: Quantity, chosen: Quantity, other: Quantity) -> Quantity:
    everywhere = Within([], None)
    branches = [Branch(everywhere, None, other), Branch(everywhere, condition, chosen)]
    return Cases(branches, condition.place)


def _logistic(x: Quantity, middle: Quantity = ZERO, slope: Quantity = ONE) -> Quantity:
    return Call("logistic", multiply(slope, subtract(x, middle)))


def _bell(x: Quantity, peak: Quantity, sd: Quantity) -> Quantity:
    return Call("exp", multiply(Number(-0.5), Call("square", divide(subtract(x, peak), sd))))


def _dome(x: Quantity, peak: Quantity, rise: Quantity, fall: Quantity | None = None) -> Quantity:
    """It compares nothing with the peak, which would count as a jump in the density."""
    beyond = subtract(x, peak)
    distance = divide(Call("min", beyond, ZERO), rise)
    if fall is not None:
        distance = add(distance, divide(Call("max", beyond, ZERO), fall))
    return _bell(distance, ZERO, ONE)


def _richards(
    age: Quantity, first: Quantity, last: Quantity, span: Quantity, rate: Quantity, power: Quantity
) -> Quantity:
    grown = divide(*(_von_bertalanffy(time, ONE, rate, ZERO) for time in (age, span)))
    start, end = (Call("power", length, power) for length in (first, last))
    return Call("power", add(start, multiply(subtract(end, start), grown)), divide(ONE, power))


def _von_bertalanffy(age: Quantity, longest: Quantity, rate: Quantity, t0: Quantity) -> Quantity:
    return multiply(longest, subtract(ONE, Call("exp", multiply(rate, subtract(t0, age)))))


def _hockey_stick(spawners: Quantity, most: Quantity, hinge: Quantity) -> Quantity:
    return multiply(most, Call("min", divide(spawners, hinge), ONE))


def _beverton_holt(spawners: Quantity, most: Quantity, half: Quantity) -> Quantity:
    return divide(multiply(most, spawners), add(half, spawners))


def _beverton_holt_steepness(
    spawners: Quantity, steepness: Quantity, unfished_recruits: Quantity, per_recruit: Quantity
) -> Quantity:
    steepness = Between(steepness, "steepness", 0.2, 1)
    slope = subtract(multiply(Number(5), steepness), ONE)
    offset = product(subtract(ONE, steepness), unfished_recruits, per_recruit)
    return divide(
        product(Number(4), steepness, unfished_recruits, spawners),
        add(offset, multiply(slope, spawners)),
    )


def _ricker(spawners: Quantity, slope: Quantity, decay: Quantity) -> Quantity:
    return product(slope, spawners, Call("exp", product(Number(-1), decay, spawners)))


def _unary(operation: str) -> Callable[[Quantity], Quantity]:
    return lambda x: Call(operation, x)


def _extreme(operation: str) -> Callable[..., Quantity]:
    return lambda a, b, *more: reduce(partial(Call, operation), (a, b, *more))


OPERATORS: dict[str, tuple[int, Callable[[Quantity, Quantity], Quantity]]] = {
    "or": (1, lambda a, b: where(a, ONE, Call("where", b, ONE, ZERO))),
    "and": (2, lambda a, b: where(a, Call("where", b, ONE, ZERO), ZERO)),
    ">": (COMPARISON, lambda a, b: Call("greater", a, b)),
    "<": (COMPARISON, lambda a, b: Call("greater", b, a)),
    ">=": (COMPARISON, lambda a, b: negated(Call("greater", b, a))),
    "<=": (COMPARISON, lambda a, b: negated(Call("greater", a, b))),
    "==": (COMPARISON, partial(Call, "equal")),
    "!=": (COMPARISON, lambda a, b: negated(Call("equal", a, b))),
    "+": (4, add),
    "-": (4, subtract),
    "*": (5, times),
    "/": (5, divide),
    "**": (6, partial(Call, "power")),
    "^": (6, partial(Call, "power")),
}
"""Each has its precedence, and builds its quantity."""

FUNCTIONS: dict[str, Callable[..., Quantity]] = {
    **{name: _unary(name) for name in ("exp", "log", "sqrt", "abs", "tanh", "floor", "normal_cdf")},
    "min": _extreme("min"),
    "max": _extreme("max"),
    "where": where,
    "logit": lambda share: Call("log", divide(share, subtract(ONE, share))),
    "logistic": _logistic,
    "bell": _bell,
    "dome": _dome,
    "richards": _richards,
    "von_bertalanffy": _von_bertalanffy,
    "hockey_stick": _hockey_stick,
    "beverton_holt": _beverton_holt,
    "beverton_holt_steepness": _beverton_holt_steepness,
    "ricker": _ricker,
    "length_classes": lambda mean, sd: LengthShares(mean, sd, mean.place),
    "autoregression": lambda innovations, correlation: Autoregression(
        innovations, correlation, innovations.place
    ),
}


def check_known(name: str, others: Sequence[str], place: Place | None) -> None:
    if name not in FUNCTIONS:
        advice = suggestion(name, [*FUNCTIONS, *others])
        raise refusal(place, f"unknown function {quoted(name)}. {advice}")


def call(name: str, arguments: Sequence[Quantity], place: Place | None) -> Quantity:
    signature = inspect.signature(FUNCTIONS[name])
    try:
        signature.bind(*arguments)
    except TypeError:
        form = f"{name}({', '.join(signature.parameters)})"
        raise refusal(
            place, f"{name}() cannot take {len(arguments)} values. Write {form}."
        ) from None
    return FUNCTIONS[name](*arguments)
