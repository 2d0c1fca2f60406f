"""YAML 1.2 and JSON, read with line numbers and within limits. No tag ever builds an object."""

import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, YAMLError, events
from ruamel.yaml.representer import SafeRepresenter
from ruamel.yaml.resolver import VersionedResolver

from spatial_stock.faults import Fault, Faults, InputError, Place, refusal
from spatial_stock.hypothesis.files.located import (
    Decimal,
    Items,
    Map,
    Text,
    Whole,
    as_written,
    placed,
)
from spatial_stock.tables.text import decode, quoted, read_bytes

MOST_BYTES = 2_000_000
MOST_DEPTH = 32
MOST_ENTRIES = 500_000
"""Counting what an alias stands for each time that it is used."""

_WHOLE = re.compile(r"[-+]?[0-9]{1,18}")
_DECIMAL = re.compile(r"[-+]?(\.[0-9]+|[0-9]+(\.[0-9]*)?)([eE][-+]?[0-9]+)?")


def read_document(path: Path, name: str, asked_at: Place | None, faults: Faults) -> Map:
    """The map that a file holds. Faults that leave it readable are added to `faults`."""
    content = read_bytes(path, asked_at)
    if len(content) > MOST_BYTES:
        raise refusal(
            Place(name),
            f"the file has more than {MOST_BYTES:,} bytes, which is the limit. "
            "Move long lists into tables.",
        )
    return parse_document(decode(content, name), name, path.parent, faults)


def parse_document(text: str, name: str, folder: Path | None, faults: Faults) -> Map:
    tabs = _indented_with_tabs(text, name)
    faults.found += tabs
    # Text pasted from a web page or a PDF has no-break spaces, which look like any other.
    text = text.replace("\t", "  ").replace("\u00a0", " ")
    builder = _Builder(YAML(typ="safe", pure=True).parse(text), name, folder, faults)
    try:
        document = builder.document()
    except (YAMLError, AssertionError, ValueError, OverflowError) as error:
        if hasattr(error, "faults"):
            raise
        # With tabs the indentation is a guess, so a fault in it would only mislead.
        raise InputError(*tabs or [Fault(*_syntax_fault(error, name, text))]) from None
    if not isinstance(document, Map):
        raise refusal(Place(name, 1), "this file should hold lines of the form `key: value`.")
    return document


def _indented_with_tabs(text: str, name: str) -> list[Fault]:
    is_json = text.lstrip().startswith("{")
    return [
        Fault(Place(name, number), "this line is indented with a tab. Use spaces.")
        for number, line in enumerate(text.split("\n"), 1)
        if not is_json and re.match(r" *\t\s*[^\s#]", line)
    ]


def _syntax_fault(error: Exception, name: str, text: str) -> tuple[Place, str]:
    mark, opened = getattr(error, "problem_mark", None), getattr(error, "context_mark", None)
    line = mark.line + 1 if mark else text.count("\n", 0, getattr(error, "position", 0)) + 1
    problem = getattr(error, "problem", None) or getattr(error, "reason", "it cannot be read")
    since = f", in what begins at line {opened.line + 1}" if opened else ""
    return Place(name, line), (
        f"this is not valid YAML: {problem}{since}. Check the indentation and the brackets, "
        "and put text that has a colon or a comma in quotes."
    )


