"""Say by area whatever a file says by stock, so that its stocks can be drawn afresh."""

from collections.abc import Iterator
from typing import Any

from spatial_stock.hypothesis.expressions.compounds import Cases
from spatial_stock.hypothesis.expressions.quantity import Output, Quantity
from spatial_stock.hypothesis.expressions.reductions import Reduce
from spatial_stock.hypothesis.files.located import plain
from spatial_stock.hypothesis.files.sections import SINGULARS, quantities_in
from spatial_stock.structures.draft import PROSE, Document, Draft
from spatial_stock.structures.rewording import Rewording, at_each, grouped, label, setting
from spatial_stock.tables.options import as_list

_NARROWING = ("stocks", "stock")
_NOT_REWORDED = (*PROSE, "stocks", "areas", "states", "coordinates", "parameters", "derived")


class ByArea:
    """Rewrites a draft. Each area takes the values of the stock whose home it is.

    `shares` names each stock's part of all recruits, and so of the spawners that its curve sees.
    """

    def __init__(self, draft: Draft, homes: dict[str, list[str]], shares: dict[str, str]) -> None:
        self.draft, self.homes, self.shares = draft, homes, shares
        self.hypothesis = hypothesis = draft.parent
        self.space, self.written = hypothesis.space, hypothesis.document
        self.map_axes = dict(self._map_axes())
        self.stock_tables = {
            view.name: view.table.keys
            for view in hypothesis.store.views
            if "stock" in view.table.keys
        }
        self.parameters: dict[str, dict[str, str]] = {
            each.name: {
                stock: draft.new_name(f"{each.name}_{stock}") if len(homes) > 1 else each.name
                for stock in each.labels[each.by.index("stock")]
            }
            for each in hypothesis.parameters
            if "stock" in each.by and not self._moves_to_area(each.name)
        }
        """For each that was by stock, the parameter that each stock's value becomes."""
        self.of_stock = {stock: _Words(self, stock) for stock in homes}
        self.anywhere = (
            _Words(self, None) if len(homes) > 1 else self.of_stock[self.space.stocks[0]]
        )

    def rewrite(self) -> None:
        """All but `stocks`, whose entries are each read through `of_stock`."""
        document = self.draft.document
        for key, value in self.written.items():
            if key in ("quantities", "fleets", "observations"):
                document[key] |= {name: self.anywhere.value(v) for name, v in value.items()}
            elif key not in _NOT_REWORDED:
                document[key] = self.anywhere.value(value)
        for section in document.get("observations", {}).values():
            if "stock" in as_list(over := section.get("over")):
                section["over"] = _on_areas(over)
        for each in self.hypothesis.parameters:
            self._parameter(each.name, each.by)
        self._drop_derived()

    def _moves_to_area(self, name: str) -> bool:
        section = self.hypothesis.file.parameters[name]
        return "about_survivors" in str(section.prior) or bool({"area", "areas"} & {*section.by})

    def _parameter(self, name: str, by: tuple[str, ...]) -> None:
        written, declared = self.written["parameters"][name], self.draft.parameters
        if name not in self.parameters:
            declared[name] = self.anywhere.value(written)
            declared[name] |= {"by": _on_areas(list(by))} if "stock" in by else {}
            return
        del declared[name]
        kept = {key: value for key, value in written.items() if key not in (*_NARROWING, "by")}
        kept |= {"by": [axis for axis in by if axis != "stock"]} if len(by) > 1 else {}
        for stock, own in self.parameters[name].items():
            declared[own] = self.of_stock[stock].value(kept)
        if len(self.homes) > 1:
            self.draft.quantities[name] = self.area_map(self.parameters[name])

    def _drop_derived(self) -> None:
        """Those that speak of the file's stocks or edges mean nothing in a rival."""
        for each in self.hypothesis.derived:
            written = self.written["derived"][each.cells.name]
            words = self.draft.reached(written["of"])
            axes = each.of.axes | (
                {"stock"} & {*each.cells.by} if "area" in each.of.axes else set()
            )
            if {"stock", "from"} & axes or {*_NARROWING, "movement"} & {*words, *written}:
                del self.draft.document["derived"][each.cells.name]

    def area_map(self, by_stock: dict[str, Any]) -> Document:
        return {"area": {";".join(self.homes[stock]): v for stock, v in by_stock.items()}}

    def stocks_in(self, written: Any) -> list[str]:
        return [self.space.stocks[i] for i in self.space.select("stock", written, None).positions]

    def homes_of(self, written: Any) -> list[str]:
        return [area for stock in self.stocks_in(written) for area in self.homes[stock]]

    def parts(self, word: str) -> list[Quantity]:
        read = self.hypothesis.read
        return list(read.named(word, None).walk()) if word in read.definitions else []

    def _map_axes(self) -> Iterator[tuple[str, str]]:
        """By the text of each map that is a quantity, the axis that it was read by."""
        hypothesis, read = self.hypothesis, self.hypothesis.read
        pending = [(each.value, each.hints) for each in quantities_in(hypothesis.file)]
        for each in hypothesis.parameters:
            section = hypothesis.file.parameters[each.name]
            settings = (section.value, section.lower, section.upper, section.initial)
            pending += [(value, each.by) for value in settings]
        pairs = [(v, read.read(v, hints)) for v, hints in pending if isinstance(v, dict | list)]
        while pairs:
            value, quantity = pairs.pop()
            if not (isinstance(quantity, Cases) and isinstance(value, dict | list)):
                continue
            if isinstance(value, list):
                inner = [case["value"] for case in value]
            else:
                axis = quantity.branches[0].within.selections[0].axis
                yield repr(plain(hypothesis.store.renamed(value))), axis
                inner = list(_entries(value, axis).values())
            pairs += zip(inner, (branch.value for branch in quantity.branches), strict=True)


