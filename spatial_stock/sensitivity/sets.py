"""A robustness set: a base hypothesis, and variants that each change a little of it."""

import itertools
import math
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import Field

from spatial_stock import bundled
from spatial_stock.faults import Faults, InputError, Place, refusal, suggestion
from spatial_stock.hypothesis.files.documents import read_document
from spatial_stock.hypothesis.files.inheritance import FORMAT, inherit, merged, shown
from spatial_stock.hypothesis.files.located import Map, as_written, located, place_of, placed
from spatial_stock.hypothesis.files.schema import Prose
from spatial_stock.hypothesis.files.sections import Names, Raw, Section, validated
from spatial_stock.hypothesis.loading import build
from spatial_stock.model.model import Model
from spatial_stock.tables.options import as_list
from spatial_stock.tables.text import fold, quoted

BASE = "base"
HEADINGS = ("kind", "quantity")
"""The columns that stand before the variants' own in the table."""
MOST_VARIANTS = 500


class SetFile(Section):
    format: int
    base: str
    title: Prose = ""
    description: Prose = ""
    source: Prose = ""
    common: dict[str, Raw] = Field(default={})
    variants: dict[str, dict[str, Raw]] = Field(default={})
    grid: dict[str, Raw] = Field(default={})
    show: Names = Field(default=[])


class Variant(NamedTuple):
    name: str
    title: str
    model: Model
    fix: Map | None


class RobustnessSet(NamedTuple):
    name: str
    file: SetFile
    variants: list[Variant]
    """The base comes first."""


def read_set(source: str | Path, data: str | Path | None, fix: Any) -> RobustnessSet:
    """Every variant is checked here, so that a slip in the last is found before any fitting."""
    path, faults = _find(str(source)), Faults()
    with faults.collecting():
        document = read_document(path, shown(path), None, faults)
        if "base" not in document:
            message = "this is not a robustness set, which names its `base` and its `variants`."
            raise refusal(document.place, message)
        file = validated(SetFile, document, faults)
        if file.format != FORMAT:
            raise refusal(file.place("format"), f"this version reads `format: {FORMAT}`.")
        reader = _Reader(document, path, data, located(fix, Place("values")))
        unchanged = placed(Map(), document.place)
        changes = _named_changes(document, _declared(reader.merged(unchanged)[0]), faults)
        ranges = _ranges([document.get("common", {}), *changes.values()])
        variants = [reader.variant(BASE, unchanged, ranges)]
        for name, change in changes.items():
            with faults.collecting():
                variants.append(reader.variant(name, change, ranges))
    faults.raise_any()
    _check_shown(file, variants)
    name = str(source) if str(source) in bundled.sets() else path.stem
    return RobustnessSet(name, file, variants)


def _check_shown(file: SetFile, variants: list[Variant]) -> None:
    faults, known = Faults(), {"spawning_biomass", "recruits", "spawning_biomass_by_area"}
    for own in (variant.model.hypothesis.file for variant in variants):
        known |= {*own.parameters, *own.derived}
    for name in (cell.partition("[")[0] for cell in file.show):
        if name not in known:
            message = f"no variant has {quoted(name)}. {suggestion(name, known)}"
            faults.add(file.place("show"), message)
    faults.raise_any()


def _find(name: str) -> Path:
    try:
        found = next((p for p in (Path(name), Path(f"{name}.yaml")) if p.is_file()), None)
    except (OSError, ValueError):
        found = None
    if found := found or bundled.path(name):
        return found
    advice = suggestion(name, bundled.sets())
    raise refusal(None, f"There is no set file or bundled set {quoted(name)}. {advice}")


def _named_changes(document: Map, parameters: Collection[str], faults: Faults) -> dict[str, Map]:
    listed_changes = document.get("variants", {}).items()
    changes, taken = {}, {BASE, *HEADINGS, "notice"}
    for name, change in [*listed_changes, *_grid(document.get("grid"), parameters)]:
        if fold(name) in taken:
            faults.add(place_of(name) or change.place, f"the name {quoted(name)} is taken.")
        taken.add(fold(name))
        changes[str(name)] = change
    if not changes:
        raise refusal(document.place, "this set changes nothing. Add `variants` or a `grid`.")
    return changes


