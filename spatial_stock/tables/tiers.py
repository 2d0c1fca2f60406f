"""A workbook's header of several rows, in which a merged cell stands over a group of columns."""

from itertools import zip_longest
from typing import NamedTuple

from spatial_stock.tables.sheet_cells import Merged, Row, block_of


class Header(NamedTuple):
    last: int
    """The position of its lowest row."""
    titles: list[str]
    tiers: list[list[str]]
    """For each row above that, the text that stands over each title, if any does."""


def whole_header(sample: list[Row], found: int) -> Header:
    """`found` is the position of any one of its rows."""
    first = last = found
    while last + 1 < len(sample) and _goes_on(sample[last][1], sample[last + 1][1]):
        last += 1
    while first and _groups_columns(sample[first - 1][1], sample[first][1]):
        first -= 1
    rows = [cells for _, cells in sample[first : last + 1]]
    columns = list(zip_longest(*rows, fillvalue=""))
    titles = [next((cell for cell in reversed(column) if cell.strip()), "") for column in columns]
    tiers = [
        ["" if cell == title else cell.strip() for cell, title in zip(tier, titles, strict=True)]
        for tier in list(zip(*columns, strict=True))[:-1]
    ]
    return Header(last, titles, tiers)


def _is_wide(cell: str) -> bool:
    return isinstance(cell, Merged) and cell.block.left < cell.block.right


def _goes_on(upper: list[str], lower: list[str]) -> bool:
    """Whether the lower row only divides the upper one's merged cells, and so holds no data."""
    pairs = list(zip_longest(upper, lower, fillvalue=""))
    if any(block_of(above) and block_of(above) == block_of(below) for above, below in pairs):
        return True
    plain = [below for above, below in pairs if above.strip() and not _is_wide(above)]
    return _groups_columns(upper, lower) and bool(plain) and not "".join(plain).strip()


def _groups_columns(upper: list[str], lower: list[str]) -> bool:
    """A title that is merged from the table's left edge does not count."""
    pairs = list(zip_longest(upper, lower, fillvalue=""))
    edge = next(above for above, below in pairs if above.strip() or below.strip())
    return not (_is_wide(edge) and len({block_of(cell) for cell in upper if cell}) == 1) and any(
        _is_wide(above) and above.strip() and below.strip() for above, below in pairs
    )
