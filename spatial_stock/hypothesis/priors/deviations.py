"""The variance that a recruitment deviation has under its priors, and the correction for it."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from spatial_stock.hypothesis.expressions.compounds import At, Call, Cases
from spatial_stock.hypothesis.expressions.frames import Frame
from spatial_stock.hypothesis.expressions.functions import (
    ONE,
    ZERO,
    add,
    divide,
    multiply,
    subtract,
)
from spatial_stock.hypothesis.expressions.quantity import (
    Estimated,
    Lookup,
    Number,
    Output,
    Quantity,
)
from spatial_stock.hypothesis.expressions.reader import Reader
from spatial_stock.hypothesis.expressions.reductions import Autoregression
from spatial_stock.hypothesis.expressions.series import Centred
from spatial_stock.hypothesis.files.schema import Recruitment
from spatial_stock.hypothesis.priors.parameters import Parameter


class _UnknownVarianceError(Exception):
    """The deviation is not a sum of independent normal series, each with a lasting variance."""


class Deviation(NamedTuple):
    written: Quantity
    applied: Quantity
    """With any bias correction: recruits are the curve times the exponential of this."""
    variance: Quantity | None
    """None where neither the priors nor the file give one."""
    curve: Quantity
    local: bool = False
    """Whether it is taken at each node of the stock, and not once for the whole."""


def deviation_of(section: Recruitment, read: Reader, parameters: Sequence[Parameter]) -> Deviation:
    found = _deviation_of(section, read, parameters)
    stocks = Frame(read.space).laid_out({"stock": read.space.coordinates("stock")})
    axes = found.applied.axes | (found.variance or ZERO).axes
    return found._replace(local=any(stocks.find(a) is None for a in axes & {"area", "state"}))


def _deviation_of(section: Recruitment, read: Reader, parameters: Sequence[Parameter]) -> Deviation:
    written, curve = read(section.deviation), read(section.mean)
    variance: Quantity | None = None
    if section.deviation_sd is not None:
        variance = Call("square", read(section.deviation_sd))
    elif noise_in(written) <= {parameter.name for parameter in parameters}:
        with suppress(_UnknownVarianceError):
            variance = _variance_of(written, parameters)
    if section.bias_correction and variance is not None:
        return Deviation(written, subtract(written, divide(variance, Number(2))), variance, curve)
    if section.bias_correction:
        read.faults.add(
            section.place("bias_correction"),
            "the priors of this deviation give it no lasting normal variance to correct for. "
            "State its sd as `deviation_sd`.",
        )
    return Deviation(written, written, variance, curve)


def with_noise_of_curve(deviation: Deviation, parameters: Sequence[Parameter]) -> Deviation | None:
    """The same recruits, with a random factor of the curve counted as part of the deviation.

    None if there is no such factor, or if it is all there is: free recruits have no curve.
    """

    def split(part: Quantity, logs: bool) -> tuple[Quantity, Quantity]:
        """What is left of a factor or, with `logs`, of an exponent; and the log of its noise."""
        if not noise_in(part):
            return part, ZERO
        if isinstance(part, Cases) and not any(b.when and noise_in(b.when) for b in part.branches):
            pairs = [(branch, split(branch.value, logs)) for branch in part.branches]
            rest, noise = ([b._replace(value=own[i]) for b, own in pairs] for i in (0, 1))
            return Cases(rest, part.place), Cases(noise, part.place)
        operation = part.operation if isinstance(part, Call) else None
        if operation in (("add", "subtract") if logs else ("multiply", "divide")):
            (first, one), (second, other) = (split(each, logs) for each in part.parts)
            joined = add if operation in ("add", "multiply") else subtract
            return Call(str(operation), first, second), joined(one, other)
        if operation == "exp" and not logs:
            exponent, noisy = split(part.parts[0], True)
            return Call("exp", exponent), noisy
        return (ZERO, part) if logs else (ONE, Call("log", part))

    if deviation.variance is None or not noise_in(deviation.curve):
        return None
    curve, noise = split(deviation.curve, False)
    leaves = (p for p in curve.walk() if isinstance(p, Estimated | Lookup | Output | Number))
    if all(leaf is ONE or leaf is ZERO for leaf in leaves) or noise_in(noise) & noise_in(
        deviation.written
    ):
        return None
    try:
        variance = add(deviation.variance, _variance_of(noise, parameters))
    except _UnknownVarianceError:
        return None
    written, applied = add(deviation.written, noise), add(deviation.applied, noise)
    return Deviation(written, applied, variance, curve, deviation.local)


def noise_in(quantity: Quantity) -> set[str]:
    """The parameters in it that have a value of their own for each year or cohort."""
    return {
        part.cells.name
        for part in quantity.walk()
        if isinstance(part, Estimated)
        for axis, labels, covered in zip(
            part.cells.by, part.cells.labels, part.cells.coordinates, strict=True
        )
        if axis in ("year", "cohort") and len(labels) == len(covered)
    }


def _variance_of(deviation: Quantity, parameters: Sequence[Parameter]) -> Quantity:
    """By the rules for sums and multiples. It is 0 in a year that has no random deviation."""
    by_name = {parameter.name: parameter for parameter in parameters}

    def of(part: Quantity) -> Quantity:
        if not noise_in(part):
            return ZERO
        if isinstance(part, Estimated):
            return _of_prior(by_name[part.cells.name], ("normal", "autoregressive"))
        logged = part.parts[0] if isinstance(part, Call) and part.operation == "log" else None
        if isinstance(logged, Estimated):
            return _of_prior(by_name[logged.cells.name], ("lognormal",))
        in_time = isinstance(part, Centred) and part.axis in ("year", "cohort")
        if isinstance(part, Autoregression) or in_time:
            return of(part.parts[0])
        if isinstance(part, At):
            return At(of(part.parts[0]), part.settings, part.place)
        if isinstance(part, Cases) and not any(b.when and noise_in(b.when) for b in part.branches):
            return Cases([b._replace(value=of(b.value)) for b in part.branches], part.place)
        if isinstance(part, Call) and len(part.parts) == 2:
            first, second = part.parts
            if part.operation in ("add", "subtract") and not noise_in(first) & noise_in(second):
                return add(of(first), of(second))
            if part.operation == "multiply" and not noise_in(first):
                return multiply(Call("square", first), of(second))
            if part.operation in ("multiply", "divide") and not noise_in(second):
                scaled = multiply if part.operation == "multiply" else divide
                return scaled(of(first), Call("square", second))
        raise _UnknownVarianceError

    return of(deviation)


def _of_prior(parameter: Parameter, families: tuple[str, ...]) -> Quantity:
    prior = parameter.distribution
    assert prior is not None
    if prior.name not in families or any(map(noise_in, prior.arguments)):
        raise _UnknownVarianceError
    return Call("square", prior.arguments[1])


def correction_in(curve: Quantity, variance: Quantity) -> Quantity:
    """The log of a factor `exp(-variance / 2)` of a curve, and 0 where it has none.

    Only an exponent can be one, and only if it has that value: a steepness might by chance.
    """
    if variance is ZERO:
        return ZERO
    half = divide(variance, Number(2))

    def in_exponent(part: Quantity, sign: float) -> Quantity:
        found: Quantity = ZERO
        if isinstance(part, Call) and part.operation in ("add", "subtract"):
            other = sign if part.operation == "add" else -sign
            found = add(in_exponent(part.parts[0], sign), in_exponent(part.parts[1], other))
        if not _unknowns(part) <= _unknowns(variance):
            return found
        value = multiply(Number(sign), part)
        near = Call("greater", multiply(Number(0.01), half), Call("abs", add(value, half)))
        return Call("where", near, value, found)

    def in_factor(part: Quantity, sign: float) -> Quantity:
        if isinstance(part, Cases) and not any(b.when and _unknowns(b.when) for b in part.branches):
            return Cases([b._replace(value=in_factor(b.value, sign)) for b in part.branches], None)
        if isinstance(part, Call) and part.operation == "exp":
            return in_exponent(part.parts[0], sign)
        if isinstance(part, Call) and part.operation in ("multiply", "divide"):
            other = sign if part.operation == "multiply" else -sign
            return add(in_factor(part.parts[0], sign), in_factor(part.parts[1], other))
        return ZERO

    return in_factor(curve, 1.0)


def _unknowns(quantity: Quantity) -> set[str]:
    return {
        part.cells.name if isinstance(part, Estimated) else part.name
        for part in quantity.walk()
        if isinstance(part, Estimated | Output)
    }
