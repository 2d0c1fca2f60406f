import pytest
from ruamel.yaml import YAML

from spatial_stock.faults import Faults, InputError
from spatial_stock.hypothesis.files.documents import parse_document

ANCHORS = "a: &a {x: 1, y: 1}\nb: &b {x: 2, z: 2}\nc: &c {<<: [*b, *a], w: 3}\n"


@pytest.mark.parametrize(
    "entry",
    ["<<: *a", "<<: [*a, *b]", "<<: [*b, *a]", "x: 9, <<: [*a, *b]", "<<: [*c, {y: 4, v: 4}]"],
)
def test_a_merge_gives_what_a_yaml_library_gives(entry):
    text = f"{ANCHORS}d: {{{entry}}}"
    assert parse_document(text, "h.yaml", None, Faults()) == YAML(typ="safe", pure=True).load(text)


@pytest.mark.parametrize("value", ["a", "[*a, b]", "null"])
def test_only_maps_can_be_merged(value):
    with pytest.raises(InputError, match=r"h\.yaml:4: `<<` merges maps"):
        parse_document(f"{ANCHORS}d: {{<<: {value}}}", "h.yaml", None, Faults())
