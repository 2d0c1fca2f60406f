"""From what is written in a file to quantities: numbers, expressions, tables, cases and maps."""

import re
from collections.abc import Callable, Sequence
from typing import Any

from spatial_stock.faults import Faults, Place, refusal, suggestion
from spatial_stock.hypothesis.expressions import parser
from spatial_stock.hypothesis.expressions.compounds import At, Branch, Cases
from spatial_stock.hypothesis.expressions.functions import ONE
from spatial_stock.hypothesis.expressions.library import TableStore
from spatial_stock.hypothesis.expressions.quantity import (
    AxisValue,
    InEquilibrium,
    Lookup,
    Number,
    Quantity,
    Within,
)
from spatial_stock.hypothesis.expressions.sized import ignores
from spatial_stock.hypothesis.expressions.space import NAMED, NUMBERED, Space
from spatial_stock.hypothesis.files import schema
from spatial_stock.hypothesis.files.located import Map, Text, place_of
from spatial_stock.hypothesis.files.sections import SINGULARS, Section, Written, validated
from spatial_stock.tables.options import TableOptions
from spatial_stock.tables.reader import Layout
from spatial_stock.tables.text import quoted

MOST_NAMES_DEEP = 30
RESERVED = (*NUMBERED, *NAMED, "elapsed", "equilibrium", "and", "or", "not")

_FILE_NAME = re.compile(r"(?!.*(?: - | / ))[^*+^<>=,\"\n]+\.[A-Za-z]{2,5}")

Definition = Callable[[Place | None], Quantity]


