"""Hypothesis files and tables as text that is fit to read and to edit."""

import csv
import io
import json
import keyword
import math
import re
import textwrap
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import count, groupby
from numbers import Real
from typing import Any

from spatial_stock.tables.text import fold, guard

OURS = "Our weak prior."
_WIDTH = 100
_PLAIN = re.compile(r"[A-Za-z_(][\w ()+*/.=<>-]*(?<! )|\d+(-\d+\+?|\+)", re.ASCII)
_WORDS_OF_YAML = ("null", "true", "false")


@dataclass(frozen=True)
class Noted:
    """A value with a comment, which stands beside it if there is room and otherwise above."""

    value: Any
    comment: str


def ours(prior: str, **keys: Any) -> Noted:
    """A parameter for which the source has no prior."""
    return Noted({"prior": prior, **keys}, OURS)


def hypothesis_text(document: Mapping[str, Any]) -> str:
    """A key whose value is None is left out, and so is an empty section."""
    lines, apart = list[str](), False
    for key, value in document.items():
        if _bare(value) not in (None, {}, []):
            own = list(_entry(f"{_scalar(key)}:", value, 0))
            lines += [""] * bool(lines and (apart or len(own) > 1)) + own
            apart = len(own) > 1
    return "\n".join(lines) + "\n"


def comment_lines(text: str, indent: str = "") -> list[str]:
    plain = "".join(c if c.isprintable() else " " for c in text)
    start = f"{indent}# "
    return textwrap.wrap(
        plain, _WIDTH, initial_indent=start, subsequent_indent=start, break_on_hyphens=False
    )


def _bare(value: Any) -> Any:
    return _bare(value.value) if isinstance(value, Noted) else value


def _entry(head: str, value: Any, depth: int) -> Iterator[str]:
    indent, comment = "  " * depth, value.comment if isinstance(value, Noted) else ""
    value = _bare(value)
    members = _members(value)
    line, below = f"{indent}{head} {_flow(value)}", []
    is_section = depth == 0 and any(_members(_bare(member)) for _, member in members)
    if members and (is_section or len(line) > _WIDTH or any(_noted(m) for _, m in members)):
        line = indent + head
        below = [text for key, member in members for text in _entry(key, member, depth + 1)]
    if head == "-" and below and not comment and not below[0].lstrip().startswith("#"):
        line = f"{line} {below.pop(0).lstrip()}"
    beside = f"{line}  {' '.join(comment_lines(comment))}".rstrip()
    yield from [beside] if len(beside) <= _WIDTH else [*comment_lines(comment, indent), line]
    yield from below


def _members(value: Any) -> list[tuple[str, Any]]:
    if isinstance(value, Mapping):
        return [(f"{_scalar(key)}:", v) for key, v in value.items() if _bare(v) is not None]
    return [("-", member) for member in value] if isinstance(value, list | tuple) else []


def _noted(value: Any) -> bool:
    return isinstance(value, Noted) or any(_noted(member) for _, member in _members(value))


def _flow(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{{{', '.join(f'{key} {_flow(_bare(v))}' for key, v in _members(value))}}}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(_flow(_bare(member)) for member in value)}]"
    return _scalar(value)


def _scalar(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if not isinstance(value, str):
        return number(value)
    if _PLAIN.fullmatch(value) and value.lower() not in _WORDS_OF_YAML:
        return value
    return json.dumps(value, ensure_ascii=not value.isprintable())


def number(value: float) -> str:
    """The shortest text that reads back as the same number."""
    return repr(float(value) + 0.0).removesuffix(".0")


def table_text(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_cell, row) for row in (header, *rows))
    return text.getvalue()


def _cell(value: Any) -> str:
    if isinstance(value, Real):
        return "NA" if math.isnan(value) else number(float(value))
    return guard(str(value))


def identifier(label: str, taken: Container[str] = ()) -> str:
    """A user's name as one that serves for a key, in an expression and for a file."""
    name = "_".join(re.findall("[a-z0-9]+", fold(label)[:40])) or "unnamed"
    if name[0].isdigit() or keyword.iskeyword(name) or name in _WORDS_OF_YAML:
        name = f"the_{name}"
    candidates = (name if copy == 1 else f"{name}_{copy}" for copy in count(1))
    return next(candidate for candidate in candidates if candidate not in taken)


def span(labels: Sequence[int]) -> str | int:
    """Consecutive years or ages, as in `1990-1995`."""
    return f"{labels[0]}-{labels[-1]}" if len(labels) > 1 else int(labels[0])


def spans(labels: Iterable[int]) -> list[str | int]:
    runs = groupby(enumerate(sorted(labels)), lambda pair: pair[1] - pair[0])
    return [span([label for _, label in run]) for _, run in runs]


def ranges(labels: Iterable[int]) -> str | int | list[str | int]:
    """As `spans`, with no list around a single one."""
    found = spans(map(int, labels))
    return found if len(found) > 1 else found[0]
