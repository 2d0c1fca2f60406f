import csv

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spatial_stock.tables.reader import Layout
from spatial_stock.tables.writer import read_csv, safe_name, write_csv
from tests.tables.reading import cells, read

AWKWARD = ("=1+1", "+north", "-south", "@home", "'=quoted", "#3", "NA", "01", "a,b", 'a"b', "Cádiz")
LABELS = st.text(st.sampled_from("=+-@'\"#,; \t\r\naé1.NA"), max_size=5)


def test_no_label_reaches_a_spreadsheet_as_a_formula(tmp_path):
    write_csv(pd.DataFrame({"area": AWKWARD, "=value": -1.5}), tmp_path / "out.csv")
    with (tmp_path / "out.csv").open(encoding="utf-8-sig", newline="") as file:
        header, *rows = csv.reader(file)
    assert header == ["area", "'=value"]
    assert not any(label.startswith(("=", "+", "-", "@")) for label, _ in rows)
    assert {value for _, value in rows} == {"-1.5"}


def test_our_own_tables_can_be_given_back_as_input(tmp_path):
    write_csv(pd.DataFrame({"area": AWKWARD, "catch": 0.1 + 0.2}), tmp_path / "out.csv")
    table = read((tmp_path / "out.csv").read_bytes(), Layout(named={"area": AWKWARD}))
    assert cells(table) == dict.fromkeys(AWKWARD, 0.1 + 0.2)


@settings(max_examples=60)
@given(st.lists(st.tuples(LABELS, st.floats()), min_size=1, max_size=4))
def test_labels_and_numbers_read_back_unchanged(tmp_path_factory, rows):
    path = tmp_path_factory.getbasetemp() / "round-trip.csv"
    frame = pd.DataFrame(rows, columns=["-area", "value"])
    write_csv(frame, path)
    pd.testing.assert_frame_equal(read_csv(path, ["-area"]), frame, check_exact=True)


@pytest.mark.parametrize(
    "label", ["../up", "/etc/x", "..", "C:\\x", "a\0b", "", "NUL.csv", "é" * 300]
)
def test_a_label_never_becomes_a_path(label, tmp_path):
    name = safe_name(label)
    (tmp_path / name).mkdir()
    assert [entry.name for entry in tmp_path.iterdir()] == [name]
    assert not set(name) & set('\\/:*?"<>|')
    assert not name.upper().startswith(("NUL", ".", "-"))


def test_names_stay_apart_where_letter_case_does_not_count():
    assert safe_name("iberia/One", ["iberia-one", "IBERIA-ONE-2"]) == "iberia-One-3"
