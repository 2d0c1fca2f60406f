"""A small model in two areas, which each test changes."""

from pathlib import Path

from spatial_stock.hypothesis.loading import load
from spatial_stock.model.model import Model

BASE = """\
format: 1
years: 2001-2006
ages: 1-4+
steps: 1
areas: [west, east]
natural_mortality: 0.3
weight: 1
maturity: 1
stocks:
  fish:
    recruitment: {mean: 1000, split: {west: 0.6, east: 0.4}}
"""


def write(folder: Path, changes: str, **tables: str) -> Path:
    (folder / "base.yaml").write_text(BASE)
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(text)
    (folder / "small.yaml").write_text(f"extends: base.yaml\n{changes}")
    return folder / "small.yaml"


def model_of(folder: Path, changes: str, **tables: str) -> Model:
    return Model(load(write(folder, changes, **tables)))


def table_of(model: Model, name: str, values=()):
    return model.evaluate(values).tables()[name]
