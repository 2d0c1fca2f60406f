"""What every generator of stock structures gives."""

from typing import Any, NamedTuple


class StockStructure(NamedTuple):
    name: str
    areas: list[list[str]]
    """Those of each of its stocks."""
    changes: dict[str, Any]
    """The keys of a hypothesis file that extends the original."""
