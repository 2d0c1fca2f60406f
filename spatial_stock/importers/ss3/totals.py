"""Observations of one number each: indices, discards, mean sizes and catches."""

from __future__ import annotations

import math
from typing import Any

from spatial_stock.importers.ss3.draft import plain, term, times
from spatial_stock.importers.ss3.files.data import BYCATCH, EQUILIBRIUM, Sample
from spatial_stock.importers.ss3.files.words import Row
from spatial_stock.importers.ss3.fleets import RETAINED
from spatial_stock.importers.ss3.life import weight_at_length
from spatial_stock.importers.ss3.observing import (
    LOG_ROOT_2_PI,
    Group,
    Observer,
    part_name,
    part_of,
)
from spatial_stock.importers.ss3.parameters import by_year, constant, is_fixed_at
from spatial_stock.importers.ss3.recruitment import Stock

_EFFORT, _SPAWNERS, _RECRUITS, _DEPLETION = 2, 30, 33, 34
_NORMAL = -1
_CATCH_DAMPING = 1.1
"""Stock Synthesis adds a tenth of the catch to it and to its prediction, which widens the sd."""


def _measured(
    observer: Observer, group: Group, logs: bool, at: int = 0
) -> list[tuple[float, float]]:
    """Each sample's value and its error, with any adjustment."""
    kind = {"Survey": 1, "Discard": 2, "Mean_body_wt": 3}[group.component]
    added, found = observer.draft.control.adjustments.get((kind, group.fleet), 0), []
    for sample in group.samples:
        value, error = sample.row.values[at:]
        sample.row.require(error + added > 0, "the error of an observation must be above 0.")
        sample.row.require(value > 0 or not logs, "this observation must be above 0.")
        found.append((value, error + added))
    return found


def _likelihood(logs: bool, freedom: float | None) -> dict[str, Any]:
    if freedom is None:
        return {"likelihood": None if logs else "normal"}
    return {"likelihood": "log_student_t" if logs else "student_t", "degrees_of_freedom": freedom}


def indices(observer: Observer, stock: Stock) -> None:
    draft = observer.draft
    series = draft.data.index_series
    efforts = [each for each in draft.data.indices if series[each.fleet].units == _EFFORT]
    others = [each for each in draft.data.indices if series[each.fleet].units != _EFFORT]
    for group in (
        *observer.groups("Survey", efforts, seasonal=True),
        *observer.groups("Survey", others),
    ):
        _, units, error = series[group.fleet]
        group.samples[0].row.require(
            group.fleet in draft.control.catchability, "the control file gives this index no Q."
        )
        if (keys := _index_of(observer, group, stock)) is None:
            continue
        logs, freedom = error != _NORMAL, error if error > 1 else None
        name, measured = draft.fleets[group.fleet], _measured(observer, group, logs)
        q = _catchability(observer, group.fleet)
        extra = [
            line
            for line in draft.control.catchability[group.fleet].extra_sd
            if not is_fixed_at(draft, line, 0)
        ]
        sd = None
        if extra or error == 1:
            steps = group.times[0].elapsed is None and len({*group.times}) > 1
            dated = zip(group.samples, group.times, measured, strict=True)
            rows = [(s.year, *[when.step] * steps, own) for s, when, (_, own) in dated]
            sd = draft.table(f"{name}_index_sd", ["year", *["step"] * steps, "value"], rows)
            sd += "".join(f" + {constant(draft, f'{name}_extra_sd', line)}" for line in extra)
            q = times(q, f"exp(-({sd}) ** 2 / 2)" if error == 1 else None)
        keys |= {
            "catchability": None if q == "1" else plain(q),
            **_likelihood(logs, freedom),
            "sd": sd,
        }
        added = sum(line.value for line in extra)
        omitted = sum(
            observer.spread_constant(own + max(added, 0), freedom)
            + (math.log(value) if logs else 0)
            for value, own in measured
        )
        cells = [[each[: 1 if sd else 2]] for each in measured]
        observer.add(
            group, "index", ["index", "sd"][: 1 if sd else 2], cells, keys, omitted, units < 30
        )


