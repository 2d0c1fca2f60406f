"""A hypothesis in the making, with its tables and the values of its parameters."""

from collections.abc import Collection, Sequence
from itertools import count, product
from typing import Any

import numpy as np

from spatial_stock.faults import refusal
from spatial_stock.importers.asap.inputs import Control
from spatial_stock.importers.writing import Noted, number, ours, ranges, table_text


class Draft:
    """Every name that is asked for is made unique, so use the one that comes back."""

    def __init__(self, years: range, ages: range) -> None:
        self.years, self.ages = years, ages
        self.parameters: dict[str, Any] = {}
        self.quantities: dict[str, Any] = {}
        self.observations: dict[str, Any] = {}
        self.tables: dict[str, str] = {}
        self.values: dict[str, Any] = {}

    def _unique(self, name: str) -> str:
        taken = {*self.parameters, *self.quantities, *self.observations}
        taken |= {file.removesuffix(".csv") for file in self.tables}
        names = (name if copy == 1 else f"{name}_{copy}" for copy in count(1))
        return next(each for each in names if each not in taken)

    def parameter(self, name: str, entry: Any, value: Any, **by: Collection[int]) -> str:
        """`by` is one axis at most, with its labels. `value` is None without ASAP's estimates."""
        name, keys = self._unique(name), entry.value if isinstance(entry, Noted) else entry
        for axis, labels in by.items():
            keys["by"] = axis
            if list(labels) != list(getattr(self, f"{axis}s")):
                keys[f"{axis}s"] = ranges(labels)
            if value is not None:
                value = dict(zip(map(str, labels), map(float, value), strict=True))
        self.parameters[name] = entry
        self.values[name] = value if by or value is None else float(value)
        return name

    def positive(
        self,
        name: str,
        control: Control,
        value: Any,
        weak: str | float,
        bounds: tuple[float, float] = (0, np.inf),
        **by: Collection[int],
    ) -> str:
        """An expression for what ASAP fixes, penalises or leaves free.

        `weak` is our prior for it, or the middle of our prior for its log.
        """
        if not control.estimated:
            self.parameters[name := self._unique(name)] = {"value": control.initial}
            return name
        if control.sd is None and isinstance(weak, str):
            return self.parameter(name, ours(weak), value, **by)
        entry: Any = ours(f"normal({weak:.1f}, 3)") if control.sd is None else penalty(control)
        for key, bound in zip(("lower", "upper"), bounds, strict=True):
            if 0 < bound < np.inf:
                entry.value[key] = f"log({number(bound)})"
        logs = None if value is None else np.log(np.maximum(value, 1e-300))
        return f"exp({self.parameter(f'log_{name}', entry, logs, **by)})"

    def quantity(self, name: str, value: Any) -> str:
        self.quantities[name := self._unique(name)] = value
        return name

    def observation(self, name: str, columns: dict[str, Any], keys: dict[str, Any]) -> str:
        name = self._unique(name)
        self.tables[f"{name}.csv"] = table_text(list(columns), zip(*columns.values(), strict=True))
        self.observations[name] = {"table": f"{name}.csv", **keys}
        return name

    def table(self, name: str, values: np.ndarray, areas: Sequence[str] = ()) -> str | float:
        """`values[area, year, age]`, or fewer axes, along only those on which it varies."""
        values = np.array(values, ndmin=3)
        axes = {"area": areas, "year": self.years, "age": self.age_labels(self.ages)}
        for at, axis in enumerate(list(axes)):
            if (values == values.take([0], at)).all():
                values = values.take([0], at)
                del axes[axis]
        if not axes:
            return values.item()
        rows = zip(product(*axes.values()), values.ravel(), strict=True)
        text = table_text([*axes, "value"], ((*cell, value) for cell, value in rows))
        file = next((file for file, other in self.tables.items() if other == text), None)
        self.tables[file := file or f"{self._unique(name)}.csv"] = text
        return file

    def age_labels(self, ages: Sequence[int]) -> list[str]:
        return [f"{age}{'+' * (age == self.ages[-1])}" for age in ages]


def penalty(control: Control) -> Noted:
    """ASAP's penalty on a log, as the prior that it is."""
    if control.initial <= 0:
        raise refusal(
            control.place,
            f"this lambda draws a log towards the log of {control.initial:g}. Give an initial "
            "value above 0, or set the lambda to 0.",
        )
    return theirs(f"normal(log({number(control.initial)}), {control.sd:.6g})")


def theirs(prior: str) -> Noted:
    return Noted({"prior": prior}, "ASAP's penalty.")
