"""`list` and `init`: the hypotheses that ship with the package, and copies of them to edit."""

import os
import re
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML

from spatial_stock import bundled
from spatial_stock.faults import Place, refusal, suggestion
from spatial_stock.hypothesis.files.inheritance import find_hypothesis
from spatial_stock.results.folder import writing_to
from spatial_stock.tables.options import as_list

_EXTENDS = re.compile(rb"^extends:[^#\r\n]*[^#\s]", re.MULTILINE)


def list_bundled(*, sets: bool = False) -> dict[str, str]:
    """The title of each bundled hypothesis, or with `sets` of each robustness set, by its name."""
    regions, names = bundled.root() / "regions", bundled.sets() if sets else bundled.names()
    return {name: _keys(regions / f"{name}.yaml").get("title", "") for name in names}


def init(name: str, folder: Path | str) -> list[Path]:
    """Copy a bundled region with its models and data, and give the copies of its graph files.

    `name` is a region, or any hypothesis of it. No file is ever overwritten.
    """
    root, folder, names = bundled.root(), Path(folder), bundled.names()
    regions = sorted({each.partition("/")[0] for each in names})
    if name not in regions + names + bundled.sets():
        raise refusal(None, f'There is no bundled region "{name}". {suggestion(name, regions)}')
    region = root / "regions" / name.partition("/")[0]
    graphs = sorted(file for file in region.rglob("*.yaml") if not bundled.is_set(file))
    contents = {file: file.read_bytes() for file in _files_in(region)}
    for graph in graphs:
        _gather(graph, contents)
    copies = {folder / file.relative_to(root): content for file, content in contents.items()}
    if clash := next((copy for copy in copies if os.path.lexists(copy)), None):
        raise refusal(Place(str(clash)), "this file exists already. Choose a new folder.")
    with writing_to(folder):
        try:
            for copy, content in copies.items():
                copy.parent.mkdir(parents=True, exist_ok=True)
                copy.write_bytes(content)
        except BaseException:
            for copy in filter(os.path.lexists, copies):  # A part would block the next attempt.
                copy.unlink()
            raise
    return [folder / graph.relative_to(root) for graph in graphs]


def _gather(file: Path, contents: dict[Path, bytes]) -> None:
    """Add a hypothesis file, all that it extends, and the data of each."""
    keys, data = _keys(file), bundled.root() / "data"
    contents[file] = file.read_bytes()
    for folder in map(str, as_list(keys.get("data") or [])):
        if (tables := (file.parent / folder).resolve()).is_relative_to(data):
            whole_region = data.joinpath(*tables.relative_to(data).parts[:1])
            contents.update(
                {new: new.read_bytes() for new in _files_in(whole_region) - {*contents}}
            )
    if keys.get("extends"):
        parent = find_hypothesis(keys["extends"], file.parent, None).resolve()
        # Left as a bundled name, it would reach past the user's copy to the original.
        line = f"extends: {Path(os.path.relpath(parent, file.parent)).as_posix()}"
        contents[file] = _EXTENDS.sub(line.encode(), contents[file], count=1)
        _gather(parent, contents)


def _files_in(folder: Path) -> set[Path]:
    return {file for file in folder.rglob("*") if file.is_file() and file.suffix != ".pyc"}


def _keys(file: Path) -> dict[str, Any]:
    return YAML(typ="safe").load(file)
