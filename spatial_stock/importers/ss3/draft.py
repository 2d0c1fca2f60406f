"""The hypothesis while it is written, and the kinds of fish that it tells apart."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

from spatial_stock.hypothesis.expressions.reader import RESERVED
from spatial_stock.importers.lacking import Lacking
from spatial_stock.importers.ss3.files.biology import LORENZEN
from spatial_stock.importers.ss3.files.control import Control
from spatial_stock.importers.ss3.files.data import Data
from spatial_stock.importers.ss3.files.lines import Line
from spatial_stock.importers.ss3.files.starter import Starter
from spatial_stock.importers.ss3.files.weights import Weights
from spatial_stock.importers.writing import Noted, identifier, number, table_text

FEMALE, MALE = 1, 2


class Kind(NamedTuple):
    """Fish of one sex, growth pattern and time of settlement: a state of the hypothesis."""

    name: str
    sex: int
    pattern: int
    timing: int
    month: float


@dataclass
class Draft:
    starter: Starter
    data: Data
    control: Control
    weights: Weights | None
    lacking: Lacking
    parameters: dict[str, Any] = field(default_factory=dict)
    quantities: dict[str, Any] = field(default_factory=dict)
    values: dict[str, Any] = field(default_factory=dict)
    tables: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    names: dict[Line, str] = field(default_factory=dict)
    """The lines that have become parameters."""

    @cached_property
    def kinds(self) -> list[Kind]:
        structure = self.control.structure
        timings = structure.timings
        settled = sorted(
            {(s.pattern, timings.index((s.month, s.age))) for s in structure.settlements}
        )
        several = len({pattern for pattern, _ in settled}) > 1
        found = []
        for sex, word in enumerate(("female", "male") if self.data.sexes == 2 else ("fish",), 1):
            for pattern, timing in settled:
                name = word + f"_{pattern}" * several + f"_birth_{timing + 1}" * (len(timings) > 1)
                found.append(Kind(name, sex, pattern, timing + 1, timings[timing][0]))
        return found

    @cached_property
    def fleets(self) -> dict[int, str]:
        found: dict[int, str] = {}
        for key, fleet in self.data.fleets.items():
            found[key] = identifier(fleet.name, {*RESERVED, "table", "value", *found.values()})
        return found

    @property
    def ages(self) -> range:
        return range(self.control.structure.settlements[0].age, self.data.oldest + 1)

    @property
    def lag(self) -> int:
        """The years from spawning to settlement."""
        first = self.control.structure.settlements[0]
        return max(first.age, int(first.month < self.data.spawning_month))

    @cached_property
    def has_lengths(self) -> bool:
        """With weights at age given, a model may have no use for growth."""
        data, curves = self.data, self.control.selectivity.curves
        conditional = any(each.row.values[3] > 1 or each.row.values[4] > 0 for each in data.ages)
        return bool(
            self.weights is None
            or self.control.biology.mortality.code in LORENZEN
            or any((data.lengths, data.size_methods, data.mean_sizes, data.sizes_at_age))
            or conditional
            or any(c.pattern or c.discarding for (axis, _), c in curves.items() if axis == "length")
        )

    @cached_property
    def last_phase(self) -> float:
        """A run that estimates nothing only evaluates the model, and so fixes nothing."""
        return self.starter.last_phase if self.starter.last_phase > 0 else float("inf")

    @cached_property
    def _last_phase_run(self) -> float:
        """It is that of the forecast, one after the last that a parameter names."""
        phases = [max(line.phase, line.variation.phase) for line in self.control.lines]
        phases += [era.phase for era in self.control.recruitment.eras.values()]
        return min(max(phases) + 1, self.last_phase)

    def estimates(self, line: Line) -> bool:
        return 0 < line.phase <= self.last_phase and line.low < line.high

    def weight_of(self, component: int, fleet: int | None = None, method: int = 0) -> float:
        """The lambda that holds in the last phase."""
        found = 1.0
        for row in self.control.weights:
            code, owner, phase, value, own_method = row.values
            if code == component and fleet in (None, owner) and method in (0, own_method):
                found = value if phase <= self._last_phase_run else found
        return found

    def area(self, area: int) -> str | None:
        return f"area_{area}" if self.data.areas > 1 else None

    def states(self, chosen: Callable[[Kind], bool]) -> list[str] | None:
        """None if they are all that there are."""
        found = [kind.name for kind in self.kinds if chosen(kind)]
        return None if len(found) == len(self.kinds) else found

    def moment(self, month: float) -> tuple[int, float]:
        """The season of a month, and the share of the year that has passed."""
        elapsed = max(month - 1, 0) / (12 * self.data.year_length)
        return sum(start <= elapsed + 1e-9 for start in self.data.starts), elapsed

    def free(self, name: str) -> str:
        while name in self.parameters or name in self.quantities:
            name += "_"
        return name

    def quantity(self, name: str, value: Any, comment: str = "") -> str:
        """Its name. The same quantity under the same name is written once."""
        written = Noted(value, comment) if comment else value
        if self.quantities.get(name) != written:
            name = self.free(name)
            self.quantities[name] = written
        return name

    def by_kind(self, name: str, value: Callable[[Kind], str]) -> str:
        found = {kind.name: value(kind) for kind in self.kinds}
        if len(set(found.values())) > 1:
            return self.quantity(name, {"state": {key: plain(text) for key, text in found.items()}})
        [text] = set(found.values())
        return text if text.isidentifier() or plain(text) != text else self.quantity(name, text)

    def is_sex(self, sex: int) -> str:
        name = "is_male" if sex == MALE else "is_female"
        return self.by_kind(name, lambda kind: str(int(kind.sex == sex)))

    def by_season(self, name: str, values: Sequence[float]) -> str:
        if len(set(values)) == 1:
            return term(values[0])
        return self.quantity(name, {"step": dict(enumerate(values, 1))})

    def table(
        self, name: str, header: Sequence[str], rows: Sequence[Sequence[Any]], shared: bool = False
    ) -> str:
        """The name of its file. A `shared` table uses any other's that is the same."""
        text = table_text(header, rows)
        for file in (file for file, other in self.tables.items() if shared and other == text):
            return file
        while f"{name}.csv" in self.tables:
            name += "_"
        self.tables[f"{name}.csv"] = text
        return f"{name}.csv"

    def lookup(self, name: str, axes: Sequence[str], cells: Mapping[tuple, float]) -> str:
        """A table of rates. It has the last axis, and any other along which they change."""
        for at in reversed(range(len(axes) - 1)):
            fewer = {cell[:at] + cell[at + 1 :]: value for cell, value in cells.items()}
            if all(fewer[cell[:at] + cell[at + 1 :]] == value for cell, value in cells.items()):
                axes, cells = [*axes[:at], *axes[at + 1 :]], fewer
        rows = [(*cell, value) for cell, value in cells.items()]
        return self.table(name, [*axes, "value"], rows, shared=True)


def term(value: float) -> str:
    """A number that can stand anywhere in an expression."""
    text = number(float(f"{value:.12g}"))
    return f"({text})" if value < 0 else text


def plain(text: str) -> float | str:
    """An expression that is only a number, as that number."""
    bare = text.removeprefix("(").removesuffix(")")
    return float(bare) if bare.lstrip("-")[:1].isdigit() and " " not in bare else text


def times(*factors: str | None) -> str:
    return " * ".join(each for each in factors if each and each != "1") or "1"


def broken_line(x: str, points: Sequence[tuple[float, str]]) -> str:
    """Straight between the points, and level beyond them."""
    text = points[0][1]
    for (start, low), (end, high) in pairwise(points):
        if low != high and end > start:
            passed = f"min(max(({x} - {term(start)}) / {term(end - start)}, 0), 1)"
            text += f" + ({high} - {low}) * {passed}"
        elif low != high:
            text += f" + ({high} - {low}) * ({x} > {term(start)})"
    return text