def _index_of(observer: Observer, group: Group, stock: Stock) -> dict[str, Any] | None:
    draft, fleet = observer.draft, group.fleet
    place, units, _ = draft.data.index_series[fleet]
    area, q = draft.area(draft.data.fleets[fleet].area), draft.control.catchability[fleet]
    if units < _EFFORT:
        keys = observer.fish(group, RETAINED, units == 1)
    elif units == _EFFORT and fleet in draft.data.fisheries and not observer.fleets.pulses:
        fish = _total(observer, "mean_numbers", observer.fleets.selectivity(fleet, RETAINED))
        length = draft.by_season(
            "season_length", [s * draft.data.year_length for s in draft.data.shares]
        )
        keys = {
            "of": f"catch / ({times(fish, length)})",
            "fleets": draft.fleets[fleet],
            "areas": area,
        }
    elif units in (_SPAWNERS, _DEPLETION):
        if units == _DEPLETION and q.other == 1:
            draft.lacking.add(
                q.place, "a depletion index that lets only R0 be estimated", "all are"
            )
        scale = f" / ({stock.unfished})" if units == _DEPLETION else ""
        keys = {"of": f"spawning_biomass{scale}", "areas": area}
    elif units == _RECRUITS and not draft.lag:
        keys = {"of": "recruits" + f" / {stock.head_start}" * (stock.head_start != "1")}
    else:
        draft.lacking.add(place, f"an index with units {units} in this model", "it is left out")
        return None
    if q.link in (3, 5, 6):
        amount, name = keys["of"], draft.fleets[fleet]
        if units < _EFFORT:
            amount = "mean_numbers" if amount.startswith("mean") else "numbers"
            weight = keys.pop("weight") or "weight" if units else None
            selectivity = keys.pop("selectivity")
            amount = _total(observer, amount, times(weight, selectivity and str(selectivity)))
        if q.link != 3:
            amount += f" + {constant(draft, f'{name}_q_offset', q.lines[1])}"
        if q.link != 5:
            amount = f"({amount}) ** (1 + {constant(draft, f'{name}_q_power', q.lines[-1])})"
        keys["of"] = amount
    return keys


def _total(observer: Observer, fish: str, factor: str) -> str:
    text = times(fish, factor)
    text = f"sum({text}, length)" if observer.draft.has_lengths else text
    return f"sum(sum({text}, age), state)" if observer.draft.kinds[1:] else f"sum({text}, age)"


def _catchability(observer: Observer, fleet: int) -> str:
    draft, name = observer.draft, observer.draft.fleets[fleet]
    q = draft.control.catchability[fleet]
    if q.link in (2, 4):
        if draft.control.catchability[q.other].lines[0].varies:
            draft.lacking.add(q.place, "a mirror of a Q that varies", "it follows the changes too")
        scale = (
            f"exp({constant(draft, f'{name}_log_q_ratio', q.lines[1])})" if q.link == 4 else None
        )
        return times(_catchability(observer, q.other), scale)
    if draft.data.index_series[fleet].error == _NORMAL:
        return by_year(draft, f"{name}_q", q.lines[0])
    if q.floats:
        if q.unbiased and any(map(draft.estimates, q.extra_sd)):
            feature = "the bias adjustment of a floating Q whose extra sd is estimated"
            draft.lacking.add(q.place, feature, "Q is estimated without it")
        elif q.unbiased:
            draft.warnings.append(
                f"{q.place}: this floating Q becomes a parameter, without its bias adjustment, so "
                "a fit gives a slightly lower Q."
            )
        return f"exp({constant(draft, f'{name}_log_q', q.lines[0], 'normal(0, 10)')})"
    if draft.data.index_series[fleet].units == _DEPLETION:
        q.lines[0].phase = -1  # Stock Synthesis never estimates it.
    return (
        "1"
        if is_fixed_at(draft, q.lines[0], 0)
        else f"exp({by_year(draft, f'{name}_log_q', q.lines[0])})"
    )


