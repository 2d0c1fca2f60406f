"""What the tests of the table reader share."""

import io

import pytest

from spatial_stock.faults import InputError, Place
from spatial_stock.tables.options import TableOptions
from spatial_stock.tables.reader import Layout, read_table

AXES = ("year", "step", "age")
AREAS = ("west", "east")
CATCH = Layout(AXES, {"area": AREAS})
SURVEY = Layout(AXES, {"area": AREAS, "survey": None}, extras=("sd", "cv"), allow_missing=True)
MOVEMENT = Layout(AXES, {"from": AREAS, "to": AREAS}, required=("from", "to"), joins=False)


def read(content, layout=CATCH, **options):
    content = content.encode() if isinstance(content, str) else content
    options = TableOptions(table="t.csv", **options)
    return read_table(content, "t.csv", options, layout, Place("model.yaml", 7))


def cells(table):
    """The table as {"2001 west": value}, with the keys in the layout's order."""
    return {
        " ".join(key.label(row) for key in table.keys.values()): table.values[row]
        for row in range(len(table))
    }


def refused(content, layout=CATCH, **options):
    with pytest.raises(InputError) as caught:
        read(content, layout, **options)
    return str(caught.value)


def workbook(**sheets):
    import openpyxl

    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(saved)
    return saved.getvalue()
