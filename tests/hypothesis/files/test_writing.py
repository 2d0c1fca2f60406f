"""The YAML that we write."""

from spatial_stock.faults import Faults
from spatial_stock.hypothesis.files.documents import parse_document, to_yaml


def test_a_name_that_other_readers_take_for_false_is_quoted():
    document = {"areas": ["no", "north"], "split": {"Off": "1"}}
    text = to_yaml(document, compact=True)
    assert text == "areas: ['no', north]\nsplit: {'Off': '1'}\n"
    assert to_yaml(parse_document(text, "written", None, Faults()), compact=True) == text
