"""A file as AD Model Builder reads it: a stream of words, in which `#` begins a comment."""

import math
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Self, TypeVar

import numpy as np

from spatial_stock.faults import Fault, InputError, Place
from spatial_stock.tables.numbers import to_number
from spatial_stock.tables.text import decode, quoted, read_bytes

Meaning = TypeVar("Meaning")

_LARGEST = 1e50
_SLIPPED = "Correct it, or look above it for a value that is missing or spare."


class Tokens:
    """Each method takes `what` it reads, in words that can follow "expected" in a message."""

    def __init__(self, path: Path, text: str | None = None) -> None:
        self.name = str(path)
        text = decode(read_bytes(path, None), self.name) if text is None else text
        self.comments: dict[int, str] = {}
        """What follows the `#`, by line."""
        self._words: list[str] = []
        self._lines: list[int] = []
        self._at = 0
        self.odd_row: Fault | None = None
        """The first line of a matrix that is not as long as the others: where a slip may begin."""
        for number, line in enumerate(text.split("\n"), 1):
            data, mark, comment = line.partition("#")
            if mark:
                self.comments[number] = comment
            words = data.split()
            self._words += words
            self._lines += [number] * len(words)

    @classmethod
    def of(cls, text: str, name: str) -> Self:
        return cls(Path(name), text)

    def __bool__(self) -> bool:
        return self._at < len(self._words)

    @property
    def place(self) -> Place:
        """Of the last word that was read."""
        return Place(self.name, self._lines[self._at - 1] if self._at else 1)

    @property
    def next_place(self) -> Place:
        return Place(self.name, self._lines[self._at]) if self else self.place

    def places_ahead(self, rows: int, columns: int) -> list[Place]:
        """Where each row of the next matrix begins."""
        lines = self._lines[self._at : self._at + rows * columns : columns]
        return [Place(self.name, line) for line in lines]

    def fault(self, message: str) -> InputError:
        return self._error(self.place, message)

    def _error(self, place: Place, message: str) -> InputError:
        return InputError(*filter(None, [self.odd_row, Fault(place, message)]))

    def peek(self) -> float | None:
        """The next number, which stays unread."""
        return _as_number(self._words[self._at]) if self else None

    def word(self, what: str) -> str:
        self._require(1, what)
        self._at += 1
        return self._words[self._at - 1]

    def number(self, what: str, low: float = -math.inf, high: float = math.inf) -> float:
        word = self.word(what)
        number = _as_number(word)
        if number is None:
            way_out = "Use decimal points, and spaces between numbers." if "," in word else _SLIPPED
            raise self.fault(f"expected {what}, but found {quoted(word)}. {way_out}")
        if not low <= number <= high:
            raise self.fault(f"expected {what}, {_limits(low, high)}, but found {word}. {_SLIPPED}")
        return number

    def whole(self, what: str, low: float = -math.inf, high: float = math.inf) -> int:
        number = self.number(what, low, high)
        if number % 1:
            raise self.fault(f"expected {what}, a whole number, but found {number:g}. {_SLIPPED}")
        return int(number)

    def choice(self, what: str, meanings: Mapping[int, Meaning]) -> Meaning:
        code = self.whole(what)
        if code not in meanings:
            codes = ", ".join(map(str, meanings))
            raise self.fault(f"expected {what}, one of {codes}, but found {code}. {_SLIPPED}")
        return meanings[code]

    def flag(self, what: str) -> bool:
        return self.choice(what, {0: False, 1: True})

    def expect(self, mark: float, what: str) -> None:
        if (found := self.number(f"{what}, {mark:g}")) != mark:
            raise self.fault(f"expected {what}, {mark:g}, but found {found:g}. {_SLIPPED}")

    def numbers(
        self, count: int, what: str, low: float = -math.inf, high: float = math.inf
    ) -> np.ndarray:
        self._require(count, what)
        return np.array([self.number(what, low, high) for _ in range(count)])

    def wholes(
        self, count: int, what: str, low: float = -math.inf, high: float = math.inf
    ) -> list[int]:
        self._require(count, what)
        return [self.whole(what, low, high) for _ in range(count)]

    def matrix(
        self, rows: int, columns: int, what: str, low: float = -math.inf, high: float = math.inf
    ) -> np.ndarray:
        self._note_odd_row(rows, columns, what)
        return self.numbers(rows * columns, what, low, high).reshape(rows, columns)

    def _note_odd_row(self, rows: int, columns: int, what: str) -> None:
        """Where most rows have a line each, one may be folded, but no line may straddle two."""
        lengths = Counter(self._lines[self._at : self._at + (rows + 1) * columns])
        if self.odd_row or list(lengths.values())[:rows].count(columns) <= rows / 2:
            return
        passed = begun = 0
        for line, length in lengths.items():
            within = passed % columns
            begun = begun if within else line
            if (
                passed < rows * columns
                and within + length > columns
                and (within or length % columns)
            ):
                message = f"this line has {lengths[begun]} value(s), where a row of {what} has"
                self.odd_row = Fault(Place(self.name, begun), f"{message} {columns}.")
                return
            passed += length

    def _require(self, count: int, what: str) -> None:
        if count < 0:
            raise self.fault(f"there cannot be {count} values of {what}. {_SLIPPED}")
        if count > len(self._words) - self._at:
            begun = f", which would begin at line {self.next_place.line}" if self else ""
            raise self._error(
                Place(self.name, self._lines[-1] if self._lines else 1),
                f"the file ends here, without all of {what}{begun}. If it was cut off, copy it "
                "again. Otherwise check the counts that it states.",
            )


def _as_number(word: str) -> float | None:
    """A comma or an apostrophe is no part of a number here, even between thousands."""
    number = None if "," in word or "'" in word else to_number(word, ".")
    return number if number is not None and abs(number) <= _LARGEST else None


def _limits(low: float, high: float) -> str:
    if high == math.inf:
        return f"{low:g} or more"
    return f"{high:g} at most" if low == -math.inf else f"from {low:g} to {high:g}"
