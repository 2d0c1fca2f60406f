"""The two layouts of Lowestoft files: a quantity by year and age, and a list of surveys."""

import math
import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spatial_stock.faults import InputError, Place, refusal
from spatial_stock.tables.grid import MOST_ROWS
from spatial_stock.tables.numbers import to_number
from spatial_stock.tables.text import quoted

_MOST_SPAN = 1000
_LARGEST = 1e50
# The code on the fifth line says whether the numbers vary by year, and whether by age.
_FORMS = {1: (True, True), 2: (False, True), 3: (False, False), 5: (True, False)}
_CODES_MEAN = (
    "Use 1 for years by ages, 2 for one row of ages, 3 for a single number or 5 for one column of "
    "years."
)
_DECIMAL_COMMAS = re.compile(r"^(?=.*\d,\d)(?:.*\d[\s;]+\d|\d+,\d+$)")
_EARLIEST_YEAR = 1000
_CODES = re.compile(r"(\d{1,3})(?:[\s,;]+(\d{1,2}))?(?:[\s,;].*)?")
_MOST_TITLE_LINES = 5
_PLACEHOLDER = 100
"""A count of surveys from here on, as in the 666 of some files, is no count."""
_OF_F = re.compile(r"(?<![a-z])(f[ _.-]?(idx|index|bar)|effort)(?![a-z])|^f$", re.IGNORECASE)
_PER_EFFORT = re.compile(r"(?<![a-z])(per|unit)(?![a-z])|/", re.IGNORECASE)
_SEPARATOR = re.compile(r"[\s,;]+")


@dataclass(frozen=True, eq=False)
class Matrix:
    """`values[year, age]`, with NaN where the file has NA or a negative code."""

    file: str
    title: str
    years: range
    ages: range
    values: np.ndarray
    lines: np.ndarray
    """The line on which each year's numbers begin."""

    def cut(self, years: range, ages: range) -> np.ndarray:
        rows = slice(years.start - self.years.start, years.stop - self.years.start)
        return self.values[rows, ages.start - self.ages.start : ages.stop - self.ages.start]

    def spread(self, years: range, ages: range, absent: float) -> "Matrix":
        """A copy over other years and ages."""
        rows, columns = np.subtract(years, self.years.start), np.subtract(ages, self.ages.start)
        known = np.isin(years, self.years)[:, None] & np.isin(ages, self.ages)
        values = self.values.take(rows, 0, mode="clip").take(columns, 1, mode="clip")
        lines = self.lines.take(rows, mode="clip")
        return Matrix(self.file, self.title, years, ages, np.where(known, values, absent), lines)

    def years_where(self, chosen: np.ndarray) -> str:
        """For a message, with runs of years as ranges."""
        years = np.array(self.years)[chosen]
        runs = np.split(years, np.flatnonzero(np.diff(years) > 1) + 1)
        return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs)


@dataclass(frozen=True, eq=False)
class LowestoftSurvey:
    index: Matrix
    """Catch for each unit of effort. Its one age is -1 for an index without ages."""
    time: float
    """The middle of the survey, as a fraction of the year."""

    @property
    def of(self) -> str:
        """What it measures. Without ages, only its name can say."""
        if self.index.ages.start >= 0:
            return "numbers"
        title = self.index.title
        of_f = _OF_F.search(title) and not _PER_EFFORT.search(title)
        return "fishing_mortality" if of_f else "spawning_biomass"


