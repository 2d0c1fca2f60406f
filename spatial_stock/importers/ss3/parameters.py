"""A line of the control file as a parameter with a prior, and as a quantity by year."""

from __future__ import annotations

import math
from typing import Any

from spatial_stock.faults import refusal
from spatial_stock.importers.ss3.draft import Draft, term
from spatial_stock.importers.ss3.files.lines import Line
from spatial_stock.importers.writing import Noted, number, ours, span

_PRIORS, _DEVIATIONS = 11, 12
"""The codes of their lambdas."""


def constant(draft: Draft, name: str, line: Line, prior: str | None = None) -> str:
    """The name of its base value. With `prior`, it is estimated even if the line is not."""
    if line in draft.names:
        return draft.names[line]
    name = draft.names[line] = draft.free(name)
    if prior is None and not draft.estimates(line):
        draft.parameters[name] = {"value": line.value}
        return name
    if prior is None and not line.low <= line.value <= line.high:
        raise refusal(
            line.place,
            f"the value {line.value:g} of this parameter is outside its bounds. Widen them, and "
            "check that the parameter file is this model's.",
        )
    draft.values[name], start = line.value, float(f"{line.value:.6g}")
    initial = {"initial": start} if prior or line.low < start < line.high else {}
    weight = draft.weight_of(_PRIORS)
    if line.prior and weight:
        draft.parameters[name] = _prior(line, weight) | initial
        if weight != 1 and line.prior in (1, 2, 5):
            draft.lacking.add(line.place, "a lambda on beta and gamma priors", "it is taken as 1")
    else:
        draft.parameters[name] = ours(prior or _call("uniform", line.low, line.high), **initial)
    return name


def _call(family: str, *arguments: float) -> str:
    return f"{family}({', '.join(number(float(f'{each:.10g}')) for each in arguments)})"


def _prior(line: Line, weight: float) -> dict[str, Any]:
    """The density that Stock Synthesis's penalty amounts to."""
    low, high, mean, sd = line.low, line.high, line.prior_mean, line.prior_sd
    wrong = refusal(
        line.place, f"a prior of type {line.prior} cannot have this mean, sd and bounds. Mend them."
    )
    if sd < 1e-50 and (line.prior != 1 or sd < 0):
        raise wrong
    if line.prior == 1:
        return {"prior": _call("scaled_beta", 1 + sd, 1 + sd, low, high)}
    if line.prior == 2:
        share, size = (mean - low) / (high - low), (mean - low) * (high - mean) / sd**2 - 1
        if size <= 0:
            raise wrong
        return {"prior": _call("scaled_beta", size * share, size * (1 - share), low, high)}
    bounds, wider = {"lower": low, "upper": high}, sd / math.sqrt(weight)
    if line.prior == 6:
        return {"prior": _call("normal", mean, wider), **bounds}
    if line.prior == 5:
        if mean <= 0:
            raise wrong
        return {"prior": _call("gamma", (mean / sd) ** 2, mean / sd**2), **bounds}
    # Its lognormal penalties lack the factor 1 / x, which moves the median up by exp(sd**2).
    log_median = mean + wider**2 - (line.prior == 4) * sd**2 / 2
    if low < 0 or abs(log_median) > 200:
        raise wrong
    return {"prior": _call("lognormal", math.exp(log_median), wider), **bounds}


def code(draft: Draft, line: Line) -> float:
    """The value of a line that is a setting rather than a parameter."""
    if line.varies:
        draft.lacking.add(line.place, "a setting that varies by year", "its base value is used")
    return line.value


def is_fixed_at(draft: Draft, line: Line, value: float) -> bool:
    return line.value == value and not draft.estimates(line) and not line.varies


def by_year(draft: Draft, name: str, line: Line, prior: str | None = None) -> str:
    """The name of its value in each year: after blocks or a trend, a covariate, and deviations."""
    found = name = constant(draft, name, line, prior)
    years = draft.data.years
    cases = [
        {"years": _years(range(max(own.start, years[0]), own.stop), years), "value": value}
        for own, value in _blocks(draft, name, line, years)
    ]
    if cases:
        found = draft.quantity(f"{name}_in_blocks", [{"value": name}, *cases])
    if line.trend:
        found = draft.quantity(f"{name}_with_trend", _trend(draft, name, line))
    if line.effects and line.variation.environment < 0:
        draft.lacking.add(line.place, "density-dependent parameters", "they keep their base values")
    elif line.effects:
        found = draft.quantity(f"{name}_with_covariate", _effect(draft, name, found, line))
    if line.deviations:
        found = _with_deviations(draft, name, found, line)
    return found


def before_the_start(draft: Draft, name: str, line: Line) -> str:
    """Its value in the year of the starting equilibrium."""
    name, year = constant(draft, name, line), draft.data.years[0] - 1
    rows = draft.data.environment.get(line.variation.environment % 100, [])
    if any(row.values[0] == year and row.values[2] for row in rows):
        draft.lacking.add(line.place, "a covariate of the first equilibrium", "it has no effect")
    return [name, *(value for _, value in _blocks(draft, name, line, range(year, year + 1)))][-1]


