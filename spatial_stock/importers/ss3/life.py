"""Natural mortality, weight, maturity and fecundity."""

from __future__ import annotations

from typing import Any

from spatial_stock.importers.ss3.draft import FEMALE, Draft, broken_line, plain, term, times
from spatial_stock.importers.ss3.files.biology import LORENZEN
from spatial_stock.importers.ss3.files.weights import AT_START, FECUNDITY
from spatial_stock.importers.ss3.files.words import Row
from spatial_stock.importers.ss3.growth import Growth, birth, trait
from spatial_stock.importers.ss3.parameters import constant, is_fixed_at


def natural_mortality(draft: Draft, growth: Growth | None) -> str:
    data, model = draft.data, draft.control.biology.mortality
    if model.code == 5:
        draft.lacking.add(model.place, "natural mortality that is linked to maturity", None)
    if model.code in (3, 4):
        text = _mortality_table(draft)
    elif model.code == 1:
        start = draft.by_season("season_start", data.starts)
        rates = [
            (age, trait(draft, f"mortality_{at + 1}", "natural mortality", at))
            for at, age in enumerate(model.settings)
        ]
        age = "age" + f" + {start}" * (start != "0") + f" - {birth(draft)}" * (birth(draft) != "0")
        text = broken_line(age, rates)
    else:
        text = trait(draft, "mortality", "natural mortality", 0)
    if growth and model.code in LORENZEN:
        step = f"{growth.longest} * (exp({growth.rate}) - 1)"
        shape = draft.quantity("lorenzen", f"log({growth.mean} / ({growth.mean} + {step}))")
        ages = [int(age) for age in model.settings]
        level = f"at({shape}, age={ages[0]}, step=1, elapsed={term(data.shares[0] / 2)})"
        if model.code == 6:
            level = f"mean({shape}, ages={ages[0]}-{ages[1]})"
        if model.code == 6 and len(data.months) > 1:
            feature = "Lorenzen mortality over a range of ages, with seasons"
            draft.lacking.add(model.place, feature, "each season is scaled by itself")
        text = f"{text} * {shape} / {level}"
    return text if data.year_length == 1 else f"({text}) * {term(data.year_length)}"


def _mortality_table(draft: Draft) -> str:
    model, patterns = draft.control.biology.mortality, draft.control.structure.patterns
    cells = {}
    for kind in draft.kinds:
        row = model.rows[(kind.sex - 1) * patterns + kind.pattern - 1]
        row.require(min(row.values) >= 0, "natural mortality cannot be negative.")
        rates, born = (*row.values, row.values[-1]), draft.moment(kind.month)
        for step, start in enumerate(draft.data.starts, 1):
            way = (start - born[1] + (step < born[0])) * (model.code == 4)
            for age in draft.ages:
                cells[kind.name, step, age] = rates[age] + way * (rates[age + 1] - rates[age])
    return draft.lookup("natural_mortality", ["state", "step", "age"], cells)


def given_weight(
    draft: Draft, name: str, fleet: int, seasons: list[int] | None = None
) -> str | None:
    """A table of one fleet's rows in wtatage.ss, if the model has that file."""
    if draft.weights is None:
        return None
    cells: dict[tuple, float] = {}
    for kind in (kind for kind in draft.kinds if fleet != FECUNDITY or kind.sex == FEMALE):
        for year in draft.data.years:
            for step in seasons or draft.data.seasons:
                row = draft.weights.of(fleet, year, step, kind.sex, kind.pattern, kind.timing)
                cells |= {(year, step, kind.name, age): row[age] for age in draft.ages}
    return draft.lookup(name, ["year", "step", "state", "age"], cells)


def weight_at_length(draft: Draft) -> str:
    scale, power = (trait(draft, f"weight_{name}", "weight", i) for i, name in enumerate("ab"))
    return f"{scale} * length ** {power}"


