"""Any table, saved in any way, reads back; any bytes give a table or a clear refusal."""

import csv
import io
import itertools
import random

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from spatial_stock.faults import InputError
from tests.tables.reading import AREAS, CATCH, MOVEMENT, SURVEY, cells, read, workbook

SEEDS = [
    b"year,area,catch\n2001,west,1.5\n2002-2003,east;west,1200\n2004,east,0\n",
    b'Title\r\n"";"A\xf1o";"age0";"age1+"\r\n"1";2001;1.234,5;NA\r\n"2";2002;0,5;-99\r\n',
    b"from\twest\teast\nwest\t0.7\t0.3\neast\t0.1\t0.9\n",
    b"year quarter survey index cv\n# note\n2001 Q1 a 1e3 0.2\n2001 Q2 b - 0.3\n",
]
PIECES = [
    *(bytes([byte]) for byte in b",;\t \n\r\"'#.-+e019|/\\\0\xff\xa0"),
    *(b"year", b"age", b"area", b"to", b"west", b"NA", b"1e999", b"9" * 30, b"\xef\xbb\xbf", b""),
    *("\u00b2".encode(), "\u0663".encode(), "\u2028".encode(), "\u200b".encode()),
]
OPTIONS = [
    {"duplicates": "add"},
    {"missing": [-99, ""]},
    {"decimal": ","},
    {"across": "age"},
    {"across": "to"},
    {"direction": "rows-to-columns"},
    {"columns": {"value": "catch"}},
    {"columns": {"area": "year"}},
    {"ignore": "year"},
    {"rows": {"year": "2001-2003"}},
    {"rows": {"age": []}},
    {"except_rows": {"area": "west"}},
    {"labels": {"area": {"west": ";", "east": "west"}}},
    {"encoding": "utf-16"},
    {"scale": 1e308},
]


@settings(max_examples=150)
@given(
    values=st.dictionaries(
        st.tuples(st.integers(1900, 2100), st.sampled_from(AREAS)),
        st.floats(allow_nan=False, allow_infinity=False),
        min_size=1,
        max_size=6,
    ),
    order=st.permutations(range(3)),
    delimiter=st.sampled_from(",;\t |"),
    decimal=st.sampled_from(".,"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    above=st.sampled_from(["", "# a, b; c", "Capturas por año, 1900-2100"]),
)
def test_a_table_reads_back_exactly_or_its_mark_is_ambiguous(
    values, order, delimiter, decimal, quoting, line_end, encoding, above
):
    rows = [("Año", "Área", "t")]
    rows += [(*key, repr(value).replace(".", decimal)) for key, value in values.items()]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, quoting=quoting, lineterminator=line_end)
    writer.writerows([row[column] for column in order] for row in rows)
    content = (above + line_end + text.getvalue()).encode(encoding)
    try:
        table = read(content)
    except InputError as error:
        assert "may have a decimal mark or a thousands separator" in str(error)
        table = read(content, decimal=decimal)
    assert cells(table) == {f"{year} {area}": value for (year, area), value in values.items()}


SPANS = st.tuples(st.integers(0, 6), st.integers(0, 2)).map(lambda s: range(s[0], sum(s) + 1))


@given(st.lists(st.tuples(SPANS, SPANS), min_size=1, max_size=4))
def test_ranges_cover_what_a_plain_loop_says(rows):
    lines = [f"{years[0]}-{years[-1]},{ages[0]}-{ages[-1]},1" for years, ages in rows]
    counts, expected = np.zeros((10, 10)), np.full((10, 10), -1)
    for row, spans in enumerate(rows):
        for cell in itertools.product(*spans):
            counts[cell] += 1
            expected[cell] = row
    try:
        table = read("\n".join(["year,age,m", *lines]))
    except InputError:
        assert counts.max() > 1
    else:
        assert counts.max() == 1
        found = table.find({"year": np.arange(10)[:, None], "age": np.arange(10)})
        np.testing.assert_array_equal(found, expected)


def mutated(content, chance):
    for _ in range(chance.randrange(4)):
        start = chance.randrange(len(content) + 1)
        end = start + chance.choice([0, 0, 1, 1, 4, 20])
        content = content[:start] + chance.choice(PIECES) + content[end:]
    return content


def is_read(content, layout, **options):
    try:
        table = read(content, layout, **options)
    except InputError as error:
        assert all(fault.place for fault in error.faults)
        assert str(error).replace("\n", "").isprintable()
        return False
    assert np.isfinite(table.values).all()
    assert len(table) + sum(table.left_out.values()) == table.rows_read
    return True


def test_damaged_text_gives_a_table_or_a_refusal():
    chance, outcomes = random.Random(1), []
    for _ in range(1000):
        content = mutated(chance.choice(SEEDS), chance)
        chosen = chance.sample(OPTIONS, chance.randrange(3))
        options = {key: value for option in chosen for key, value in option.items()}
        outcomes.append(is_read(content, chance.choice([CATCH, SURVEY, MOVEMENT]), **options))
    assert 50 < sum(outcomes) < 950


def test_a_damaged_workbook_gives_a_table_or_a_refusal():
    chance, book = random.Random(1), workbook(one=[["year", "catch"], [2001, 1.5]])
    assert {is_read(mutated(book, chance), CATCH) for _ in range(60)} == {True, False}
