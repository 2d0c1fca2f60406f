"""A hypothesis file in the making, and the short file that says how it differs from its parent."""

import re
from collections.abc import Iterator, Mapping
from copy import deepcopy
from itertools import starmap
from textwrap import indent
from typing import Any

from spatial_stock.faults import Place
from spatial_stock.hypothesis.expressions.reader import RESERVED
from spatial_stock.hypothesis.files.documents import to_yaml
from spatial_stock.hypothesis.files.located import located
from spatial_stock.hypothesis.hypothesis import Hypothesis
from spatial_stock.tables.options import as_list
from spatial_stock.tables.text import fold

Document = dict[str, Any]
PROSE = ("title", "description", "source", "comparable_with", "data", "data_from", "units")
_NAME = re.compile(r"[^\W\d]\w*")
_LABELS = ("from", "to", "to_stock", "areas", "spawning_areas", "stocks", "states", "by")


class Draft:
    """`document` is the whole file, to be changed in place."""

    def __init__(self, parent: Hypothesis, tables: Mapping[str, bytes]) -> None:
        self.parent, self.tables = parent, tables
        self._before = parent.document
        self.document = deepcopy(self._before)
        self._taken = {*RESERVED, *parent.read.definitions, *parent.file.derived}

    @property
    def quantities(self) -> Document:
        return self.document.setdefault("quantities", {})

    @property
    def parameters(self) -> Document:
        return self.document.setdefault("parameters", {})

    def new_name(self, wanted: str) -> str:
        name = re.sub(r"\W+|^(?=\d)", "_", wanted)
        while name in self._taken:
            name += "_"
        self._taken.add(name)
        return name

    def define(self, wanted: str, value: Any) -> str:
        """Add a named quantity, and give the name that it got."""
        self.quantities[name := self.new_name(wanted)] = value
        return name

    def estimate(self, wanted: str, prior: str, **keys: Any) -> str:
        self.parameters[name := self.new_name(wanted)] = {"prior": prior, **keys}
        return name

    def named(self, wanted: str, value: Any) -> str:
        """A quantity as one word, so that an expression can hold it."""
        if isinstance(value, int | float) or _NAME.fullmatch(str(value)):
            return str(value)
        return self.define(wanted, value)

    def reached(self, value: Any) -> set[str]:
        """The words in it, with those of the parameters and quantities that they name."""
        found, pending = set[str](), set(_words(value))
        while pending:
            found.add(word := pending.pop())
            pending |= set(_words([self.quantities.get(word), self.parameters.get(word)])) - found
        return found

    def changes(self) -> Document:
        """The keys of a file that extends the parent. What nothing uses any longer is deleted."""
        used = self.reached(self._roots())
        document = dict(self.document)
        for key in ("parameters", "quantities"):
            document[key] = {name: v for name, v in document.get(key, {}).items() if name in used}
        changes = _difference({"parameters": {}, "quantities": {}} | self._before, document)
        first = [key for key in (*PROSE, "parameters", "quantities", "stocks") if key in changes]
        return {key: changes[key] for key in (*first, *changes)}

    def hypothesis(self, name: str) -> Hypothesis:
        return self.parent.changed(name, located(self.changes(), Place(f"<{name}>")), self.tables)

    def _roots(self) -> list[Any]:
        document = self.document
        cut = [{*map(fold, link["between"])} for link in document.get("remove_movement", [])]
        edges = [
            edge
            for edge in as_list(document.get("movement", []))
            if not isinstance(edge, dict) or {fold(edge.get(k)) for k in ("from", "to")} not in cut
        ]
        skipped = (*PROSE, "parameters", "quantities", "movement", "remove_movement")
        states = [n for n, p in self.parameters.items() if "about_survivors" in p.get("prior", "")]
        rest = {key: value for key, value in document.items() if key not in skipped}
        return [edges, states, list(rest.pop("stocks").values()), rest]


def file_text(keys: Document) -> str:
    """With a line for each quantity, and a blank one before each section."""

    def entry(key: str, value: Any) -> str:
        text = to_yaml({key: value}, compact=True)
        return text if isinstance(value, dict | list) else f"{text.strip()[1:-1]}\n"

    def section(key: str, value: Any) -> str:
        if key != "quantities":
            return "\n" * isinstance(value, dict | list) + entry(key, value)
        return "\nquantities:\n" + indent("".join(starmap(entry, value.items())), "  ")

    return "".join(starmap(section, keys.items()))


def _words(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield from _NAME.findall(value)
    elif isinstance(value, list):
        for item in value:
            yield from _words(item)
    elif isinstance(value, dict):
        for key, item in value.items():
            if key not in _LABELS or not all(isinstance(each, str) for each in as_list(item)):
                yield from _words(item)


def _difference(before: Document, after: Document) -> Document:
    changes: Document = {key: None for key in before if key not in after}
    for key, value in after.items():
        if isinstance(value, dict) and isinstance(before.get(key), dict):
            if inner := _difference(before[key], value):
                changes[key] = inner
        elif value != before.get(key):
            changes[key] = value
    return changes