def weight_and_spawning(draft: Draft) -> dict[str, Any]:
    data, biology = draft.data, draft.control.biology
    if biology.sex_change.code:
        draft.lacking.add(biology.sex_change.place, "hermaphroditism", "no fish changes sex")
    for line in biology.seasonal:
        draft.lacking.add(line.place, "seasonal effects on biology", "all seasons are alike")
    step, elapsed = draft.moment(data.spawning_month)
    time = max(elapsed - data.starts[step - 1], 0) / data.shares[step - 1]
    if time >= 0.0001 and data.shares[step - 1] * data.year_length < 1:
        # Stock Synthesis then applies the year's rate for that share of a whole year.
        feature = "spawning after the start of a season that is shorter than a year"
        draft.lacking.add(data.place, feature, "spawners die only for the time that passes")
    weight = given_weight(draft, "weight", AT_START) or weight_at_length(draft)
    fecundity = given_weight(draft, "fecundity", FECUNDITY, [step])
    if fecundity is None and biology.maturity.code == 4:
        fecundity = _by_pattern(draft, "fecundity", "age", biology.maturity.rows)
    mature, youngest = ("1", 0) if fecundity else (_maturity(draft), biology.first_mature_age)
    if youngest == draft.lag == 0:
        if _young_spawn(draft, step):
            draft.lacking.add(biology.maturity.place, "fish that spawn at age 0", "they do not")
        youngest = 1
    if data.females_only:
        fraction = biology.shared["female fraction"][0]
        mature = times(mature, constant(draft, "female_fraction", fraction))
    states, ages = draft.states(lambda k: k.sex == FEMALE), f"{max(youngest, draft.ages[0])}+"
    return {
        "spawning_step": step if step > 1 else None,
        "spawning_time": float(f"{time:.12g}") if time >= 0.0001 else None,
        "weight": weight,
        "maturity": [{"value": 0}, {"states": states, "ages": ages, "value": plain(mature)}],
        "fecundity": _of_females(states, fecundity) if fecundity else _fecundity(draft),
    }


def _of_females(states: list[str] | None, value: str) -> Any:
    return [{"value": 0}, {"states": states, "value": value}] if states else value


def _young_spawn(draft: Draft, step: int) -> bool:
    females = [kind for kind in draft.kinds if kind.sex == FEMALE]
    if weights := draft.weights:
        cells = ((year, step, *kind[1:4]) for year in draft.data.years for kind in females)
        return any(weights.of(FECUNDITY, *cell)[0] for cell in cells)
    maturity = draft.control.biology.maturity
    return maturity.code not in (3, 4) or any(row.values[0] for row in maturity.rows)


def _by_pattern(draft: Draft, name: str, axis: str, rows: tuple[Row, ...]) -> str:
    for row in rows:
        row.require(min(row.values) >= 0, f"{name} cannot be negative.")
    labels = (
        {age: age for age in draft.ages} if axis == "age" else dict(enumerate(draft.data.classes))
    )
    cells = {
        (kind.name, label): rows[kind.pattern - 1].values[at]
        for kind in draft.kinds
        for at, label in labels.items()
    }
    return draft.lookup(name, ["state", axis], cells)


def _maturity(draft: Draft) -> str:
    model = draft.control.biology.maturity
    axis = "length" if model.code in (1, 6) else "age"
    if model.rows:
        return _by_pattern(draft, "maturity", axis, model.rows)
    middle, slope = (
        trait(draft, f"maturity_{name}", "maturity", i)
        for i, name in enumerate(("middle", "slope"))
    )
    return f"logistic({axis}, {middle}, -{slope})"


def _fecundity(draft: Draft) -> str | None:
    """None if it is the weight."""
    biology = draft.control.biology
    same = {1: (1, 0), 3: (1, 1), 5: (0, 1)}.get(biology.fecundity)
    pairs = [own["fecundity"] for own in biology.kinds.values() if "fecundity" in own]
    if same and all(
        is_fixed_at(draft, *each) for pair in pairs for each in zip(pair, same, strict=True)
    ):
        return None
    a, b = (trait(draft, f"fecundity_{name}", "fecundity", i) for i, name in enumerate("ab"))
    return {
        1: f"weight * ({a} + {b} * weight)",
        2: f"{a} * length ** {b}",
        3: f"{a} * weight ** {b}",
        4: f"max({a} + {b} * length, 0)",
        5: f"max({a} + {b} * weight, 0)",
    }[biology.fecundity]