def _entries(value: Document, axis: str) -> Document:
    """Those of a map, which may name its axis."""
    key, inner = next(iter(value.items()))
    explicit = len(value) == 1 and SINGULARS.get(key, key) == axis and isinstance(inner, dict)
    return inner if explicit else value


def _on_areas(axes: Any) -> Any:
    found = list(dict.fromkeys("area" if axis == "stock" else axis for axis in as_list(axes)))
    return found if isinstance(axes, list) else found[0]


class _Words(Rewording):
    """A part of the file as it holds for one stock or, with none, for each area."""

    def __init__(self, whole: ByArea, stock: str | None) -> None:
        super().__init__(whole.draft.tables)
        self.whole, self.stock, self.several = whole, stock, len(whole.homes) > 1
        self._copies: dict[str, str] = {}

    def value(self, value: Any, explicit: bool = False) -> Any:
        """None for a case that is only of other stocks. With `explicit`, a map names its axis."""
        whole = self.whole
        if isinstance(value, list):
            found = (self.value(item, explicit) for item in value)
            return [item for item in found if item is not None]
        if isinstance(value, str):
            with_stocks = value.strip() in whole.stock_tables
            return self._table({"table": value.strip()}) if with_stocks else self.text(value)
        if not isinstance(value, dict):
            return value
        if "table" in value and "of" not in value:
            return self._table(value)
        if (axis := whole.map_axes.get(repr(value))) is None:
            return self._narrowed(value, explicit)
        entries = _entries(value, axis)
        if axis != "stock":
            inner = {key: self.value(item, explicit) for key, item in entries.items()}
            return {axis: inner} if explicit or entries is not value else inner
        each = {stock: item for key, item in entries.items() for stock in whole.stocks_in(key)}
        if self.stock:
            return self.value(each.get(self.stock, 0), True)
        return whole.area_map({s: whole.of_stock[s].value(item, True) for s, item in each.items()})

    def _narrowed(self, section: Document, explicit: bool) -> Document | None:
        whole = self.whole
        chosen = next((section[key] for key in _NARROWING if key in section), None)
        if chosen is not None and self.stock and self.stock not in whole.stocks_in(chosen):
            return None
        found = {
            key: self.value(item, explicit)
            for key, item in section.items()
            if key not in _NARROWING
        }
        if chosen is None or self.stock:
            return found
        areas = found.pop("areas", found.pop("area", list(whole.space.areas)))
        inside = [whole.space.areas[i] for i in whole.space.select("area", areas, None).positions]
        areas = [area for area in whole.homes_of(chosen) if area in inside]
        return {"areas": areas, **found} if areas else None

    def _table(self, options: Document) -> Any:
        whole = self.whole
        if (keys := whole.stock_tables.get(options["table"])) is None or "from" in keys:
            return options
        columns, labels = (dict(options.get(key, {})) for key in ("columns", "labels"))
        header, names = columns.pop("stock", "stock"), labels.pop("stock", {})
        found = {key: value for key, value in options.items() if key not in ("columns", "labels")}
        if "area" in keys or not self.several:
            found["ignore"] = [*as_list(options.get("ignore", [])), header]
        else:
            names = {stock: stock for stock in whole.homes} | names
            columns["area"] = header
            labels["area"] = {own: ";".join(whole.homes_of(name)) for own, name in names.items()}
        found |= {key: value for key, value in (("columns", columns), ("labels", labels)) if value}
        if self.stock and "area" in columns:
            return self._at_home(whole.draft.define(options["table"].split(".")[0], found))
        return found

    def _at_home(self, word: str) -> str:
        assert self.stock
        return at_each(word, self.whole.homes[self.stock])[0]

    def name(self, word: str) -> str | None:
        whole, stock = self.whole, self.stock
        if not (stock and self.several):
            return None
        if word in whole.parameters:
            return whole.parameters[word].get(stock, "0")
        parts, written = whole.parts(word), whole.written.get("quantities", {}).get(word)
        by_stock = any("stock" in part.axes for part in parts)
        if written is not None and word not in self._copies:
            if not (by_stock or any(isinstance(part, Output | Reduce) for part in parts)):
                return None
            self._copies[word] = whole.draft.define(f"{word}_{stock}", self.value(written, True))
        if word in self._copies:
            return self._copies[word]
        if word == "spawning_biomass":
            return f"(spawning_biomass * {whole.shares[stock]})"
        return self._at_home(word) if by_stock and "area" not in parts[0].axes else None

    def test(self, axis: str, sign: str, names: str) -> str | None:
        if axis != "stock":
            return None
        if self.stock:
            return str(int((self.stock in self.whole.stocks_in(names)) == (sign == "==")))
        return f"area {sign} {label(*self.whole.homes_of(names))}"

    def call(self, word: str, arguments: list[str]) -> str | None:
        """Sums along the stocks or areas are written out, so that no partition can change them."""
        if word not in ("at", "sum", "mean", "lowest", "highest"):
            return None
        whole, (inner, *rest) = self.whole, arguments
        named = {found[0]: (at, found[1]) for at, a in enumerate(rest) if (found := setting(a))}
        modelled = any(
            isinstance(part, Output)
            for name in whole.draft.reached(inner)
            for part in whole.parts(name)
        )
        axis = "stock" if "stock" in named else "area"
        if axis not in named or (axis == "area" and (word == "at" or modelled)):
            return None
        place, names = named[axis]
        if others := rest[:place] + rest[place + 1 :]:
            inner = f"{word}({', '.join([inner, *others])})"
        if axis == "area":
            return _over(word, at_each(self.text(inner), self._areas(names)))
        stocks = whole.stocks_in(names) if names else list(whole.homes)
        if modelled and not self.stock:
            sums = (f"sum({self.text(inner)}, areas={label(*whole.homes[s])})" for s in stocks)
            return _over(word, list(sums))
        return _over(word, [grouped(whole.of_stock[stock].text(inner)) for stock in stocks])

    def _areas(self, names: str | None) -> list[str]:
        space = self.whole.space
        chosen = space.select("area", names or list(space.areas), None).positions
        lived_in = {node.area for node in space.nodes if self.stock in (None, node.stock)}
        return [space.areas[at] for at in chosen if space.areas[at] in lived_in]


def _over(operation: str, terms: list[str]) -> str:
    if len(terms) < 2:
        return terms[0] if terms else "0"
    if operation in ("lowest", "highest"):
        return f"{'min' if operation == 'lowest' else 'max'}({', '.join(terms)})"
    total = f"({' + '.join(terms)})"
    return f"({total} / {len(terms)})" if operation == "mean" else total
