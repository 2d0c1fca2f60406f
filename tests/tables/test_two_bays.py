"""Each way of saving the two-bays tables gives the identical likelihood, or its message."""

import csv
import io
import json
import unicodedata
from pathlib import Path

import pytest
from ruamel.yaml import YAML

import spatial_stock as ss
from spatial_stock.model.model import Model
from tests.tables.reading import workbook


class Case:
    """The two-bays hypothesis and its tables as lists of rows, to be changed and then saved."""

    def __init__(self, folder):
        self.folder = folder
        self.file = YAML(typ="safe").load(folder / "two-bays.yaml")
        self.rows = {
            name: list(csv.reader(io.StringIO((folder / f"{name}.csv").read_text())))
            for name in ("catch", "acoustic", "weight")
        }
        self.options = {name: {"table": f"{name}.csv"} for name in self.rows}
        self.file["weight"] = self.options["weight"]
        self.file["fleets"]["seine"]["catch"] = self.options["catch"]
        self.file["observations"]["acoustic"]["table"] = self.options["acoustic"]
        self.save, self.areas = as_text, {}

    def model(self):
        for name, rows in self.rows.items():
            content = self.save(rows)
            content = content.encode() if isinstance(content, str) else content
            (self.folder / self.options[name]["table"]).write_bytes(content)
        text = json.dumps(self.file, ensure_ascii=False)
        for old, new in self.areas.items():
            text = text.replace(f'"{old}"', new)
        (self.folder / "changed.yaml").write_text(text, encoding="utf-8")
        return Model(ss.load(self.folder / "changed.yaml"))

    def likelihood(self):
        model, values = self.model(), json.loads((self.folder / "values.json").read_text())
        return model.evaluate(model.parameters.vector(values)).log_likelihood["acoustic"]

    def translate(self, words):
        for rows in self.rows.values():
            rows[:] = [[words.get(cell, cell) for cell in row] for row in rows]

    def change_column(self, name, header, change):
        column = self.rows[name][0].index(header)
        for row in self.rows[name][1:]:
            row[column] = change(row[column])

    def complaint(self):
        with pytest.raises(ss.InputError) as caught:
            self.model()
        return str(caught.value)


def as_text(rows, delimiter=","):
    return "".join(delimiter.join(row) + "\n" for row in rows)


def as_numbers(rows):
    return [[float(c) if c.replace(".", "").isdigit() else c for c in row] for row in rows]


def numbered(rows, corner):
    names = [corner, *([f'"{number}"'] for number in range(1, len(rows)))]
    return [name + row for name, row in zip(names, rows, strict=True)]


@pytest.fixture
def case(two_bays):
    return Case(two_bays)


@pytest.fixture(scope="module")
def clean():
    two_bays = Path(__file__).parents[1] / "samples" / "two-bays"
    model = Model(ss.load(two_bays / "two-bays.yaml"))
    values = json.loads((two_bays / "values.json").read_text())
    likelihood = model.evaluate(model.parameters.vector(values)).log_likelihood["acoustic"]
    assert likelihood == pytest.approx(-36.98992072, abs=1e-8)
    return likelihood


SAVED = {
    "BOM": lambda rows: as_text(rows).encode("utf-8-sig"),
    "UTF-16 with tabs": lambda rows: as_text(rows, "\t").encode("utf-16"),
    "Windows-1252": lambda rows: as_text(rows).replace("year", "Año").encode("cp1252"),
    "CRLF": lambda rows: as_text(rows).replace("\n", "\r\n"),
    "CR": lambda rows: as_text(rows).replace("\n", "\r"),
    "semicolons and decimal commas": lambda rows: as_text(rows, ";").replace(".", ","),
    "spaces": lambda rows: as_text(rows, "   "),
    "title and comment": lambda rows: "Sardine, by year\n# revised\n" + as_text(rows),
    "empty rows and columns": lambda rows: as_text(rows).replace("\n", ",,\n\n,,,\n"),
    "R's write.csv": lambda rows: as_text(numbered(rows, ['""'])),
    "R's write.table": lambda rows: as_text(numbered(rows, []), " "),
    "capitals and spaces": lambda rows: as_text(rows, " , ").upper(),
    "season": lambda rows: as_text(rows).replace("step", "season"),
    "columns reversed": lambda rows: as_text(row[::-1] for row in rows),
}


@pytest.mark.parametrize("form", SAVED)
def test_the_way_of_saving_does_not_matter(case, clean, form):
    case.save = SAVED[form]
    assert case.likelihood() == clean


def test_the_order_of_rows_changes_only_the_rounding_of_the_sum(case, clean):
    case.save = lambda rows: as_text([rows[0], *rows[:0:-1]])
    assert case.likelihood() == pytest.approx(clean, rel=1e-14, abs=0)


def test_workbooks_with_a_named_sheet(case, clean):
    case.save = lambda rows: workbook(Notes=[["Read me"]], Data=as_numbers(rows))
    for name, options in case.options.items():
        options.update(table=f"{name}.xlsx", sheet="Data")
    assert case.likelihood() == clean


def test_quarters_and_years_as_a_spreadsheet_leaves_them(case, clean):
    case.change_column("catch", "step", "Q{}".format)
    case.change_column("catch", "year", "{}.0".format)
    case.translate({"step": "Quarter"})
    assert case.likelihood() == clean


@pytest.mark.parametrize(
    ("in_file", "in_tables"),
    [
        (("Cádiz", "Sør"), (unicodedata.normalize("NFD", "CÁDIZ"), "sør ")),
        (("NO", "NA"), ("NO", "NA")),
        (("1", "2"), ("1.0", "2")),
        (('"=a"', '"-b"'), ("'=a", "-b")),
    ],
)
def test_awkward_names_of_areas(case, clean, in_file, in_tables):
    case.areas = dict(zip(("west", "east"), in_file, strict=True))
    case.translate(dict(zip(("west", "east"), in_tables, strict=True)))
    assert case.likelihood() == clean