class _Builder:
    def __init__(
        self, stream: Iterator[Any], name: str, folder: Path | None, faults: Faults
    ) -> None:
        self.stream, self.name, self.folder, self.faults = stream, name, folder, faults
        self.anchors: dict[str, tuple[Any, int, int]] = {}
        self.entries = self.deepest = 0

    def document(self) -> Any:
        found = None
        for event in self.stream:
            if isinstance(event, events.NodeEvent):
                value = self.value(event, 0)
                if found is not None and value is not None:
                    raise refusal(self.place(event), "a second document begins here. Keep one.")
                found = value if found is None else found
        return found

    def place(self, event: Any) -> Place:
        return Place(self.name, event.start_mark.line + 1)

    def value(self, event: Any, depth: int) -> Any:
        place, before, deepest = self.place(event), self.entries, self.deepest
        if isinstance(event, events.AliasEvent):
            if event.anchor not in self.anchors:
                raise refusal(place, f"the alias {quoted(event.anchor)} has no anchor above it.")
            value, size, height = self.anchors[event.anchor]
            self.count(place, size, depth + height)
            return value
        if event.tag is not None and not event.tag.endswith(":str"):
            raise refusal(place, f"tags such as {quoted(event.tag)} are not read. Remove it.")
        self.deepest = depth
        self.count(place, 1, depth)
        if isinstance(event, events.ScalarEvent):
            value = self.scalar(event, place)
        elif isinstance(event, events.SequenceStartEvent):
            value = placed(Items(self.members(depth)), place)
        else:
            value = self.map(place, depth)
        if event.anchor is not None:
            self.anchors[event.anchor] = value, self.entries - before, self.deepest - depth
        self.deepest = max(self.deepest, deepest)
        return value

    def count(self, place: Place, entries: int, depth: int) -> None:
        self.entries += entries
        self.deepest = max(self.deepest, depth)
        if depth > MOST_DEPTH:
            raise refusal(place, f"this is nested more than {MOST_DEPTH} deep, which is the limit.")
        if self.entries > MOST_ENTRIES:
            raise refusal(
                place,
                f"with its aliases written out, the file has more than {MOST_ENTRIES:,} entries, "
                "which is the limit. Move long lists into tables.",
            )

    def members(self, depth: int) -> Iterator[Any]:
        while not isinstance(event := next(self.stream), events.CollectionEndEvent):
            yield self.value(event, depth + 1)

    def scalar(self, event: Any, place: Place) -> Any:
        text = event.value.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
        if event.style is None and event.tag is None:
            if text in ("", "~", "null", "Null", "NULL"):
                return None
            if _WHOLE.fullmatch(text):
                return placed(Whole(text), place, text=text)
            if _DECIMAL.fullmatch(text):
                return placed(Decimal(text), place, text=text)
        return placed(Text(text), place, folder=self.folder)

    def map(self, place: Place, depth: int) -> Map:
        found, inherited = placed(Map(), place), dict[str, Any]()
        members = self.members(depth)
        for key, value in zip(members, members, strict=False):
            if key is None or isinstance(key, Map | Items):
                raise refusal(place, "a key in this map is not a name. Write `name: value`.")
            if value is None and as_written(key).count(")") > as_written(key).count("("):
                raise refusal(
                    key.place,
                    "inside { }, a comma ends the value. Put the expression in straight quotes, "
                    'as in {prior: "normal(0, 1)"}.',
                )
            key = placed(Text(as_written(key)), key.place, folder=self.folder)
            if key == "<<":
                inherited |= _merged_in(key, value)
            elif key in found:
                self.faults.add(
                    key.place,
                    f"the key {quoted(key)} was already given at line "
                    f"{found.place_of(key).line}. Keep one of the two.",
                )
            else:
                found[key] = value
        found.update({key: value for key, value in inherited.items() if key not in found})
        return found


def _merged_in(key: Text, value: Any) -> dict[str, Any]:
    """What `<<` brings. Of a list of maps, YAML lets the earliest that has a key give it."""
    found: dict[str, Any] = {}
    for each in value if isinstance(value, Items) else [value]:
        if not isinstance(each, Map):
            raise refusal(
                key.place, "`<<` merges maps. Write `<<: *name`, or `<<: [*one, *other]`."
            )
        found |= {name: entry for name, entry in each.items() if name not in found}
    return found


class _Representer(SafeRepresenter):
    def ignore_aliases(self, data: Any) -> bool:
        return True

    def number(self, data: Whole | Decimal) -> Any:
        kind = "int" if _WHOLE.fullmatch(data.text) else "float"
        return self.represent_scalar(f"tag:yaml.org,2002:{kind}", data.text)


_Representer.add_representer(Whole, _Representer.number)
_Representer.add_representer(Decimal, _Representer.number)
_Representer.add_representer(Text, lambda self, data: self.represent_str(str(data)))
_Representer.add_representer(Items, _Representer.represent_list)
_Representer.add_representer(Map, _Representer.represent_dict)


class _Resolver(VersionedResolver):
    def resolve(self, kind: Any, value: Any, implicit: Any) -> Any:
        """Readers of YAML 1.1 take some bare words for true or false, so these get quotes too."""
        doubtful = str(value).lower() in ("y", "n", "yes", "no", "on", "off")
        return super().resolve(kind, "true" if doubtful else value, implicit)


def to_yaml(document: Any, compact: bool = False) -> str:
    """With `compact`, the innermost maps and lists each take one line."""
    yaml, text = YAML(typ="safe", pure=True), io.StringIO()
    # No line is folded: a fold inside a key with a space in it cannot be read back.
    yaml.Representer, yaml.Resolver, yaml.width = _Representer, _Resolver, 2**31
    yaml.default_flow_style = None if compact else yaml.default_flow_style
    yaml.representer.sort_base_mapping_type_on_output = False
    yaml.dump(document, text)
    return text.getvalue()
