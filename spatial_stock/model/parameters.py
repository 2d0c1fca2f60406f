"""The parameters of a model as one flat vector, less any that are held fixed."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from spatial_stock.faults import Faults, Place, refusal, suggestion
from spatial_stock.hypothesis.expressions.frames import Frame
from spatial_stock.hypothesis.files.located import located
from spatial_stock.hypothesis.hypothesis import Hypothesis
from spatial_stock.hypothesis.priors.values import cell_names, packed, unpacked
from spatial_stock.model.labelled import Labelled
from spatial_stock.tables.text import listed, quoted


class Parameters:
    def __init__(self, hypothesis: Hypothesis, fixed: Mapping[str, Any] | None) -> None:
        self.declared, self._prior = hypothesis.parameters, hypothesis.prior
        self.warnings: list[str] = []
        self._stated = {}
        for each in self.declared:
            if each.value is not None:
                frame = each.cells.frame(Frame(hypothesis.space))
                value = each.value.constant(frame, "A fixed `value`")
                self._stated[each.name] = np.broadcast_to(value, frame.shape).ravel()
        self._estimated = [each for each in self.declared if each.value is None]
        self._random = [p for p in self._estimated if hypothesis.file.parameters[p.name].random]
        self._all_names = np.array(
            [n for each in self._estimated for n in cell_names(each.cells)], str
        )
        self.held = np.full(len(self._all_names), np.nan)
        """For every cell that has a prior: the value at which it is held, or NaN."""
        self.held = self._read(fixed, overriding=True)[0]
        self.free = np.flatnonzero(np.isnan(self.held))
        self.names = tuple(self._all_names[self.free].tolist())
        outside = (self.held < self._prior.lower) | (self.held > self._prior.upper)
        if outside.any():
            names = listed(self._all_names[outside].tolist())
            self.warnings.append(f"These are fixed at values that their priors exclude: {names}.")

    @property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """Of every cell that has a prior, widened to take in the values that are held."""
        return np.fmin(self._prior.lower, self.held), np.fmax(self._prior.upper, self.held)

    def random(self, at_thresholds: set[int]) -> tuple[int, ...]:
        """The places in the vector of the cells that are to be integrated out."""
        found: list[int] = []
        for each in self._random:
            own = range(*np.searchsorted(self.free, [each.span.start, each.span.stop]))
            if at_thresholds.intersection(own):
                raise refusal(
                    each.place,
                    f"`{each.name}` has a threshold, so it cannot be `random`. Use a smooth form "
                    "such as logistic(), or leave it to `sample`.",
                )
            found += own
        return tuple(found)

    def vector(self, values: Mapping[str, Any] | None) -> np.ndarray:
        given, places = self._read(values, overriding=False)
        faults, free = Faults(), np.isnan(self.held)
        lower, upper = self._prior.lower, self._prior.upper
        for each in self._estimated:
            place = places.get(each.name, places[""])
            names, own = self._all_names[each.span], given[each.span]
            if (missing := np.isnan(own) & free[each.span]).any():
                absent = [each.name] if missing.all() else names[missing].tolist()
                way_out = "Add it to the values." if values else "Give a values file with --values."
                faults.add(
                    place if values else each.place, f"no value for {listed(absent)}. {way_out}"
                )
            outside = free[each.span] & ((own < lower[each.span]) | (own > upper[each.span]))
            for i in np.flatnonzero(outside)[:5]:
                ends = f"{lower[each.span][i]:g} to {upper[each.span][i]:g}"
                faults.add(place, f"{names[i]} is {own[i]:g}, but its prior runs from {ends}.")
        faults.raise_any()
        return given[self.free]

    def _read(
        self, values: Mapping[str, Any] | None, overriding: bool
    ) -> tuple[np.ndarray, dict[str, Place]]:
        written, faults = located({} if values is None else values, Place("values")), Faults()
        found, known = np.full(len(self._all_names), np.nan), {p.name: p for p in self.declared}
        if not isinstance(written, dict):
            faults.add(Place("values"), "values are a map from each parameter's name.")
            faults.raise_any()
        places = {"": written.place, **{name: written.place_of(name) for name in written}}
        for name, value in written.items():
            if name not in known:
                faults.add(
                    places[name], f"unknown parameter {quoted(name)}. {suggestion(name, known)}"
                )
                continue
            each = known[name]
            own = unpacked(each.cells, value, places[name], faults)
            stated = self._stated[name] if name in self._stated else self.held[each.span]
            if name not in self._stated:
                found[each.span] = own
            if (abs(own - stated) > 1e-12 * abs(stated)).any():
                message = f"`{name}` is already fixed at another value"
                if overriding:
                    faults.add(places[name], f"{message}. Change its `value` at {each.place}.")
                else:
                    self.warnings.append(f"{places[name]}: {message}, which is the one used.")
        faults.raise_any()
        return found, places

    def whole(self, values: np.ndarray) -> np.ndarray:
        """`[free, ...]` to every cell that has a prior."""
        whole = np.empty((len(self.held), *values.shape[1:]))
        whole.T[...] = self.held
        whole[self.free] = values
        return whole

    def nested(self, vector: np.ndarray, fixed: bool = True) -> dict[str, Any]:
        """As in a values file. With `fixed` false, only the free cells, NaN ones too."""
        whole, found = self.whole(np.asarray(vector, float)), {}
        for each in self.declared:
            if each.name in self._stated:
                own, shown = self._stated[each.name], np.full(each.size, fixed)
            else:
                own, shown = whole[each.span], np.isnan(self.held[each.span]) | fixed
            if shown.any():
                found[each.name] = packed(each.cells, own, shown)
        return found

    def arrays(self, values: np.ndarray) -> dict[str, Labelled]:
        whole = self.whole(values)
        return {
            each.name: Labelled(
                each.by, each.labels, whole[each.span].reshape(*each.cells.shape, -1)
            )
            for each in self._estimated
            if np.isnan(self.held[each.span]).any()
        }
