"""Movement. Fish move as a season ends, which is as the next step begins."""

from __future__ import annotations

import math
from typing import Any

from spatial_stock.importers.ss3.draft import Draft, broken_line, term
from spatial_stock.importers.ss3.files.biology import Move
from spatial_stock.importers.ss3.parameters import by_year, is_fixed_at

_AS_THE_FIRST, _AS_THE_YOUNG = -9999, -9998
"""Values that stand for another parameter."""


def edges(draft: Draft) -> list[dict[str, Any]]:
    moves = draft.control.structure.moves
    positions = {move[1:5]: at for at, move in enumerate(moves)}
    settled = {kind.pattern for kind in draft.kinds}
    return [
        _edge(draft, at, positions.get((season, pattern, origin, origin)))
        for (season, pattern, origin, destination), at in positions.items()
        if origin != destination and pattern in settled
    ]


def _edge(draft: Draft, at: int, staying: int | None) -> dict[str, Any]:
    """Each is a position among the definitions. Staying has a strength of 1 if it has none."""
    data, move = draft.data, draft.control.structure.moves[at]
    odds, step = _log_strength(draft, at), move.season % len(data.months) + 1
    if staying is not None:
        odds += f" - ({_log_strength(draft, staying)})"
    if len(data.months) > 1:
        odds += f" + log({term(data.shares[move.season - 1])})"
    if step == 1 and any(line.varies for line in draft.control.biology.shared["movement"]):
        odds = f"at({odds}, year=max(year - 1, {data.years[0]}))"
    return {
        "from": draft.area(move.origin),
        "to": draft.area(move.destination),
        "states": draft.states(lambda kind: kind.pattern == move.pattern),
        "steps": step if len(data.months) > 1 else None,
        "ages": f"{_first_age(draft, move, step)}+",
        "log_odds": odds,
    }


def _log_strength(draft: Draft, at: int) -> str:
    move, lines = draft.control.structure.moves[at], draft.control.biology.shared["movement"]
    young, old = lines[2 * at : 2 * at + 2]
    level = young.value != _AS_THE_FIRST and all(
        is_fixed_at(draft, each, young.value) for each in (young, old)
    )
    first = _parameter(draft, at, 0)
    last = first if level or old.value == _AS_THE_YOUNG else _parameter(draft, at, 1)
    return broken_line("age", [(move.young, first), (move.old, last)])


def _parameter(draft: Draft, at: int, end: int) -> str:
    structure, lines = draft.control.structure, draft.control.biology.shared["movement"]
    at = 0 if lines[2 * at + end].value == _AS_THE_FIRST else at
    move = structure.moves[at]
    name = f"move_{move.origin}_to_{move.destination}"
    name += f"_pattern_{move.pattern}" * (structure.patterns > 1)
    name += f"_season_{move.season}" * (len({each.season for each in structure.moves}) > 1)
    return by_year(draft, name + ("_young", "_old")[end], lines[2 * at + end])


def _first_age(draft: Draft, move: Move, step: int) -> int:
    """It is reckoned from settlement to the start of the season's last subseason."""
    data, first = draft.data, draft.control.structure.first_moving_age
    month = next(kind.month for kind in draft.kinds if kind.pattern == move.pattern)
    length = data.shares[move.season - 1] * data.year_length
    passed = data.starts[move.season - 1] + length * (1 - 1 / data.subseasons) - (month - 1) / 12
    years = max(math.ceil(first - passed - 1e-9), 0) if first > 0 else 0
    settling = draft.moment(month)[0]
    waiting = draft.lag or settling > draft.moment(data.spawning_month)[0]
    if waiting and step == settling and not years:
        draft.lacking.add(move.place, "fish that move before they settle", "they do not")
    if draft.ages[0] + years > data.oldest:
        draft.lacking.add(move.place, "a first moving age above the oldest", "the oldest move")
    return min(draft.ages[0] + years, data.oldest)
