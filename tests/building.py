"""Small hypotheses, built in memory."""

from spatial_stock.faults import Faults, Place
from spatial_stock.hypothesis.expressions.library import TableStore
from spatial_stock.hypothesis.files.documents import parse_document
from spatial_stock.hypothesis.files.inheritance import merged
from spatial_stock.hypothesis.files.located import located
from spatial_stock.hypothesis.hypothesis import Hypothesis
from spatial_stock.model.model import Model

POND = """\
format: 1
years: 2001-2004
steps: 1
ages: 1-3+
natural_mortality: 0.2
weight: 1
maturity: 1
stocks:
  fish: {recruitment: {mean: 1}}
"""
BAYS = POND.replace("{mean: 1}}", "{mean: 100, split: {west: 0.8, east: 0.2}}}") + (
    "areas: [west, east]\n"
)


def hypothesis_of(document, **tables):
    """`document` is a dict; each table is the text of `NAME.csv`."""
    held = {f"{name}.csv": text.encode() for name, text in tables.items()}
    return Hypothesis("test", located(document, Place("test")), TableStore(held=held), (), Faults())


def model_of(changes="", base=POND, fixed=None, **tables):
    """The model of `changes.yaml`, which extends the base."""
    faults = Faults()
    document = parse_document(base, "base.yaml", None, faults)
    if changes:
        document = merged(document, parse_document(changes, "changes.yaml", None, faults))
    return Model(hypothesis_of(document, **tables), fixed)


def evaluated(model, **values):
    return model.evaluate(model.parameters.vector(values))


def table_of(model, name="numbers", **values):
    """A result table's numbers, indexed by all its other columns."""
    table = evaluated(model, **values).tables()[name]
    return table.set_index(list(table.columns[:-1]))["numbers"]


def derived_of(model, name, **values):
    return model.derived(model.parameters.vector(values)[:, None])[name].array[..., 0]
