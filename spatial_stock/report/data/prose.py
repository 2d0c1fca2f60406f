"""The words and numbers of a report."""

import math
from collections.abc import Sequence

from spatial_stock.report.data.fitted import HypothesisData
from spatial_stock.results.wording import counted, number_text, probability_text

_MOST_LISTED = 6


def description_of(fitted: HypothesisData) -> str:
    space, model = fitted.space, fitted.model
    homes = {stock: {n.area: 0 for n in space.nodes if n.stock == stock} for stock in space.stocks}
    stocks = [
        f"{stock} lives in {listed(list(areas), 'area')}" if space.areas[1:] else stock
        for stock, areas in homes.items()
    ]
    links = {
        (space.nodes[origin].area, space.nodes[to].area)
        for rule in fitted.hypothesis.rules[1]
        for origin, to in rule.pairs
        if origin != to
    }
    observed = [each.name for each in model.observations]
    steps = counted(len(space.step_lengths), "step")
    sentences = [
        f"The model follows ages {space.ages[0]} to {space.ages[-1]}{'+' * space.plus_group} from "
        f"{space.years[0]} to {space.years[-1]}, in {steps} a year.",
        f"It has {counted(len(stocks), 'stock')}"
        + (f": {'; '.join(stocks)}." if len(stocks) <= _MOST_LISTED else "."),
        f"Fish may move along {counted(len(links), 'route')}." if links else "No fish move.",
        f"A fish is in one of these states: {', '.join(space.states)}." * bool(space.states),
        f"It is fished by {counted(len(space.fleets), 'fleet')}." * bool(space.fleets),
        f"It has {counted(len(model.parameters.names), 'value')} to estimate"
        + (f", and its data are {listed(observed, 'table')}." if observed else ", with no data."),
    ]
    return " ".join(filter(None, sentences))


def listed(names: Sequence[str], noun: str, most: int = _MOST_LISTED) -> str:
    if len(names) > most:
        return counted(len(names), noun)
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def figure_text(value: float | None) -> str:
    """To four significant figures, which is as many as any estimate here deserves."""
    return number_text(value, ",.4g" if value is None or abs(value) < 9999 else ",.5g")


def headline_text(value: float) -> str:
    """A ratio or a rate is read at a glance, and takes fewer figures."""
    return (
        number_text(value, "#.2g" if abs(value) < 1 else "#.3g")
        if 0 < abs(value) < 10
        else figure_text(value)
    )


def estimate_text(value: float, low: float = math.nan, high: float = math.nan) -> str:
    """With its interval, if it has one that shows."""
    text = figure_text(value)
    if not high > low or (ends := (figure_text(low), figure_text(high))) == (text, text):
        return text
    return f"{text} ({ends[0]} to {ends[1]})"


def interval_text(low: float, high: float) -> str:
    """As a clause to add, if there is an interval that shows."""
    ends = dict.fromkeys(map(headline_text, (low, high)))
    return f"; 90% interval {' to '.join(ends)}" if len(ends) > 1 else ""


def amount_text(value: float, unit: str) -> str:
    return f"{figure_text(value)} {'units' if unit.endswith(('s units', 'own unit')) else unit}"


def risk_text(risk: float | None, runs: int) -> str:
    """A share of runs estimates a probability, which is never 0 or 1."""
    if risk is None or math.isnan(risk):
        return "-"
    least = 1 / max(runs, 2)
    digits = math.ceil(-math.log10(least) - 1e-9)
    bound = math.ceil(least * 10**digits - 1e-9) / 10**digits
    unseen = min(least, 0.001) * (1 - 1e-9)
    if risk < unseen:
        return f"< {bound:.{digits}f}"
    if risk > 1 - unseen:
        return f"> {1 - bound:.{digits}f}"
    return f"{risk:.{3 if 0.001 <= risk <= 0.999 else 6}f}"


def chance_text(probability: float) -> str:
    return probability_text(math.log(probability)) if probability > 0 else "< 1e-300"


def span_text(first: int, last: int) -> str:
    return f"{first}" if first == last else f"{first}-{last}"
