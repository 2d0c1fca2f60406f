"""Changing the words of expressions, and of the quantities that hold them."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

from spatial_stock.hypothesis.expressions.space import NAMED
from spatial_stock.structures.draft import Draft

_WORD = re.compile(
    r"""(?P<axis>\w+)\s*(?P<sign>[=!]=)\s*(?P<label>"[^"]*"|'[^']*')
    | "[^"]*" | '[^']*' | [^\W\d]\w*\.[A-Za-z]{2,5}\b | [0-9.]+(?:[eE][-+]?[0-9]+)?
    | (?P<name>[^\W\d]\w*)(?P<bracket>\s*\()?""",
    re.VERBOSE,
)
_MARK = re.compile(r""""[^"]*"|'[^']*'|[(),]""")
_SETTING = re.compile(rf"\s*({'|'.join(NAMED)})s?\s*(?:=(?!=)\s*(.*?)\s*)?", re.DOTALL)


def label(*names: str) -> str:
    """One or several names, as an expression quotes them."""
    joined = ";".join(names)
    return f"'{joined}'" if '"' in joined else f'"{joined}"'


def grouped(value: object) -> str:
    """A number or an expression, in brackets if an operator beside it could bind more tightly."""
    text = str(value).strip()
    found = _WORD.match(text)
    end = found and (_arguments(text, found.end())[1] if found["bracket"] else found.end())
    return text if found and not found["axis"] and end == len(text) else f"({text})"


def at_each(value: str, areas: Iterable[str]) -> list[str]:
    """Unlike sum() along the areas, these do not depend on where the stock in hand lives."""
    return [f"at({value}, area={label(area)})" for area in areas]


def setting(argument: str) -> tuple[str, str | None] | None:
    """The named axis of an argument such as `area` or `stock=west`, and any label."""
    found = _SETTING.fullmatch(argument)
    return (found[1], found[2] and found[2].strip("'\"")) if found else None


def _arguments(text: str, start: int) -> tuple[list[str], int]:
    """Those of the call that opens before `start`, and where it ends."""
    depth, found = 0, []
    for mark in _MARK.finditer(text, start):
        if mark[0] in ",)" and not depth:
            found.append(text[start : mark.start()])
            start = mark.end()
            if mark[0] == ")":
                break
        depth += (mark[0] == "(") - (mark[0] == ")")
    return found, start


class Rewording:
    """It changes nothing, until a subclass gives a name, a call or a test other words."""

    def __init__(self, tables: Collection[str]) -> None:
        self.tables = tables

    def name(self, word: str) -> str | None:
        return None

    def call(self, word: str, arguments: list[str]) -> str | None:
        """The arguments are as written."""
        return None

    def test(self, axis: str, sign: str, names: str) -> str | None:
        """Of a comparison such as `stock == "west"`."""
        return None

    def text(self, text: str) -> str:
        if text.strip() in self.tables:
            return text
        parts, at = [], 0
        while found := _WORD.search(text, at):
            parts.append(text[at : found.start()])
            new, at = None, found.end()
            if found["axis"]:
                new = self.test(found["axis"], found["sign"], found["label"][1:-1])
            elif found["bracket"]:
                arguments, at = _arguments(text, at)
                new = self.call(found["name"], [each.strip() for each in arguments])
                if new is None:
                    inner = (each if setting(each) else self.text(each) for each in arguments)
                    new = f"{found[0]}{','.join(inner)})"
            elif found["name"]:
                new = self.name(found["name"])
            parts.append(found[0] if new is None else new)
        return "".join([*parts, text[at:]])

    def quantity(self, value: Any) -> Any:
        if isinstance(value, str):
            return self.text(value)
        if isinstance(value, list):
            return [
                case | {key: self.quantity(case[key]) for key in ("when", "value") if key in case}
                for case in value
            ]
        if isinstance(value, dict) and "table" not in value:
            return {key: self.quantity(item) for key, item in value.items()}
        return value


class Substitution(Rewording):
    """Puts other words for some names and calls. Named quantities on the way to them are copied."""

    def __init__(
        self,
        draft: Draft,
        prefix: str,
        names: Mapping[str, str],
        calls: Mapping[str, Callable[..., str]] | None = None,
    ) -> None:
        super().__init__(draft.tables)
        self._draft, self._prefix, self._calls = draft, prefix, calls or {}
        self._targets, self._names = set(names), dict(names)

    def name(self, word: str) -> str | None:
        draft = self._draft
        value = draft.quantities.get(word)
        if word not in self._names and draft.reached(value) & self._targets:
            self._names[word] = draft.define(f"{self._prefix}_{word}", self.quantity(value))
        return self._names.get(word)

    def call(self, word: str, arguments: list[str]) -> str | None:
        if word not in self._calls:
            return None
        return self._calls[word](*(grouped(self.text(each)) for each in arguments))


class InArea(Substitution):
    """Takes all in one area but some names, and the calls and quantities that lead to those."""

    def __init__(self, draft: Draft, area: str, names: Collection[str]) -> None:
        super().__init__(draft, area, {name: name for name in names})
        self._area = area

    def name(self, word: str) -> str | None:
        defined = word in self._draft.quantities or word in self._draft.parameters
        return super().name(word) or (at_each(word, [self._area])[0] if defined else None)

    def call(self, word: str, arguments: list[str]) -> str | None:
        if word in ("and", "or", "not") or self._draft.reached(arguments) & self._targets:
            return None
        return at_each(f"{word}({', '.join(arguments)})", [self._area])[0]
