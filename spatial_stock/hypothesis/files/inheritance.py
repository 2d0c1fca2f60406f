"""`extends`: maps merge key by key, anything else is replaced, and `null` deletes."""

from pathlib import Path
from typing import Any

from spatial_stock import bundled
from spatial_stock.faults import Faults, Place, refusal, suggestion
from spatial_stock.hypothesis.files.documents import read_document
from spatial_stock.hypothesis.files.located import Items, Map, Text, as_written, placed
from spatial_stock.hypothesis.files.schema import Link
from spatial_stock.hypothesis.files.sections import validated
from spatial_stock.hypothesis.files.shared_schema import as_table
from spatial_stock.tables.options import as_list
from spatial_stock.tables.text import quoted

FORMAT = 1
MOST_ANCESTORS = 32

_ESTIMATING = ("prior", "lower", "upper", "initial")


def find_hypothesis(name: str, folder: Path, asked_at: Place | None) -> Path:
    """A file relative to the folder, or else a bundled one."""
    beside = [folder / name.replace("\\", "/"), folder / f"{name}.yaml"]
    try:
        found = next((path for path in beside if path.is_file()), None) or bundled.path(name)
        others = [] if found else sorted(beside[0].parent.glob("*.y*ml"))
    except (OSError, ValueError):
        found, others = None, []
    if found:
        return found
    nearby = [(Path(name).parent / other.name).as_posix() for other in others]
    raise refusal(
        asked_at,
        f"there is no hypothesis file or bundled hypothesis {quoted(name)}. "
        + suggestion(name, [*nearby, *bundled.names()]),
    )


def shown(path: Path) -> str:
    """A path as messages give it: from the working folder, if it lies there."""
    whole, here = path.resolve(), Path.cwd()
    return str(whole.relative_to(here) if whole.is_relative_to(here) else whole)


def inherit(document: Map, lineage: list[Path], faults: Faults) -> Map:
    """The document merged onto all that it extends, whose paths are added to `lineage`."""
    _check_format(document)
    if "base" in document and {"variants", "grid"} & document.keys():
        message = "this is a robustness set, not a hypothesis. Give it to `robustness`."
        raise refusal(document.place_of("base"), message)
    name = document.get("extends")
    if name is None:
        return _with_all_edges(_without_nulls(document))
    place = document.place_of("extends")
    if not isinstance(name, Text):
        raise refusal(place, "`extends` should be one file's name, or one bundled name.")
    path = find_hypothesis(name, name.folder or Path(), place).resolve()
    if path in lineage:
        circle = " extends ".join(each.name for each in [*lineage[lineage.index(path) :], path])
        raise refusal(place, f"`extends` goes round in a cycle: {circle}. Remove one of them.")
    if len(lineage) > MOST_ANCESTORS:
        raise refusal(place, f"`extends` runs through more than {MOST_ANCESTORS} files, the limit.")
    lineage.append(path)
    parent = inherit(read_document(path, shown(path), place, faults), lineage, faults)
    return merged(parent, placed(Map({**document, "extends": None}), document.place))


def merged(parent: Any, child: Any, path: tuple[str, ...] = ()) -> Any:
    if not (isinstance(parent, Map) and isinstance(child, Map)):
        return _without_nulls(child)
    superseded = _superseded(child) if len(path) == 2 and path[0] == "parameters" else ()
    own_keys = {key: key for key in child}
    result = placed(Map(), child.place)
    for key in {**parent, **child}:
        if key not in child:
            if key not in superseded:
                result[key] = parent[key]
        elif child[key] is not None:
            result[own_keys[key]] = merged(parent.get(key), child[key], (*path, key))
    return result if path else _with_all_edges(result)


def _with_all_edges(document: Map) -> Map:
    if (removed := document.pop("remove_movement", None)) is not None:
        edges = as_list(document.get("movement", []))
        for link in as_list(removed):
            edges = _without_link(edges, placed(Map(), removed.place) if link is None else link)
        document["movement"] = placed(Items(edges), removed.place)
    if (more := document.pop("more_movement", None)) is not None:
        parts = (document.get("movement", []), more)
        edges = [edge for part in parts for edge in as_list(part)]
        document["movement"] = placed(Items(edges), more.place)
    return document


def _without_link(edges: list[Any], written: Any) -> list[Any]:
    """A table has yet to be read, so it is told which of its edges to leave out."""
    faults, kept = Faults(), []
    with faults.collecting():
        link = validated(Link, written, faults)
    faults.raise_any()
    for edge in map(as_table, edges):
        if isinstance(edge, Map) and "table" in edge:
            links = placed(Items([*as_list(edge.get("without", [])), written]), written.place)
            kept.append(placed(Map({**edge, "without": links}), edge.place))
        elif not (
            isinstance(edge, Map) and link.holds(*(as_written(edge.get(k)) for k in ("from", "to")))
        ):
            kept.append(edge)
    if kept == edges:
        raise refusal(written.place, "there is no such edge to remove. Check its areas' names.")
    return kept


def _superseded(parameter: Map) -> tuple[str, ...]:
    """A value fixes a parameter that had a prior, and a prior frees one that had a value."""
    if parameter.get("value") is not None:
        return _ESTIMATING
    return ("value",) if parameter.get("prior") is not None else ()


def _without_nulls(value: Any) -> Any:
    if isinstance(value, Map):
        kept = {key: _without_nulls(item) for key, item in value.items() if item is not None}
        return placed(Map(kept), value.place)
    if isinstance(value, Items):
        return placed(Items(map(_without_nulls, value)), value.place)
    return value


def _check_format(document: Map) -> None:
    if as_written(document.get("format", FORMAT)) != str(FORMAT):
        raise refusal(
            document.place_of("format"),
            f"this version reads `format: {FORMAT}`, not {quoted(document['format'])}. If the "
            "file was made with a later version of spatial-stock, upgrade.",
        )
