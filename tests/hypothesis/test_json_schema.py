import json
import re
from pathlib import Path

import pytest
from jsonschema import Draft7Validator
from ruamel.yaml import YAML

from spatial_stock.hypothesis.json_schema import json_schema

ROOT = Path(__file__).resolve().parents[2]
PUBLISHED = ROOT / "docs" / "hypothesis.schema.json"
FILES = [
    path.relative_to(ROOT).as_posix()
    for folder in ("regions", "models", "tests/samples")
    for path in sorted((ROOT / folder).rglob("*.yaml"))
    if re.search("^(extends|years):", path.read_text(encoding="utf-8"), re.MULTILINE)
]


@pytest.fixture(scope="module")
def errors():
    validator = Draft7Validator(json_schema())

    def find(text):
        document = json.loads(json.dumps(YAML(typ="safe").load(text)))
        return [f"{error.json_path}: {error.message}" for error in validator.iter_errors(document)]

    return find


def test_the_published_schema_is_valid_and_current():
    published = json.loads(PUBLISHED.read_text(encoding="utf-8"))
    Draft7Validator.check_schema(published)
    renewal = f"python -m spatial_stock.hypothesis.json_schema > {PUBLISHED.relative_to(ROOT)}"
    assert published == json_schema(), f"Run: {renewal}"


@pytest.mark.parametrize("name", FILES)
def test_every_bundled_file_is_accepted(errors, name):
    assert errors((ROOT / name).read_text(encoding="utf-8")) == []


@pytest.mark.parametrize(
    "text",
    [
        "movement: null",
        "observations: {acoustic: null, eggs: {sd: 0.2}}",
        "stocks: {sardine: {recruitment: {split: {west: 1, east: null}}}}",
        "weight: {scale: 2}",
        "weight: {table: w.xlsx, sheet: 2020, rows: {sex: [f, m]}, missing: -99}",
        "maturity: [{value: 0}, {age: 2+, value: {west: 1, east: m.csv}}]",
        "movement: [m.csv, {from: 1, to: 2, step: 4, share: 0.1}, {table: n.csv, ages: 1+}]",
        "movement: {from: west, to: east, share: 0.1}",
        "title: 2024",
    ],
)
def test_a_file_that_changes_one_thing_is_accepted(errors, text):
    assert errors(f"extends: base.yaml\n{text}") == []


@pytest.mark.parametrize(
    "text",
    [
        "natural_mortalty: 0.2",
        "fleets: {seine: {timing: midle}}",
        "movement: [{from: west, share: 0.1}]",
        "maturity: [{agse: 2+, value: 1}]",
        "weight: {table: w.csv, colums: {value: w}}",
        "parameters: {drift: 0.2}",
    ],
)
def test_a_slip_is_marked(errors, text):
    assert errors(text)