class Reader:
    """Reads quantities. A fault is noted and a stand-in returned, so that all are found at once."""

    def __init__(self, space: Space, store: TableStore, faults: Faults) -> None:
        self.space, self.store, self.faults = space, store, faults
        self.definitions: dict[str, Definition] = {}
        self.used: set[str] = set()
        self.warnings: list[str] = []
        self._read: dict[Any, tuple[Any, Quantity]] = {}
        self._open: list[str] = []

    def __call__(self, written: Written) -> Quantity:
        return self.read(written.value, written.hints)

    def read(self, value: Any, hints: Sequence[str] = (), place: Place | None = None) -> Quantity:
        key = id(value), tuple(hints)
        if key not in self._read:
            found: Quantity = ONE
            with self.faults.collecting():
                found = self._quantity(value, hints, place_of(value) or place)
            self._read[key] = value, found
        return self._read[key][1]

    def _quantity(self, value: Any, hints: Sequence[str], place: Place | None) -> Quantity:
        if isinstance(value, int | float):
            return Number(value, place)
        if isinstance(value, Text):
            if _FILE_NAME.fullmatch(value.strip()):
                return self.table(value.strip(), value)
            return self._with_warnings(parser.parse(value, self))
        if isinstance(value, Map) and "table" in value:
            return self._lookup(validated(schema.TableFile, value, self.faults), value["table"])
        if isinstance(value, Map) and value:
            return self._map(value, hints)
        if isinstance(value, list) and value and all(isinstance(case, Map) for case in value):
            return self._cases(value, hints, place)
        raise refusal(
            place,
            "this should be a number, an expression, a table's name, a map by area or stock, or "
            "a list of cases such as [{ages: 0-1, value: 0}, {ages: 2+, value: 1}].",
        )

    def _with_warnings(self, expression: Quantity) -> Quantity:
        self.warnings += [
            f"{part.place}: `{axis}` has no effect in this at(), because what it is given has no "
            f"{axis} axis and is the total over all."
            for part in expression.walk()
            if isinstance(part, At)
            for axis in part.settings
            if ignores(part.parts[0], axis)
        ]
        return expression

    def named(self, name: str, place: Place | None) -> Quantity:
        if name in (*NUMBERED, "elapsed"):
            if name == "length" and not self.space.lengths:
                raise refusal(place, "`length` needs `lengths` and `length_at_age` in the file.")
            return AxisValue(name, place)
        if name == "equilibrium":
            return InEquilibrium(place)
        if name in NAMED:
            raise refusal(place, f'`{name}` is no number. Compare it, as in {name} == "a name".')
        if name not in self.definitions:
            choices = [*self.definitions, *NUMBERED]
            self.faults.add(place, f"unknown name {quoted(name)}. {suggestion(name, choices)}")
            return ONE
        if name in self._open:
            circle = " uses ".join([*self._open[self._open.index(name) :], name])
            raise refusal(place, f"these names go round in a cycle: {circle}. Break it.")
        if len(self._open) >= MOST_NAMES_DEEP:
            raise refusal(place, f"names may be nested {MOST_NAMES_DEEP} deep at most.")
        self.used.add(name)
        self._open.append(name)
        try:
            return self.definitions[name](place)
        except RecursionError:
            raise refusal(place, "this is nested too deep. Use a table.") from None
        finally:
            self._open.pop()

    def table(self, name: str, mention: Text) -> Quantity:
        return self._lookup(TableOptions(table=name), mention)

    def _lookup(self, options: TableOptions, mention: Any) -> Quantity:
        axes = [a for a in NAMED if self.space.labels(a) and a not in ("from", "to")]
        layout = Layout(NUMBERED, {axis: self.space.labels(axis) for axis in axes})
        return Lookup(self.store.read(mention, options, layout, self.space), place_of(mention))

    def narrowing(self, section: Section) -> Within:
        """The cells that the keys `years`, `ages` and the like of a section select."""
        selections = []
        for key, axis in SINGULARS.items():
            if (written := getattr(section, key, None)) is None:
                continue
            with self.faults.collecting():
                selections.append(self.space.select(axis, written, section.place(key)))
                if not selections[-1].holds(self.space.coordinates(axis)).any():
                    self.warnings.append(
                        f"{section.place(key)}: the model has none of these {key}, "
                        "so this has no effect."
                    )
        return Within(selections, section.place())

    def _cases(self, written: list[Map], hints: Sequence[str], place: Place | None) -> Cases:
        branches = [self._case(case, hints) for case in written]
        for at, (case, (within, _, _)) in enumerate(zip(written, branches, strict=True), 1):
            later = (each.within.selections for each in branches[at:] if each.when is None)
            if any(all(each in within.selections for each in wider) for wider in later):
                self.warnings.append(
                    f"{case.place}: this case has no effect, because a later one overrides all of "
                    "it. Put the general case first."
                )
        return Cases(branches, place)

    def _case(self, written: Map, hints: Sequence[str]) -> Branch:
        case = validated(schema.Case, written, self.faults)
        when = None if case.when is None else self(case.when)
        return Branch(self.narrowing(case), when, self.read(case.value, hints))

    def _map(self, written: Map, hints: Sequence[str]) -> Quantity:
        key, inner = next(iter(written.items()))
        explicit = SINGULARS.get(key, key)
        if len(written) == 1 and explicit in (*NUMBERED, *NAMED) and isinstance(inner, Map):
            axis, written = explicit, inner
        else:
            axis = self._axis_of(written, hints)
        branches, seen = [], set[int]()
        for key, value in written.items():
            with self.faults.collecting():
                selection = self.space.select(axis, key, written.place)
                if seen & set(selection.positions):
                    raise refusal(place_of(key), f"{quoted(key)} is in this map twice. Keep one.")
                seen |= set(selection.positions)
                inner = self.read(value, [hint for hint in hints if hint != axis])
                branches.append(Branch(Within([selection], written.place), None, inner))
        return Cases(branches, written.place) if branches else ONE

    def _axis_of(self, written: Map, hints: Sequence[str]) -> str:
        """The axis that knows most of the keys; the hints settle a tie."""
        if hints and hints[0] in NUMBERED:
            return hints[0]
        axes = dict.fromkeys([*(h for h in hints if h in NAMED), "area", "stock", *NAMED[2:5]])
        words = [word for key in written for word in key.split(";")]
        known = {axis: sum(self.space.knows(axis, word) for word in words) for axis in axes}
        best = [axis for axis in axes if known[axis] == max(known.values())]
        if not known[best[0]]:
            names = [name for axis in axes for name in self.space.labels(axis)]
            raise refusal(
                place_of(next(iter(written))),
                f"{quoted(words[0])} is no area, stock, state, fleet or survey. "
                + suggestion(words[0], names)
                + (" A map by number names its axis: {age: {1: ...}}." * words[0][:1].isdigit()),
            )
        alike = {"area", "stock"} == set(best) and all(n.stock == n.area for n in self.space.nodes)
        if len(best) > 1 and best[0] not in hints and not alike:
            raise refusal(
                written.place,
                f"these keys could be of {best[0]}s or of {best[1]}s. Say which, as in "
                f"{{{best[0]}: {{{words[0]}: ...}}}}.",
            )
        return best[0]
