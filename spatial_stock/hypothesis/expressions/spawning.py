"""The moment of spawning, which may fall part-way through its step."""

from dataclasses import replace

import numpy as np

from spatial_stock.arrays import terms
from spatial_stock.arrays.terms import Term
from spatial_stock.faults import Place
from spatial_stock.hypothesis.expressions.compounds import During, remaining_axes
from spatial_stock.hypothesis.expressions.frames import Frame
from spatial_stock.hypothesis.expressions.quantity import Quantity


def part_way(frame: Frame, share: np.ndarray) -> Frame:
    """The same cells, when a share of their step has passed."""
    step, space = frame.along("step", "spawning", None), frame.space
    starts, lengths = (
        np.take(each, step - 1, mode="clip") for each in (space.step_starts, space.step_lengths)
    )
    return frame.at(step=step, elapsed=starts + share * lengths)


class AtSpawningTime(Quantity):
    """A quantity at the moment of spawning, within the step of its frame.

    `fishing` is the share of the step's fishing that comes first, where that is not `time`.
    """

    def __init__(
        self, value: Quantity, time: Quantity, fishing: Quantity | None, natural: Quantity
    ) -> None:
        super().__init__(value.place, [value, time, *([fishing, natural] if fishing else [])])
        self.time, self.fishing, self.natural = time, fishing, During(natural, 0.5)
        self.axes = frozenset({"step", *remaining_axes(self, {"elapsed"})})

    def _bind(self, frame: Frame) -> Term:
        time, outputs = self.time.constant(frame, "`spawning_time`"), frame.outputs
        if self.fishing is None or outputs is None:
            return self.parts[0].bind(part_way(frame, time))
        fishing = self.fishing

        def alive(name: str, cells: Frame, place: Place | None) -> Term:
            if name != "numbers":
                return outputs(name, cells, place)
            natural, fished = (each.constant(cells, "This") for each in (self.time, fishing))
            lengths = np.take(cells.space.step_lengths, cells.coordinates["step"] - 1, mode="clip")
            spared = self.natural.bind(cells) * ((fished - natural) * lengths)
            return outputs(name, part_way(cells, fished), place) * terms.apply("exp", spared)

        return self.parts[0].bind(replace(part_way(frame, time), outputs=alive))
