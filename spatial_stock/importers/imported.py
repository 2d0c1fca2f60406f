"""What every importer gives, and how that is written."""

import json
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from spatial_stock.importers.writing import comment_lines

HYPOTHESIS_FILE = "stock.yaml"
VALUES_FILE = "values.json"


class Output(NamedTuple):
    """One of the source's own results."""

    name: str
    of: str
    """The expression of our outputs that should equal it."""
    by: tuple[str, ...]
    values: Mapping[tuple[Any, ...], float]
    """By the labels of the axes `by`."""
    tolerance: float = 1e-3
    """The relative difference beyond which the user is warned."""


class LikelihoodPart(NamedTuple):
    name: str
    observations: tuple[str, ...]
    theirs: float
    """A negative log likelihood."""
    constant: float = 0.0
    """What our negative log likelihood has, and the source leaves out."""
    tolerance: float = math.inf
    """The difference beyond which the user is warned."""


class SourceResults(NamedTuple):
    file: str
    outputs: Sequence[Output]
    likelihoods: Sequence[LikelihoodPart] = ()


class Imported(NamedTuple):
    title: str
    hypothesis: str
    """The text of a hypothesis file."""
    tables: dict[str, str]
    """The text of each table, by its file's name."""
    summary: dict[str, Any]
    """Whatever else the importer has to say, as JSON can hold it."""
    warnings: list[str]
    values: dict[str, Any] | None = None
    """The source's estimates, as values of the hypothesis's parameters."""
    results: SourceResults | None = None
    """What the source calculated from them."""
    approximated: Sequence[str] = ()

    def write(self, folder: Path) -> None:
        notes = [f"Approximated: {each}" for each in self.approximated]
        heading = "".join(f"{line}\n" for note in notes for line in comment_lines(note))
        files = {**self.tables, HYPOTHESIS_FILE: heading + self.hypothesis}
        if self.values is not None:
            files[VALUES_FILE] = json.dumps(self.values, indent=1) + "\n"
        for name, text in files.items():
            (folder / name).write_text(text, encoding="utf-8")
