"""Rows of numbers, as the files of Stock Synthesis have them."""

from collections.abc import Container, Iterator
from typing import NamedTuple

from spatial_stock.faults import Place, refusal
from spatial_stock.importers.tokens import Tokens

END_OF_LIST = -9999
_SHIFTED = "Correct it, or look above it for a value that is missing or spare."


class Row(NamedTuple):
    place: Place
    values: tuple[float, ...]

    def whole(self, column: int, what: str, allowed: Container[int] | None = None) -> int:
        value = self.values[column]
        if value % 1 or (allowed is not None and int(value) not in allowed):
            raise refusal(self.place, f"{what} {_wanted(allowed)}, not {value:g}. {_SHIFTED}")
        return int(value)

    def require(self, holds: bool, message: str) -> None:
        if not holds:
            raise refusal(self.place, f"{message} {_SHIFTED}")


def _wanted(allowed: Container[int] | None) -> str:
    if isinstance(allowed, range):
        if not allowed:
            return "must be defined first"
        return f"must be a whole number from {allowed[0]} to {allowed[-1]}"
    if isinstance(allowed, tuple):
        return f"must be one of {', '.join(map(str, allowed))}"
    return "must be a whole number"


def through(first: int, last: int) -> range:
    return range(first, last + 1)


class Words(Tokens):
    def code(self, what: str, allowed: Container[int]) -> int:
        return self.row(1, what).whole(0, what, allowed)

    def count(self, what: str, least: int = 0, most: int = 10_000) -> int:
        return self.whole(what, least, most)

    def skip(self, count: int, what: str) -> None:
        self.numbers(count, what)

    def row(self, width: int, what: str) -> Row:
        """It may run over several lines, but then it must end where a line does."""
        found = Row(self.next_place, tuple(self.numbers(width, what).tolist()))
        last = self.place.line
        if self and width and found.place.line != last == self.next_place.line:
            raise refusal(
                found.place,
                f"{what} needs {width} numbers, which would end in the middle of line {last}. "
                + _SHIFTED,
            )
        return found

    def rows(self, count: int, width: int, what: str) -> list[Row]:
        return [self.row(width, what) for _ in range(count)]

    def listed(self, width: int, what: str) -> Iterator[Row]:
        """Rows up to the one that begins with -9999."""
        while (row := self.row(width, what)).values[0] != END_OF_LIST:
            yield row

    def rising(self, width: int, what: str) -> tuple[float, ...]:
        row = self.row(width, what)
        row.require(sorted(set(row.values)) == list(row.values), f"{what} must rise.")
        return row.values
