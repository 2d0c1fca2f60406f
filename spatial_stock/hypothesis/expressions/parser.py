"""The parser of expressions. It knows a closed list of operations, and never reaches `eval`."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple, Protocol

from spatial_stock.faults import Faults, InputError, Place, refusal
from spatial_stock.hypothesis.expressions import functions
from spatial_stock.hypothesis.expressions.compounds import At, Call
from spatial_stock.hypothesis.expressions.quantity import Number, Quantity, Within
from spatial_stock.hypothesis.expressions.reductions import Reduce
from spatial_stock.hypothesis.expressions.series import Centred, Cumulative
from spatial_stock.hypothesis.expressions.space import NAMED, NUMBERED, Selection, Space
from spatial_stock.hypothesis.files.located import Text, place_of
from spatial_stock.hypothesis.files.sections import SINGULARS
from spatial_stock.tables.text import quoted

MOST_CHARACTERS = 10_000
MOST_NESTING = 40

_TOKEN = re.compile(
    r"""\s*(?:
      (?P<file>[^\W\d]\w*\.(?i:csv|tsv|txt|dat|xlsx)\b)
    | (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
    | (?P<name>[^\W\d]\w*)
    | (?P<text>"[^"]*"|'[^']*')
    | (?P<sign>\*\*|[<>=!]=|\S)
    )""",
    re.VERBOSE,
)
_ALONG_AN_AXIS: dict[str, Callable[[Quantity, Selection | str, Place | None], Quantity]] = {
    **{name: partial(Reduce, name) for name in ("sum", "mean", "lowest", "highest")},
    "centred": Centred,
    "cumulative": Cumulative,
}
_POWER = max(level for level, _ in functions.OPERATORS.values())


class Names(Protocol):
    """What the words of an expression stand for."""

    space: Space
    faults: Faults

    def named(self, name: str, place: Place | None) -> Quantity: ...
    def table(self, name: str, mention: Text) -> Quantity: ...


class _Token(NamedTuple):
    kind: str
    text: str
    start: int
    end: int


def parse(text: Text, names: Names) -> Quantity:
    parser = _Parser(text, names)
    return parser.finished(parser.expression())


def parse_plain(written: object, names: Names, place: Place | None) -> Quantity:
    """Where there may be only a number or an expression, and no map or list of cases."""
    if isinstance(written, int | float):
        return Number(written, place)
    if not isinstance(written, Text):
        raise refusal(place_of(written) or place, "this should be a number or an expression.")
    return parse(written, names)


def parse_call(text: Text, names: Names) -> tuple[str, list[Quantity]]:
    """`name(a, b)`, for a name that the caller knows, such as a prior's."""
    parser = _Parser(text, names)
    name = parser.take().text
    arguments = parser.arguments() if parser.skip("(") else []
    parser.finished(Number(0))
    return name, arguments


class _Parser:
    def __init__(self, text: Text, names: Names) -> None:
        self.text, self.names, self.place = text, names, text.place
        if len(text) > MOST_CHARACTERS:
            raise refusal(self.place, f"an expression may have {MOST_CHARACTERS:,} characters.")
        found = _TOKEN.finditer(text.rstrip())
        self.tokens = [_Token(kind, m[kind], *m.span(kind)) for m in found if (kind := m.lastgroup)]
        self.tokens.append(_Token("end", "", len(text), len(text)))
        self.at = self.nesting = 0

    def peek(self, ahead: int = 0) -> _Token:
        return self.tokens[min(self.at + ahead, len(self.tokens) - 1)]

    def take(self) -> _Token:
        self.at += 1
        return self.peek(-1)

    def skip(self, text: str) -> bool:
        found = self.peek().text == text
        self.at += found
        return found

    def expect(self, text: str) -> None:
        if not self.skip(text):
            raise self.unexpected(f"`{text}`")

    def unexpected(self, wanted: str) -> InputError:
        found = "ends" if self.peek().kind == "end" else f"has {quoted(self.peek().text)}"
        return refusal(self.place, f"{quoted(self.text)} {found} where {wanted} should be.")

    def finished(self, result: Quantity) -> Quantity:
        if self.peek().text == "," and self.peek(1).kind == "number":
            raise refusal(self.place, f"{quoted(self.text)} has a decimal comma. Use a point here.")
        if self.peek().kind != "end":
            raise self.unexpected("an operator such as `*`, or the end,")
        return result

    @contextmanager
    def nested(self) -> Iterator[None]:
        self.nesting += 1
        if self.nesting > MOST_NESTING:
            raise refusal(self.place, f"an expression may be nested {MOST_NESTING} deep at most.")
        yield
        self.nesting -= 1

    def expression(self, least: int = 0) -> Quantity:
        with self.nested():
            left, compared = self.operand(), False
            while (found := functions.OPERATORS.get(self.peek().text)) and found[0] >= least:
                level, build = found
                if compared and level == functions.COMPARISON:
                    raise refusal(self.place, "write `a < b and b < c` in place of `a < b < c`.")
                self.take()
                compared = level == functions.COMPARISON
                left = build(left, self.expression(level if level == _POWER else level + 1))
            return left

    def operand(self) -> Quantity:
        token = self.peek()
        if self.skip("("):
            inner = self.expression()
            self.expect(")")
            return inner
        if self.skip("-") or self.skip("+"):
            sign = Number(-1 if token.text == "-" else 1, self.place)
            return Call("multiply", sign, self.expression(_POWER))
        if self.skip("not"):
            return functions.negated(self.expression(functions.COMPARISON))
        if token.kind not in ("number", "file", "name"):
            raise self.unexpected("a number, a name or a bracket")
        self.take()
        if token.kind == "number":
            return Number(float(token.text), self.place)
        if token.kind == "file":
            return self.names.table(token.text, self.text)
        if self.skip("("):
            return self.call(token.text)
        if token.text in NAMED and self.peek().text in ("==", "!=") and self.peek(1).kind == "text":
            same = self.take().text == "=="
            within = Within([self.selection(token.text, self.take().text[1:-1])], self.place)
            return within if same else functions.negated(within)
        return self.names.named(token.text, self.place)

    def arguments(self) -> list[Quantity]:
        found = [] if self.peek().text == ")" else [self.expression()]
        while self.skip(","):
            found.append(self.expression())
        self.expect(")")
        return found

    def call(self, name: str) -> Quantity:
        if name == "table":
            if self.peek().kind != "text":
                raise self.unexpected("a file's name in quotes")
            found = self.names.table(self.take().text[1:-1], self.text)
            self.expect(")")
            return found
        if name == "at":
            value = self.expression()
            return At(value, dict(self.further(self.setting)), self.place)
        if name in _ALONG_AN_AXIS:
            value = self.expression()
            for over in self.further(self.range):
                value = _ALONG_AN_AXIS[name](value, over, self.place)
            return value
        functions.check_known(name, ("table", "at", *_ALONG_AN_AXIS), self.place)
        return functions.call(name, self.arguments(), self.place)

    def further(self, read: Callable[[str], object]) -> list:
        """One or more arguments after the first, each of which begins with an axis."""
        found: list = []
        self.expect(",")
        while not found or self.skip(","):
            axis = SINGULARS.get(self.peek().text, self.peek().text)
            if axis not in (*NUMBERED, *NAMED, "elapsed"):
                raise self.unexpected("an axis such as `year` or `area`")
            self.take()
            found.append(read(axis))
        self.expect(")")
        return found

    def setting(self, axis: str) -> tuple[str, Quantity | int | str]:
        self.expect("=")
        if axis not in NAMED:
            return axis, self.expression()
        label = self.label()
        places = ("area", "from", "to")
        if axis in places and label in places and not self.names.space.knows(axis, label):
            return axis, label
        return axis, self.names.space.position(axis, label, self.place)

    def range(self, axis: str) -> Selection | str:
        if axis == "elapsed":
            raise refusal(self.place, "`elapsed` has no list of values. Use `step`.")
        return self.selection(axis, self.label()) if self.skip("=") else axis

    def selection(self, axis: str, label: str) -> Selection:
        return self.names.space.select(axis, label, self.place)

    def label(self) -> str:
        """Text in quotes, or all up to the next comma or bracket."""
        if self.peek().kind == "text":
            return self.take().text[1:-1]
        start = self.peek().start
        while self.peek().text not in (",", ")", ""):
            self.take()
        return self.text[start : self.peek().start].strip()
