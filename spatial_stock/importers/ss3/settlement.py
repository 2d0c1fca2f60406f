"""Where and when recruits settle, and of which sex and growth pattern they are."""

from __future__ import annotations

from typing import Any

from spatial_stock.importers.ss3.draft import FEMALE, Draft, Kind, plain, term, times
from spatial_stock.importers.ss3.files.biology import Settlement
from spatial_stock.importers.ss3.parameters import by_year, is_fixed_at


def distribution(draft: Draft) -> tuple[Any, str]:
    """The `split` of the recruits, and how many enter their step for each that settles."""
    settlements, shares = draft.control.structure.settlements, dict[tuple[str, int], str]()
    for at, each in enumerate(settlements):
        _refuse_what_lacks(draft, each)
        for kind in draft.kinds:
            if (kind.pattern, kind.timing) == (each.pattern, _timing(draft, each)):
                shares[kind.name, each.area] = times(_share(draft, at), _of_sex(draft, kind))
    wait = draft.by_kind("settlement_wait", lambda kind: term(_wait(draft, kind)))
    if len(settlements) == draft.data.areas == 1 and wait == "0":
        by_sex = {name: text for (name, _), text in shares.items()}
        return {"state": by_sex} if draft.kinds[1:] else None, "1"
    cases = [
        {
            "states": name if draft.kinds[1:] else None,
            "areas": draft.area(area),
            "value": plain(text),
        }
        for (name, area), text in shares.items()
    ]
    entering = settling = draft.quantity("settling", [{"value": 0}, *cases])
    head_start = "1"
    if wait != "0":
        step = draft.moment(draft.data.spawning_month)[0]
        rate = f"at(natural_mortality, age={draft.ages[0]}, step={step})"
        entering = draft.quantity("entering", f"{settling} * exp({wait} * {rate})")
        head_start = draft.quantity(
            "head_start",
            f"{_total(draft, entering)} / {_total(draft, settling)}",
            "Recruits enter at the start of their step, with those that die before settling.",
        )
    total = _total(draft, entering)
    return None if total == entering else f"{entering} / {total}", head_start


def _refuse_what_lacks(draft: Draft, each: Settlement) -> None:
    add, lag = draft.lacking.add, max(each.age, each.month < draft.data.spawning_month)
    if (each.age, lag) != (draft.ages[0], draft.lag):
        add(each.place, "settlements at different ages", "all have the age of the first")
    if each.month > 1 and draft.data.year_length < 1:
        add(each.place, "settlement after month 1 where seasons are coded as years", None)


def _total(draft: Draft, text: str) -> str:
    text = f"sum({text}, state)" if draft.kinds[1:] else text
    return f"sum({text}, area)" if draft.data.areas > 1 else text


def _timing(draft: Draft, each: Settlement) -> int:
    return draft.control.structure.timings.index((each.month, each.age)) + 1


def _wait(draft: Draft, kind: Kind) -> float:
    """From the start of the step, in years."""
    step, elapsed = draft.moment(kind.month)
    return round(elapsed - draft.data.starts[step - 1], 9)


def _share(draft: Draft, at: int) -> str:
    structure = draft.control.structure
    if len(structure.settlements) == 1:
        return "1"
    each, own = structure.settlements[at], {f"settlement_{at + 1}": at + 1}
    if structure.distribution.code == 2:
        timing = _timing(draft, each)
        own = {
            f"pattern_{each.pattern}": each.pattern,
            f"area_{each.area}": structure.patterns + each.area,
            f"timing_{timing}": structure.patterns + draft.data.areas + timing,
        }
    lines = draft.control.biology.shared["recruit distribution"]
    logs = [
        by_year(draft, f"log_share_{name}", lines[number - 1])
        for name, number in own.items()
        if not is_fixed_at(draft, lines[number - 1], 0)
    ]
    return f"exp({' + '.join(logs)})" if logs else "1"


def _of_sex(draft: Draft, kind: Kind) -> str:
    lines = draft.control.biology.shared["female fraction"]
    if draft.data.sexes == len(lines) == 1:
        return "1"
    name = "female_fraction" + f"_{kind.pattern}" * (len(lines) > 1)
    fraction = by_year(draft, name, lines[kind.pattern - 1])
    return fraction if kind.sex == FEMALE else f"(1 - {fraction})"
