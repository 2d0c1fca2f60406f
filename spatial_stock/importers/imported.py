"""What every importer gives, and how that is written."""

from pathlib import Path
from typing import Any, NamedTuple

HYPOTHESIS_FILE = "stock.yaml"


class Imported(NamedTuple):
    title: str
    hypothesis: str
    """The text of a hypothesis file."""
    tables: dict[str, str]
    """The text of each table, by its file's name."""
    summary: dict[str, Any]
    """Whatever else the importer has to say, as JSON can hold it."""
    warnings: list[str]

    def write(self, folder: Path) -> None:
        for name, text in {**self.tables, HYPOTHESIS_FILE: self.hypothesis}.items():
            (folder / name).write_text(text, encoding="utf-8")
