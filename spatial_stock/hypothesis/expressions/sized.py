"""Outputs by length. The dynamics keep fish by age, which the lengths at age then share out."""

from collections.abc import Callable, Iterator

import numpy as np

from spatial_stock.arrays.probing import with_sources_at
from spatial_stock.arrays.terms import Term
from spatial_stock.faults import InputError
from spatial_stock.hypothesis.expressions.compounds import Call, LengthShares
from spatial_stock.hypothesis.expressions.constraints import ROUNDING
from spatial_stock.hypothesis.expressions.frames import EXACT_LENGTH, SHARED_OUT, Frame, value_at
from spatial_stock.hypothesis.expressions.quantity import OUTPUTS, Lookup, Output, Quantity

_TRIED = (0.5, 1.0, 10.0)
"""Values of the parameters. Shares add to 1 at any."""
_NEARLY = 0.5


class Sized(Quantity):
    """An amount of fish: those of one length class, where the frame has lengths."""

    def __init__(self, whole: Quantity, by_length: Callable[[], Quantity]) -> None:
        super().__init__(whole.place, [whole])
        self._by_length = by_length

    def _bind(self, frame: Frame) -> Term:
        apart = "length" in frame.coordinates and SHARED_OUT not in frame.coordinates
        whole_class = frame.without(EXACT_LENGTH)
        return (self._by_length() if apart else self.parts[0]).bind(whole_class)


def ignores(quantity: Quantity, axis: str) -> bool:
    """Whether the quantity is made of outputs, and neither they nor the rest of it has the axis."""
    parts = list(quantity.walk())
    outputs = [OUTPUTS[part.name] for part in parts if isinstance(part, Output)]
    own = {"cohort": "age", "elapsed": "step"}.get(axis, axis)
    sized = axis == "length" and _has_fish(quantity)
    seen = any(own in axes for axes in outputs) or quantity.varies_by(own) or axis in quantity.axes
    return bool(outputs) and not (seen or sized)


def times(first: Quantity, second: Quantity) -> Quantity:
    """A product that a user wrote, which may share fish out among lengths by its own means."""
    for fish, factor in ((first, second), (second, first)):
        if "length" in factor.axes and _has_fish(fish):
            return _SharedOut(fish, factor)
    return Call("multiply", first, second)


def _has_fish(quantity: Quantity) -> bool:
    return any(isinstance(part, Sized) for part in quantity.walk())


class _SharedOut(Quantity):
    """Fish times a factor. If that holds an age-length key, they are not shared out twice."""

    def __init__(self, fish: Quantity, factor: Quantity) -> None:
        super().__init__(fish.place, [fish, factor])
        self.doubts: list[str] = []
        """Of what looked like a key, on the frames that it has been bound to, and was none."""

    def _bind(self, frame: Frame) -> Term:
        fish, factor = self.parts
        scale = factor.bind(frame)
        keyed = _has_shares(factor) or any(_adds_to_one(part, frame) for part in _factors(factor))
        if not keyed:
            self.doubts += filter(None, (_failed_key(part, frame) for part in _factors(factor)))
        return fish.bind(frame.at(**{SHARED_OUT: 1}) if keyed else frame) * scale


def doubtful_keys(quantity: Quantity) -> list[str]:
    """Warnings about a quantity that has been bound."""
    return [
        text for part in quantity.walk() if isinstance(part, _SharedOut) for text in part.doubts
    ]


def _has_shares(quantity: Quantity) -> bool:
    if "length" not in quantity.axes or getattr(quantity, "operation", None) == "greater":
        return False
    return isinstance(quantity, LengthShares) or any(map(_has_shares, quantity.parts))


def _factors(quantity: Quantity) -> Iterator[Quantity]:
    yield quantity
    if isinstance(quantity, Call) and quantity.operation in ("multiply", "divide"):
        for part in quantity.parts[: 1 + (quantity.operation == "multiply")]:
            yield from _factors(part)


def _over_lengths(factor: Quantity, frame: Frame) -> tuple[Frame, np.ndarray] | None:
    """`[value tried, ..., length]`, if it could be a key. A condition on the class is none."""
    if "length" not in factor.axes or not factor.varies_by("age") or _has_fish(factor):
        return None
    lengths = frame.space.coordinates("length")
    longer = frame.extended("length", lengths)
    try:
        term = factor.bind(longer)
    except InputError:
        return None
    tried = np.array([with_sources_at(term, value) for value in _TRIED])
    if not term.sources and np.isin(tried, (0, 1)).all():
        return None
    return longer, np.broadcast_to(tried, (*tried.shape[:-1], lengths.size))


def _adds_to_one(factor: Quantity, frame: Frame) -> bool:
    """Over the lengths, at every age."""
    if (found := _over_lengths(factor, frame)) is None:
        return False
    longer, totals = found[0], found[1].sum(-1, keepdims=True)
    wrong = (np.abs(totals - 1) > ROUNDING).any(0) | np.isnan(totals).all(0)
    return longer.first(wrong) is None


def _failed_key(factor: Quantity, frame: Frame) -> str | None:
    """A key falls with length at some age, as a weight or an ogive does not. A formula must also
    come near to adding to 1, whereas a table may hold counts, percentages or shares of a length."""
    if (found := _over_lengths(factor, frame)) is None:
        return None
    longer, values = found[0], found[1][_TRIED.index(1.0)]
    totals = values.sum(-1, keepdims=True)
    near = longer.first(~(np.abs(totals - 1) < _NEARLY)) is None
    cell = longer.first(np.abs(totals - 1) > ROUNDING)
    falls = longer.first((np.diff(values) < 0).any(-1, keepdims=True)) is not None
    if cell is None or not falls or not (near or isinstance(factor, Lookup)):
        return None
    subject = factor.view.table.name if isinstance(factor, Lookup) else "this"
    return (
        f"{factor.place}: {subject} looks like an age-length key, but adds to "
        f"{value_at(totals, cell):.4g} over the lengths of {longer.describe(cell, ['age'])}. So "
        "the fish are shared among lengths by `length_at_age`, and then multiplied by it too. If "
        "it is a key, divide it by its sum over `length`, or remove it."
    )