class Lines:
    """A file's lines in turn. As in Fortran, words after a line's numbers are a comment."""

    def __init__(self, text: str, name: str, warnings: list[str]) -> None:
        self.name, self.warnings = name, warnings
        title, *rest = text.split("\n")
        self.title = " ".join(title.strip(' \t,;"').split())
        filled = [(number, line.strip(' \t,;"')) for number, line in enumerate(rest, 2)]
        self._ahead = [(number, line) for number, line in filled[::-1] if line[:1] not in "#"]
        self._comments = {number: line for number, line in filled if line.startswith("#")}
        self.line, self._unended = 1, len(rest) + 1 if _may_be_cut(rest) else None

    def __bool__(self) -> bool:
        return bool(self._ahead)

    def fault(self, message: str) -> InputError:
        return refusal(Place(self.name, self.line), message)

    def pass_heading(self) -> "Heading | None":
        """Go to a matrix's years or a survey's name, past any more title and a line of codes."""
        heading = read_heading([line for _, line in self._ahead[::-1]])
        for _ in range(heading.length if heading else 1):
            self.text("the line of codes")
        return heading

    def restore_names(self) -> None:
        """A survey's name may begin with #, like a comment, or be left blank."""
        ahead, before = self._ahead[::-1], (1, "0")
        for at, (number, line) in enumerate(ahead):
            nameless = len(_leading_numbers(before[1])) == len(_SEPARATOR.split(before[1]))
            if nameless and _begin_survey([text for _, text in ahead[at : at + 3]]):
                above = [n for n in range(before[0] + 1, number) if n in self._comments]
                if above or number - before[0] > 1:
                    name = self._comments[above[-1]] if above else f"line {number - 1}"
                    self._ahead.append((number - 1, name))
            before = number, line
        self._ahead.sort(reverse=True)

    def text(self, what: str) -> str:
        if not self._ahead:
            raise self.fault(f"the file ends here, before {what}. Check its header's ranges.")
        self.line, text = self._ahead.pop()
        if self.line == self._unended:
            self.warnings.append(
                f"{self.name}:{self.line}: the file ends on a short number, with no line break. "
                "Check that it is not cut off."
            )
        return text

    def numbers(self, count: int, what: str) -> list[float]:
        """At least `count` numbers from the next line."""
        text = self.text(what)
        numbers = _leading_numbers(text)
        if len(numbers) < count or not all(map(math.isfinite, numbers[:count])):
            raise self.fault(f"expected {what}, but found {quoted(text)}.")
        return numbers

    def span(self, what: str) -> range:
        first, last = self.numbers(2, f"the first and the last {what}")[:2]
        if first % 1 or last % 1 or not 0 <= last - first < _MOST_SPAN or abs(first) > 9999:
            raise self.fault(f"{first:g} and {last:g} cannot be the first and the last {what}.")
        return range(int(first), int(last) + 1)

    def rest(self) -> list[list[float]]:
        """The numbers of each line that is still ahead and has any."""
        return [row for _, text in self._ahead[::-1] if (row := _leading_numbers(text))]

    def rows(self, count: int, width: int) -> tuple[np.ndarray, np.ndarray]:
        """`count` rows and their lines. Numbers beyond the header's ranges are reported."""
        if count * width > MOST_ROWS:
            raise self.fault(f"the header asks for over {MOST_ROWS:,} values, which is the limit.")
        rows, lines, longer = [], [], []
        for _ in range(count):
            lines.append(self._ahead[-1][0] if self._ahead else self.line)
            rows.append(self._row(width, f"row {len(lines)} of {count}"))
            longer += [lines[-1]] * (len(rows[-1]) > width)
        if longer:
            self.warnings.append(
                f"{self.name}:{longer[0]}: {len(longer)} row(s) have more numbers than the header "
                "calls for. The last ones are left out."
            )
        values = np.array([row[:width] for row in rows])
        return np.where(values < 0, np.nan, values), np.array(lines)

    def _row(self, width: int, what: str) -> list[float]:
        """A row may run on over several lines, but must then end exactly with a line."""
        numbers: list[float] = []
        while len(numbers) < width:
            text = self.text(what)
            more = _leading_numbers(text)
            whole = len(more) == len(_SEPARATOR.split(text))
            if numbers and len(numbers) + len(more) > width:
                raise self.fault(
                    f"the row before this line has {len(numbers)} number(s), but the header "
                    f"calls for {width}. Write -1 for a missing one."
                )
            if len(numbers) + len(more) < width and not whole:
                word = _SEPARATOR.split(text)[len(more)]
                raise self.fault(f"{quoted(word)} in {what} is not a number. Correct it.")
            if len(more) > width and _DECIMAL_COMMAS.search(text):
                raise self.fault("this row has decimal commas. Save the file with decimal points.")
            numbers += more
        return numbers

    def skip_spare_rows(self, least: int) -> None:
        """Pass over rows of at least `least` numbers that lie beyond the header's last year."""
        spare = []
        while self._ahead and len(_leading_numbers(self._ahead[-1][1])) >= least:
            spare.append(self._ahead.pop()[0])
        if spare:
            self.warnings.append(
                f"{self.name}:{spare[0]}: {len(spare)} row(s) lie beyond those that the header "
                "calls for, and are left out."
            )


def _may_be_cut(lines: list[str]) -> bool:
    """Whether the last line is unended, on a number that is shorter than its neighbour above."""
    if len(lines) < 2 or not re.search(r"[\d.]$", lines[-1]):
        return False
    above, last = (_SEPARATOR.split(line.strip()) for line in lines[-2:])
    neighbour = above[-1] if len(above) == len(last) else last[-2:][0]
    return len(last[-1]) < len(neighbour)


def _leading_numbers(text: str) -> list[float]:
    numbers = []
    for word in _SEPARATOR.split(text):
        number = math.nan if word.upper() in ("NA", "NAN") else to_number(word, ".")
        if number is None or abs(number) > _LARGEST:
            break
        numbers.append(number)
    return numbers