def _grid(grid: Map | None, parameters: Collection[str]) -> Iterator[tuple[str, Map]]:
    """A change for each combination. A name is a parameter's, or else a path of keys."""
    if not grid:
        return
    lines = [as_list(values) for values in grid.values()]
    if not 0 < math.prod(map(len, lines)) <= MOST_VARIANTS:
        raise refusal(grid.place, f"a grid has from 1 to {MOST_VARIANTS} combinations of values.")
    for values in itertools.product(*lines):
        change = placed(Map(), grid.place)
        for name, value in zip(grid, values, strict=True):
            if value is None or isinstance(value, dict | list):
                message = "a grid takes numbers, expressions and tables. For more, use `variants`."
                raise refusal(place_of(name), message)
            for key in reversed(["fix", name] if name in parameters else name.split(".")):
                value = located({key: value}, grid.place_of(name))
            change = merged(change, value)
        yield ", ".join(f"{n}={as_written(v)}" for n, v in zip(grid, values, strict=True)), change


def _ranges(changes: Any) -> dict[str, tuple[float, float]]:
    """The lowest and the highest number at which the variants hold each scalar parameter."""
    seen: dict[str, list[float]] = {}
    for fix in (change.get("fix") for change in changes):
        for name, value in fix.items() if isinstance(fix, dict) else ():
            if isinstance(value, int | float):
                seen.setdefault(name, []).append(float(value))
    return {name: (min(values), max(values)) for name, values in seen.items()}


class _Reader(NamedTuple):
    document: Map
    path: Path
    data: str | Path | None
    fix: Map | None

    def merged(self, change: Map) -> tuple[Map, Map | None, list[Path]]:
        """A variant's document, the values that it holds, and the files that it comes from."""
        faults, lineage = Faults(), [self.path.resolve()]
        common = self.document.get("common") or placed(Map(), change.place)
        parent = {"extends": change.get("extends") or self.document["base"]}
        document, fix = inherit(placed(Map(parent), change.place), lineage, faults), self.fix
        for own in (common, change):
            document = merged(document, placed(Map(own, extends=None, fix=None), own.place))
            fix = fix if own.get("fix") is None else merged(fix, own["fix"])
        faults.raise_any()
        return document, fix, lineage

    def variant(self, name: str, change: Map, ranges: dict[str, tuple[float, float]]) -> Variant:
        document, fix, lineage = self.merged(change)
        stated = _stated(document, fix)
        title = "" if change.get("title") is None else as_written(change["title"])

        def built(parameters: dict[str, Any], held: Map | None) -> Variant:
            whole = merged(document, located({"parameters": parameters}, change.place))
            hypothesis = build(name, whole, self.data, lineage, Faults())
            return Variant(name, title, Model(hypothesis, held), held)

        # A held value is an argument of the compiled model, so a whole grid shares one.
        spans = {key: ranges[key] for key in stated if len(set(ranges.get(key, ()))) == 2}
        if stated and len(spans) == len(stated):
            try:
                return built({k: {"prior": f"uniform{span}"} for k, span in spans.items()}, fix)
            except InputError:
                pass  # Some keys, such as a sample size, have to be constants.
        held = fix and placed(Map({k: v for k, v in fix.items() if k not in stated}), fix.place)
        return built({key: {"value": value} for key, value in stated.items()}, held or None)


def _stated(document: Map, fix: Any) -> dict[str, Any]:
    """Those of the values to be held whose parameters the file itself gives a `value`."""
    if fix is not None and not isinstance(fix, Map):
        raise refusal(place_of(fix), "`fix` is a map from each parameter's name to its value.")
    declared = _declared(document)
    return {name: value for name, value in (fix or {}).items() if "value" in declared.get(name, ())}


def _declared(document: Map) -> dict[str, Map]:
    """Its parameters, before the document has been checked."""
    found = document.get("parameters")
    entries = found.items() if isinstance(found, Map) else ()
    return {name: entry for name, entry in entries if isinstance(entry, Map)}