def discards(observer: Observer) -> None:
    draft, data = observer.draft, observer.draft.data
    given = [sample for sample in data.discards if sample.row.values[0] >= 0]
    data.unused["with a negative value"] += len(data.discards) - len(given)
    fished = []
    for sample in given:
        known = sample.fleet in data.discard_series and observer.fleets.retention(sample.fleet)
        sample.row.require(bool(known), "these discards need units, and a fleet with retention.")
        if data.caught(sample.fleet, sample.year, observer.when(sample).step):
            fished.append(sample)
        else:
            draft.lacking.add(sample.row.place, "discards without a catch", "they are left out")
    for group in observer.groups("Discard", fished, seasonal=True):
        place, units, error = data.discard_series[group.fleet]
        if error == -3:
            draft.lacking.add(place, "truncated normal errors of discards", "they are normal")
        logs, freedom = error == -2, error if error > 0 else None
        measured = _measured(observer, group, error != _NORMAL)
        rows = [(value, own if error in (-1, -2) else own * value) for value, own in measured]
        numbers = units == 3 or data.fleets[group.fleet].in_numbers
        thrown, kept = ("discards", "catch") if numbers else ("discard_biomass", "catch_biomass")
        keys = {
            "of": f"{thrown} / ({thrown} + {kept})" if units == 2 else thrown,
            "fleets": draft.fleets[group.fleet],
            **_likelihood(logs, freedom),
        }
        omitted = sum(
            observer.spread_constant(sd, freedom) + (math.log(v) if logs else 0) for v, sd in rows
        )
        observer.add(group, "discards", ["discards", "sd"], [[row] for row in rows], keys, omitted)


def mean_sizes(observer: Observer) -> None:
    data = observer.draft.data

    def kind(sample: Sample) -> tuple[int, str]:
        return part_of(sample, 0), ("length", "weight")[sample.row.whole(1, "the type", (1, 2)) - 1]

    for group in observer.groups("Mean_body_wt", data.mean_sizes, kind):
        part, size = kind(group.samples[0])
        rows = [(value, cv * value) for value, cv in _measured(observer, group, True, 2)]
        average = size if size == "length" else weight_at_length(observer.draft)
        keys = (
            observer.fish(group, part)
            | {"average": average}
            | _likelihood(False, data.mean_size_freedom)
        )
        omitted = sum(observer.spread_constant(sd, data.mean_size_freedom) for _, sd in rows)
        observer.add(
            group,
            f"{part_name(part)}mean_{size}",
            ["mean", "sd"],
            [[r] for r in rows],
            keys,
            omitted,
        )


def catches(observer: Observer) -> None:
    """Those that are fitted and not taken exactly: the first equilibrium's, and where F is free."""
    draft, data = observer.draft, observer.draft.data
    found: dict[str, list[Sample]] = {"Equil_catch": [], "Catch": []}
    for (fleet, year, season), values in data.catch.items():
        before = year == EQUILIBRIUM
        if (
            values[0]
            and data.fleets[fleet].kind != BYCATCH
            and (before or fleet in draft.control.fishing.estimated)
        ):
            row = Row(data.fleets[fleet].place, values)
            row.require(values[1] > 0, "each fitted catch of this fleet needs an error above 0.")
            month = 1 + 12 * (data.starts[season - 1] + data.shares[season - 1] / 2)
            sample = Sample(data.years[0] if before else year, month, fleet, row)
            found["Equil_catch" if before else "Catch"].append(sample)
    for component, samples in found.items():
        for group in observer.groups(component, samples, seasonal=True):
            numbers = data.fleets[group.fleet].in_numbers
            of, name = "catch" if numbers else "catch_biomass", "fitted_catch"
            if component == "Equil_catch":
                of, name = f"start_{of}", "start_catch"
                if observer.fleets.retention(group.fleet):
                    of += " + start_dead_discards" if numbers else " + start_dead_discard_biomass"
            rows = [
                (s.row.values[0], float(term(_CATCH_DAMPING * s.row.values[1])))
                for s in group.samples
            ]
            keys = {
                "of": of,
                "fleets": draft.fleets[group.fleet],
                "catchability": observer.fleets.multiplier(group.fleet),
            }
            omitted = sum(math.log(value) + math.log(sd) + LOG_ROOT_2_PI for value, sd in rows)
            observer.add(group, name, ["catch", "sd"], [[row] for row in rows], keys, omitted)
