"""Giving terms their values: all at once, or a year at a time inside a scan."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Hashable, Iterable, Mapping
from functools import cache
from typing import Any

from spatial_stock.arrays.backend import Array
from spatial_stock.arrays.terms import Apply, Join, Source, Term, in_order


def map_fields(function: Callable[[Any], Any], tree: Any, kind: Callable[[Any], bool]) -> Any:
    """Apply a function to everything of a kind in nested dataclasses and tuples."""
    if kind(tree):
        return function(tree)
    if type(tree) is tuple:
        return tuple([map_fields(function, branch, kind) for branch in tree])
    if names := _field_names(own := tree.__class__):
        return own(**{name: map_fields(function, getattr(tree, name), kind) for name in names})
    return tree


@cache
def _field_names(kind: type) -> tuple[str, ...]:
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    return tuple(field.name for field in fields)


def map_terms(function: Callable[[Term], Any], tree: Any) -> Any:
    return map_fields(function, tree, lambda value: isinstance(value, Term))


def terms_in(tree: Any) -> list[Term]:
    found: list[Term] = []
    map_terms(found.append, tree)
    return found


class Evaluator:
    """The arrays of terms, `shape + draws`, given the sources. Each is worked out once."""

    def __init__(
        self,
        sources: Mapping[Hashable, Array],
        known: Mapping[str, Array] | None = None,
        draw_axes: int = 1,
    ) -> None:
        self._sources = dict(sources)
        self._known = dict(known or {})
        self._draw_axes = draw_axes

    def __call__(self, term: Term) -> Array:
        known = self._known
        if term.key in known:
            return known[term.key]
        for part in in_order([term], lambda part: part.key in known):
            if isinstance(part, Source):
                known[part.key] = self._sources[part.name]
            else:
                arrays = [known[argument.key] for argument in part.arguments]
                known[part.key] = part.compute(arrays, self._draw_axes)
        return known[term.key]

    def given(self, sources: Mapping[Hashable, Array]) -> Evaluator:
        """An evaluator that has further sources, and all that this one has worked out."""
        return Evaluator({**self._sources, **sources}, self._known, self._draw_axes)

    def instead(self, sources: Mapping[Hashable, Array], unchanged: Iterable[Term]) -> Evaluator:
        """An evaluator in which some sources have other values, which leave some terms alone."""
        known = {term.key: self(term) for term in unchanged}
        return Evaluator({**self._sources, **sources}, known, self._draw_axes)


def known_before_scan(terms: Iterable[Term], late: Callable[[Hashable], bool]) -> list[Term]:
    """The parts of terms to work out before a scan along their first axis.

    The rest is left to the scan: what needs a `late` source, and each elementwise operation
    that is larger than its arguments, so that it is never held for all years at once.
    """
    terms = list(terms)
    left: dict[str, Term] = {}
    for term in in_order(terms):
        grows = (
            term.shape[0] > 1
            and isinstance(term, Apply)
            and term.size > max(argument.size for argument in term.arguments)
        )
        follows = isinstance(term, Apply | Join) and any(a.key in left for a in term.arguments)
        if grows or follows or any(map(late, term.sources)):
            left[term.key] = term
    wanted = in_order(terms, lambda term: term.key not in left)
    parts = (*terms, *(argument for term in wanted for argument in term.arguments))
    return list({part.key: part for part in parts if part.key not in left}.values())
