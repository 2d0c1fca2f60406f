"""The JSON Schema with which editors complete and check hypothesis files.

`python -m spatial_stock.hypothesis.json_schema > docs/hypothesis.schema.json` renews the copy.
"""

import json
from typing import Any

from pydantic.json_schema import models_json_schema

from spatial_stock.hypothesis.files.schema import Case, File
from spatial_stock.hypothesis.files.sections import SINGULARS

_NULL = {"type": "null"}
_LISTED = ("Case", "Edge", "EdgeTable", "Link", "StateChange")
"""These stand in lists, which `extends` replaces whole. All else may be a part of the whole."""


def _reference(name: str) -> dict[str, str]:
    return {"$ref": f"#/definitions/{name}"}


def json_schema() -> dict[str, Any]:
    """For one file as it is written, which may rely on `extends` and delete keys with `null`."""
    generated = models_json_schema(
        [(File, "validation"), (Case, "validation")], ref_template="#/definitions/{model}"
    )[1]
    definitions = {
        name: _section(name, _loosened(section)) for name, section in generated["$defs"].items()
    }
    definitions["Quantity"] = {
        "anyOf": [
            {"type": ["number", "string"]},
            {"type": "array", "items": _reference("Case")},
            _reference("TableFile"),
            {
                "type": "object",
                "not": {"required": ["table"]},
                "additionalProperties": _or_null(_reference("Quantity")),
            },
        ]
    }
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "A spatial-stock hypothesis",
        **definitions.pop("File"),
        "definitions": definitions,
    }


def _loosened(node: Any) -> Any:
    if isinstance(node, list):
        return [_loosened(item) for item in node]
    if not isinstance(node, dict):
        return node
    node = {
        # An entry of `movement` with no keys yet matches both of its kinds.
        "anyOf" if key == "oneOf" else key: _loosened(value)
        for key, value in node.items()
        if not (key == "title" and isinstance(value, str)) and value is not None
    }
    if node.get("format") == "quantity":
        del node["format"]
        node |= _reference("Quantity")
    if isinstance(node.get("additionalProperties"), dict):
        node["additionalProperties"] = _or_null(node["additionalProperties"])
    return node


def _or_null(node: dict[str, Any]) -> dict[str, Any]:
    notes: dict[str, Any] = {key: node[key] for key in ("description", "default") if key in node}
    kind = {key: value for key, value in node.items() if key not in notes}
    choices = [choice for choice in kind.get("anyOf", [kind]) if choice != _NULL]
    return {**notes, "anyOf": [*choices, _NULL]}


def _section(name: str, section: dict[str, Any]) -> dict[str, Any]:
    keys = {key: _or_null(value) for key, value in section["properties"].items()}
    singulars: dict[str, Any] = {
        f"^{SINGULARS[key]}$": {} for key in keys if key in SINGULARS and SINGULARS[key] not in keys
    }
    if name not in _LISTED:
        section.pop("required", None)
    # As patterns, the singulars are accepted but not offered.
    return section | {"properties": keys} | ({"patternProperties": singulars} if singulars else {})


if __name__ == "__main__":
    print(json.dumps(json_schema(), indent=1))
