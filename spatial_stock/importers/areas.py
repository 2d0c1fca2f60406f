"""Several sources as the areas of one hypothesis."""

from collections.abc import Sequence
from pathlib import Path

from spatial_stock.faults import Place, refusal
from spatial_stock.importers.writing import identifier


def area_names(sources: Sequence[Path]) -> list[str]:
    """Each is named after its file or folder, or else the nearest folders above that differ.

    A single source needs no area.
    """
    if len(sources) == 1:
        return []
    paths = [source.resolve() for source in sources]
    for at, path in enumerate(paths):
        if path in paths[:at]:
            raise refusal(Place(str(sources[at])), "this is given twice. Give each area once.")
    upwards = [[path.stem, *path.parent.parts[::-1]] for path in paths]
    levels = zip(*upwards, strict=False)
    distinct = (own for own in levels if len(set(map(identifier, own))) == len(paths))
    names: list[str] = []
    for label in next(distinct, [path.stem for path in paths]):
        names.append(identifier(label, names))
    return names