def test_areas_that_look_like_formulas_stay_text_in_a_result(case, tmp_path):
    case.areas = {"west": '"=1+1"', "east": '"@../e"'}
    case.translate({"west": "=1+1", "east": "@../e"})
    case.model()
    ss.run(case.folder / "changed.yaml", case.folder / "values.json", out=tmp_path / "result")
    assert ",'=1+1," in (tmp_path / "result" / "numbers.csv").read_text()
    assert set(ss.open_result(tmp_path / "result").tables["numbers"].area) == {"=1+1", "@../e"}


def test_own_words_a_filter_and_other_units_with_thousands_separators(case, clean):
    case.change_column("catch", "catch", lambda cell: f"{float(cell) * 2**20:,}")
    case.translate({"west": "O", "east": "E", "area": "Zona"})
    case.rows["catch"] = [
        [*row, "cerco" if i else "Arte"] for i, row in enumerate(case.rows["catch"])
    ]
    case.rows["catch"].append(["2003", "1", "Biscay", "99", "arrastre"])
    case.save = lambda rows: as_text(rows, "\t")
    for name in ("catch", "acoustic"):
        case.options[name].update(
            columns={"area": "Zona"}, labels={"area": {"O": "west", "E": "east"}}
        )
    case.options["catch"].update(rows={"Arte": "cerco"}, scale=2**-20)
    assert case.likelihood() == clean


@pytest.mark.parametrize("ages", [["age0", "age1", "age2", "age3plus"], ["0", "1", "2", "3+"]])
def test_ages_and_areas_across_the_top(case, clean, ages):
    case.rows["weight"] = [ages, [row[1] for row in case.rows["weight"][1:]]]
    for name, header in (("catch", ["year", "step"]), ("acoustic", ["year", "sd"])):
        top, *rows = case.rows[name]
        keys, value = [top.index(key) for key in header], 3 if name == "catch" else 2
        case.rows[name] = [[*header, "west", "east"]] + [
            [*(west[key] for key in keys), west[value], east[value]]
            for west, east in zip(rows[::2], rows[1::2], strict=True)
        ]
    assert case.likelihood() == clean


def test_a_movement_matrix_must_state_its_direction(case, clean):
    case.rows["matrix"] = [["", "west", "east"], ["west", "1", "0"], ["east", "0.1", "0.9"]]
    case.options["matrix"] = case.file["movement"][1] = {"table": "m.csv", "steps": 2, "ages": "2+"}
    assert "m.csv:1: a movement matrix must state its direction" in case.complaint()
    case.options["matrix"]["direction"] = "rows-to-columns"
    assert case.likelihood() == clean
    case.options["matrix"]["direction"] = "columns-to-rows"
    assert "1.1" in case.complaint()
    case.rows["matrix"] = list(zip(*case.rows["matrix"], strict=True))
    assert case.likelihood() == clean


@pytest.mark.parametrize("cell", ["", "NA", "-", "-99"])
def test_a_missing_value_is_left_out_of_a_survey_and_refused_in_the_catch(case, clean, cell):
    case.rows["acoustic"].append(["2005", "west", cell, cell])
    for options in case.options.values():
        options["missing"] = -99
    assert case.likelihood() == clean
    case.rows["catch"][9][3] = case.rows["weight"][2][1] = cell
    assert 'catch.csv:10: the value under "catch" is missing' in case.complaint()
    assert 'weight.csv:3: the value under "weight" is missing' in case.complaint()


@pytest.mark.parametrize(
    ("name", "row", "column", "cell", "message"),
    [
        ("acoustic", 3, 2, "-99", "acoustic.csv:4: "),
        ("acoustic", 3, 2, "0", "acoustic.csv:4: "),
        ("acoustic", 3, 3, "NA", "acoustic.csv:4: "),
        ("catch", 9, 3, "-99", "catch.csv:10: "),
        ("weight", 2, 1, "-99", "weight.csv:3: "),
        ("catch", 9, 2, "wets", 'catch.csv:10: unknown area "wets". Did you mean "west"?'),
        ("catch", 9, 1, "5", "catch.csv:10: there is no step 5"),
        ("catch", 9, 0, "1902", "2002"),
        ("weight", 4, 0, "4+", "age 3"),
    ],
)
def test_a_value_that_cannot_be_meant_is_refused(case, name, row, column, cell, message):
    case.rows[name][row][column] = cell
    assert message in case.complaint()


def test_duplicates_are_refused_with_both_lines_unless_they_are_to_be_added(case, clean):
    case.rows["catch"][9][3] = "0.205"
    case.rows["catch"].append(case.rows["catch"][9])
    assert (
        "catch.csv:66: year 2002, step 1, area west is given twice, here and on line 10"
        in case.complaint()
    )
    case.options["catch"]["duplicates"] = "add"
    assert case.likelihood() == clean


def test_every_row_is_accounted_for(case, clean):
    case.rows["catch"].append(["1999", "1", "west", "7"])
    case.rows["acoustic"] += [["2011", "west", "7", "0.2"], ["2005", "west", "NA", "NA"]]
    assert case.likelihood() == clean
    uses = {
        use.name: (use.rows_read, use.rows_used, use.left_out) for use in case.model().table_uses()
    }
    assert uses == {
        "catch.csv": (65, 64, {"outside the model's years": 1}),
        "acoustic.csv": (16, 14, {"outside the model's years": 1, "missing": 1}),
        "weight.csv": (4, 4, {}),
    }
