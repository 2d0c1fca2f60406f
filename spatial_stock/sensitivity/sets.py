"""A robustness set: a base hypothesis, and variants that each change a little of it."""

import itertools
import math
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import Field

from spatial_stock import bundled
from spatial_stock.faults import Faults, InputError, Place, refusal, suggestion
from spatial_stock.hypothesis.files.documents import read_document
from spatial_stock.hypothesis.files.inheritance import FORMAT, inherit, merged, shown
from spatial_stock.hypothesis.files.located import Map, as_written, located, place_of, placed
from spatial_stock.hypothesis.files.sections import Names, Raw, Section, validated
from spatial_stock.hypothesis.files.shared_schema import Prose
from spatial_stock.hypothesis.loading import build
from spatial_stock.model.model import Model
from spatial_stock.sensitivity.bases import FOR, bases_of, check_own_changes, own_changes
from spatial_stock.tables.options import as_list
from spatial_stock.tables.text import fold, quoted

BASE = "base"
HEADINGS = ("kind", "quantity")
"""The columns that stand before the variants' own in the table."""
MOST_VARIANTS = 500


class SetFile(Section):
    format: int
    base: Raw | None = None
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
    hypothesis: str = ""
    """Which of several it is a variant of. Its name then begins with this."""
    change: str = BASE
    """Its name in the set."""


class RobustnessSet(NamedTuple):
    name: str
    file: SetFile
    variants: list[Variant]
    """The base comes first; or, of several hypotheses, each one's base and then its variants."""
    warnings: list[str]


def read_set(
    source: str | Path, data: str | Path | None, fix: Any, hypotheses: Sequence[str | Path] = ()
) -> RobustnessSet:
    """Every variant is checked here, so that a slip in the last is found before any fitting.

    `hypotheses` take the place of the set's own `base`.
    """
    path, faults = _find(str(source)), Faults()
    with faults.collecting():
        document = read_document(path, shown(path), None, faults)
        if "base" not in document and not (hypotheses and {"variants", "grid"} & document.keys()):
            message = "this is not a robustness set, which names its `base` and its `variants`."
            raise refusal(document.place, message)
        file = validated(SetFile, document, faults)
        if file.format != FORMAT:
            raise refusal(file.place("format"), f"this version reads `format: {FORMAT}`.")
        bases, held = bases_of(document, hypotheses), located(fix, Place("values"))
        check_own_changes(document, bases)
        readers = [
            _Reader(document, path, data, held, *base, len(bases) > 1) for base in bases.items()
        ]
        unchanged = placed(Map(), document.place)
        declared = {name for each in readers for name in _declared(each.merged(unchanged)[0])}
        readers = [each._replace(elsewhere=declared) for each in readers if each.several] or readers
        changes = _named_changes(document, declared, faults)
        ranges = _ranges([document.get("common", {}), *changes.values()])
        rows, warnings = [[each.variant(BASE, unchanged, ranges) for each in readers]], list[str]()
        for name, change in changes.items():
            with faults.collecting():
                rows.append(_of_each(readers, name, change, ranges, warnings))
    faults.raise_any()
    variants = [each for column in zip(*filter(None, rows), strict=True) for each in column]
    _check_shown(file, variants)
    name = str(source) if str(source) in bundled.sets() else path.stem
    return RobustnessSet(name, file, variants, warnings)


def _of_each(
    readers: list["_Reader"], name: str, change: Map, ranges: Any, warnings: list[str]
) -> list[Variant]:
    """A variant that suits only some of the hypotheses can have no winner, and is left out."""
    found, errors = [], {}
    for reader in readers:
        try:
            found.append(reader.variant(name, change, ranges))
        except InputError as error:
            errors[reader.name] = error
    for hypothesis, first in errors.items():
        if not found:
            raise first
        warnings.append(
            f"The variant {name} is left out, since it does not suit {hypothesis}: "
            f"{first.faults[0]} Under `for`, it can give each hypothesis its own changes."
        )
    return [] if errors else found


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
    name: str
    base: Any
    several: bool
    elsewhere: Collection[str] = ()
    """The parameters of all the hypotheses. To hold one that this lacks leaves it as it is."""

    def merged(self, change: Map) -> tuple[Map, Map | None, list[Path]]:
        """A variant's document, the values that it holds, and the files that it comes from."""
        faults, lineage = Faults(), [self.path.resolve()]
        common = self.document.get("common") or placed(Map(), change.place)
        layers = [each for own in (common, change) for each in (own, own_changes(own, self.name))]
        parent = {"extends": layers[3].get("extends") or change.get("extends") or self.base}
        document, fix = inherit(placed(Map(parent), change.place), lineage, faults), self.fix
        for own in filter(None, layers):
            keys = Map(own, extends=None, fix=None, **{FOR: None})
            document = merged(document, placed(keys, own.place))
            fix = fix if own.get("fix") is None else merged(fix, own["fix"])
        if isinstance(fix, Map) and (lacking := set(self.elsewhere) - _declared(document).keys()):
            fix = placed(Map({k: v for k, v in fix.items() if k not in lacking}), fix.place)
        faults.raise_any()
        return document, fix, lineage

    def variant(self, name: str, change: Map, ranges: dict[str, tuple[float, float]]) -> Variant:
        document, fix, lineage = self.merged(change)
        stated = _stated(document, fix)
        title = "" if change.get("title") is None else as_written(change["title"])

        def built(parameters: dict[str, Any], held: Map | None) -> Variant:
            whole = merged(document, located({"parameters": parameters}, change.place))
            label = f"{self.name}: {name}" if self.several else name
            model = Model(build(label, whole, self.data, lineage, Faults()), held)
            return Variant(label, title, model, held, self.name * self.several, name)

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
