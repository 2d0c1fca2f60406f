"""Each statistic's name for people, its unit, and its meaning in one line.

They stand in `meanings.csv`, where a unit or a meaning may name `{biomass}`, `{numbers}`,
`{catch}` and `{years}`.
"""

import csv
from functools import cache
from importlib.resources import files
from typing import NamedTuple

from spatial_stock.results.advice import point_text


class Meaning(NamedTuple):
    name: str
    unit: str
    text: str

    def filled(self, **words: str) -> "Meaning":
        return Meaning(self.name, self.unit.format(**words), self.text.format(**words))

    @property
    def heading(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name


@cache
def _known() -> dict[str, Meaning]:
    text = files(__package__).joinpath("meanings.csv").read_text(encoding="utf-8")
    _, *rows = csv.reader(text.splitlines())
    return {key: Meaning(*own) for key, *own in rows}


def meaning_of(key: str) -> Meaning:
    """One that is not known is named by its key."""
    if key.startswith("f_spr_"):
        percent = key.removeprefix("f_spr_").replace("_", ".")
        text = f"The fishing mortality that leaves {percent}% of unfished spawners per recruit"
        return Meaning(point_text(key), "per year", text)
    return _known().get(key) or Meaning(key.replace("_", " ").capitalize(), "", "")