def _are_years(line: str) -> bool:
    numbers = _leading_numbers(line)
    return len(numbers) >= 2 and _EARLIEST_YEAR <= numbers[0] <= numbers[1]


def _begin_survey(lines: list[str]) -> bool:
    """Whether these are a survey's years, its timing and its ages."""
    counts = [len(_leading_numbers(line)) for line in lines[:3]]
    return counts[1:2] >= [4] and counts[::2] == [2, 2] and _are_years(lines[0])


class Heading(NamedTuple):
    """What lies between a file's first line and its years, or its first survey's name."""

    length: int
    code: int | None
    """Of the kind of file."""
    of_surveys: bool
    surveys: int = 0
    """How many it says that there are."""


def read_heading(lines: list[str]) -> Heading | None:
    """`lines` follow the first. Other programs skip the second unread, so it may hold any text."""
    for at, line in enumerate(lines[:_MOST_TITLE_LINES]):
        after, codes = lines[at + 1 : at + 5], _CODES.fullmatch(line)
        if _begin_survey(after) and not line.isdigit():
            return Heading(at, None, True)
        if _are_years(line):
            return Heading(at, None, _begin_survey([line, *after]))
        if codes and (at == 0 or any(map(_are_years, after[:2]))):
            surveys = max(int(codes[1]) - 100, 0)
            return Heading(at + 1, int(codes[2]) if codes[2] else None, surveys > 0, surveys)
    return None


def _belied(
    rows: list[list[float]], years: range, ages: range, by_year: bool, by_age: bool
) -> str | None:
    """The axis, if any, along which the numbers vary although the layout says that they do not."""
    wrapped = by_age and sum(map(len, rows)) == len(ages)  # One row of ages, over several lines.
    if not (by_year or wrapped) and len(rows) == len(years) and len({*map(tuple, rows)}) > 1:
        return "year"
    if not by_age and any(len(row) == len(ages) and len({*row}) > 1 for row in rows):
        return "age"
    return None


def read_matrix(lines: Lines) -> Matrix:
    lines.pass_heading()
    years, ages = lines.span("year"), lines.span("age")
    if ages.start < 0:
        raise lines.fault("an age cannot be negative.")
    form = lines.numbers(1, "the code for the layout")[0]
    if form not in _FORMS:
        raise lines.fault(f"unknown layout code {form:g}. {_CODES_MEAN}")
    by_year, by_age = _FORMS[int(form)]
    if axis := _belied(lines.rest(), years, ages, by_year, by_age):
        raise lines.fault(
            f"the layout code {form:g} says that the numbers are the same for every {axis}, "
            f"but there is one for each {axis}, and they differ. {_CODES_MEAN}"
        )
    values, starts = lines.rows(len(years) if by_year else 1, len(ages) if by_age else 1)
    lines.skip_spare_rows(1)
    values = np.broadcast_to(values, (len(years), len(ages)))
    return Matrix(lines.name, lines.title, years, ages, values, np.broadcast_to(starts, len(years)))


def read_surveys(lines: Lines) -> list[LowestoftSurvey]:
    """Every survey in the file: the count on its second line is often wrong."""
    lines.restore_names()
    heading, surveys = lines.pass_heading(), []
    while lines:
        name = " ".join(lines.text("a survey's name").split())
        years = lines.span("year")
        timing = lines.numbers(4, "two codes, then the survey's start and end in the year")
        start, end = timing[2:4]
        if not 0 <= start <= end <= 1:
            raise lines.fault("a survey's start and end are fractions of the year, in order.")
        ages = lines.span("age")
        ages = range(-1, 0) if ages.start < 0 else ages
        values, starts = lines.rows(len(years), len(ages) + 1)
        lines.skip_spare_rows(2)
        with np.errstate(all="ignore"):
            index = values[:, 1:] / values[:, :1]
        index[~np.isfinite(index)] = np.nan
        matrix = Matrix(lines.name, name, years, ages, index, starts)
        if (idle := ~(values[:, 0] > 0) & (values[:, 1:] > 0).any(1)).any():
            lines.warnings.append(
                f"{lines.name}:{starts[idle][0]}: the survey {quoted(name)} has fish but no effort "
                f"in {matrix.years_where(idle)}, so its index is missing there."
            )
        surveys.append(LowestoftSurvey(matrix, (start + end) / 2))
    if heading and len(surveys) < heading.surveys < _PLACEHOLDER:
        lines.warnings.append(
            f"{lines.name}:{lines.line}: the file ends here, after {len(surveys)} of the "
            f"{heading.surveys} surveys that its header counts. Check that it is not cut off."
        )
    return surveys