def _years(own: range, years: range) -> str | int:
    return f"{own[0]}+" if own[-1] == years[-1] else span(own)


def _blocks(draft: Draft, name: str, line: Line, years: range) -> list[tuple[range, str]]:
    """Those that reach into the years."""
    found, form = [], line.variation.block_form
    for at, (own, _) in enumerate(line.blocks):
        if max(own.start, years.start) < min(own.stop, years.stop):
            parts = line.blocks[(0 if form == 3 else at) : at + 1]
            own_terms = " + ".join(
                constant(draft, f"{name}_{ys.start}", each) for ys, each in parts
            )
            forms = {0: f"{name} * exp({own_terms})", 2: own_terms}
            found.append((own, forms.get(form, f"{name} + {own_terms}")))
    return found


def _trend(draft: Draft, name: str, line: Line) -> str:
    end, middle, width = (
        constant(draft, f"{name}_trend_{part}", each)
        for part, each in zip(("end", "middle", "width"), line.trend, strict=True)
    )
    first, last, extent = draft.data.years[0], draft.data.years[-1], term(line.high - line.low)
    if line.variation.pattern == -1:
        end = _within_bounds(line, name, f"2 * {end}")
        middle = f"{first} + {last - first} * logistic(log(2) + 2 * {middle})"
    elif line.variation.pattern == -3:
        end = f"{term(line.low)} + {extent} * {end}"
        middle = f"{first} + {last - first} * {middle}"
    if line.variation.pattern in (-1, -3):
        end, middle = draft.quantity(f"{name}_end", end), draft.quantity(f"{name}_mid_year", middle)
    now, start, finish = (
        f"normal_cdf(({year} - {middle}) / {width})" for year in (f"min(year, {last})", first, last)
    )
    return f"{name} + ({end} - {name}) * ({now} - {start}) / ({finish} - {start})"


def _within_bounds(line: Line, value: str, change: str) -> str:
    low, high = term(line.low), term(line.high)
    odds = f"({value} - {low} + 1e-7) / ({high} - {value} + 1e-7)"
    return f"{low} + {term(line.high - line.low)} * logistic(log({odds}) + {change})"


def _effect(draft: Draft, name: str, value: str, line: Line) -> str:
    form, variable = divmod(line.variation.environment, 100)
    rows = draft.data.environment[variable]
    for row in (row for row in rows if row.values[0] < 0):
        draft.lacking.add(row.place, "centring a covariate", "its values are used as they are")
    given = {int(row.values[0]): row.values[2] for row in rows}
    cells = {(year,): given.get(year, 0.0) for year in draft.data.years}
    covariate = draft.lookup(f"covariate_{variable}", ["year"], cells)
    slope = constant(draft, f"{name}_effect", line.effects[-1])
    if form == 4:
        middle = constant(draft, f"{name}_effect_middle", line.effects[0])
        return f"{value} * 2 * logistic({covariate}, {middle}, {slope})"
    return _changed(line, value, f"{slope} * {covariate}", form)


def _changed(line: Line, value: str, change: str, form: int) -> str:
    if form == 3:
        return _within_bounds(line, value, change)
    return f"{value} * exp({change})" if form == 1 else f"{value} + {change}"


def _with_deviations(draft: Draft, name: str, value: str, line: Line) -> str:
    (style, link), (sd, rho) = divmod(line.variation.link, 10), line.spread
    own, years = range(min(line.deviations), max(line.deviations) + 1), draft.data.years
    if (link > 3 or style == 1) and not is_fixed_at(draft, rho, 0):
        draft.lacking.add(line.place, "autocorrelated deviations", "they are independent")
    weight = draft.weight_of(_DEVIATIONS)
    if link == 6 or not weight or (style == 1 and draft.estimates(sd)):
        feature = "deviations whose penalty is not standard normal"
        draft.lacking.add(line.place, feature, "they get that prior")
    if 0 < line.variation.phase <= draft.last_phase:
        if (steps := f"{name}_deviation") not in draft.parameters:
            prior = _call("normal", 0, 1 / math.sqrt(weight or 1))
            entry = {"prior": prior, "by": ["year"], "years": span(own)}
            draft.parameters[steps] = Noted(entry, "In units of their sd.")
            draft.values[steps] = line.deviations
    elif any(line.deviations.values()):
        cells = {(year,): each for year, each in line.deviations.items()}
        steps = draft.lookup(f"{name}_deviation", ["year"], cells)
    else:
        return value
    steps = f"cumulative({steps}, years={span(own)})" if link == 3 else steps
    change = f"{constant(draft, f'{name}_sd', sd)} * {steps}"
    changed = _changed(line, value, change, {1: 1, 5: 3}.get(link, 2))
    cases = [{"value": value}, {"years": span(own), "value": changed}]
    if style == 2 and own[-1] < years[-1]:
        cases.append({"years": f"{own.stop}+", "value": f"at({changed}, year={own[-1]})"})
    return draft.quantity(f"{name}_by_year", cases)
