"""Rival stock structures made from one hypothesis."""

from collections.abc import Callable

from spatial_stock.hypothesis.hypothesis import Hypothesis
from spatial_stock.structures.boundaries import cuts
from spatial_stock.structures.structure import StockStructure

STRUCTURES: dict[str, Callable[[Hypothesis], list[StockStructure]]] = {"boundaries": cuts}
"""Each generates the rivals of a hypothesis, and refuses one that it cannot start from."""
