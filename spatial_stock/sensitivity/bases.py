"""The hypotheses that a robustness set is applied to, and the changes that only one takes."""

import os
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

from spatial_stock import bundled
from spatial_stock.faults import Faults, Place, refusal, suggestion
from spatial_stock.hypothesis.files.located import Map, Text, located, place_of, placed
from spatial_stock.tables.options import as_list
from spatial_stock.tables.text import quoted

FOR = "for"
_SAVED = "hypothesis.yaml"


def bases_of(document: Map, given: Sequence[str | Path]) -> dict[str, Text]:
    """What each hypothesis extends, by its name. Those `given` replace the set's own."""
    written = document.get("base")
    if given:
        if not all(isinstance(each, str | os.PathLike) for each in given):
            raise refusal(None, "A set is applied to files, result folders or bundled names.")
        paths = [Path(e, _SAVED) if os.path.isfile(Path(e, _SAVED)) else e for e in given]
        written = [located(each, Place(str(each)), Path()) for each in paths]
    files: list[Any] = list(written.values()) if isinstance(written, Map) else as_list(written)
    if not files or not all(isinstance(each, Text) for each in files):
        raise refusal(
            document.place_of("base"),
            "`base` is a hypothesis's file or bundled name, a list of them, or a map from a name "
            "for each to its file.",
        )
    names = list(map(str, written)) if isinstance(written, Map) else list(map(_name_of, files))
    if len(set(names)) < len(names):
        names = list(map(str, files))
    if len(set(names)) < len(names):
        raise refusal(None if given else document.place_of("base"), "a hypothesis is named twice.")
    return dict(zip(names, files, strict=True))


def _name_of(file: str) -> str:
    path = Path(file)
    if path.name == _SAVED:
        return path.resolve().parent.name
    return str(file) if file in bundled.names() else path.name.removesuffix(".yaml")


def check_own_changes(document: Map, names: Collection[str]) -> None:
    faults = Faults()
    for change in filter(None, [document.get("common"), *document.get("variants", {}).values()]):
        if len(names) > 1 and change.get("extends"):
            faults.add(
                change.place_of("extends"),
                "this would make every hypothesis the same. Give each its own, under `for`.",
            )
        own: Any = change.get(FOR) or {}
        if not (isinstance(own, dict) and all(isinstance(each, Map) for each in own.values())):
            faults.add(change.place_of(FOR), "`for` is a map from a hypothesis to its own changes.")
            continue
        for name in (each for each in own if each not in names):
            message = (
                f"the set is applied to no hypothesis {quoted(name)}. {suggestion(name, names)}"
            )
            faults.add(place_of(name), message)
    faults.raise_any()


def own_changes(change: Map, name: str) -> Map:
    return (change.get(FOR) or {}).get(name) or placed(Map(), change.place)
