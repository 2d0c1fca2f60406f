"""The words of a report."""

import math
from typing import NamedTuple

import pandas as pd

from spatial_stock.report.data.fitted import HypothesisData
from spatial_stock.report.data.report_data import ReportData
from spatial_stock.results.advice import point_text, risk_in_context
from spatial_stock.results.result import Result
from spatial_stock.results.summary import Summary
from spatial_stock.results.wording import counted, number_text, probability_text

_MOST_LISTED = 6


class Opening(NamedTuple):
    question: str
    answer: str


def description_of(fitted: HypothesisData) -> str:
    space, model = fitted.space, fitted.model
    homes = {stock: {n.area: 0 for n in space.nodes if n.stock == stock} for stock in space.stocks}
    stocks = [
        f"{stock} lives in {_listed(list(areas), 'area')}" if space.areas[1:] else stock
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
        f"It follows ages {space.ages[0]} to {space.ages[-1]}{'+' * space.plus_group} from "
        f"{space.years[0]} to {space.years[-1]}, in {steps} a year.",
        f"It has {counted(len(stocks), 'stock')}"
        + (f": {'; '.join(stocks)}." if len(stocks) <= _MOST_LISTED else "."),
        f"Fish may move along {counted(len(links), 'route')}." if links else "No fish move.",
        f"A fish is in one of these states: {', '.join(space.states)}." * bool(space.states),
        f"It is fished by {counted(len(space.fleets), 'fleet')}." * bool(space.fleets),
        f"It estimates {counted(len(model.parameters.names), 'value')}"
        + (f", and its data are {_listed(observed, 'table')}." if observed else ", with no data."),
    ]
    return " ".join(filter(None, sentences))


def _listed(names: list[str], noun: str) -> str:
    if len(names) > _MOST_LISTED:
        return counted(len(names), noun)
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def opening_of(result: Result, data: ReportData) -> Opening:
    summary, command = result.summary, result.summary["command"]
    subject = summary.get("title") or summary.get("name")
    names = _listed([each.name for each in data.hypotheses], "assessment")
    match command:
        case "compare":
            rivals = [each["name"] for each in summary["hypotheses"]]
            question = f"Which hypothesis do the data favour: {' or '.join(rivals)}?"
            if len(rivals) > 3:
                question = f"Which of {len(rivals)} hypotheses do the data favour?"
            return Opening(question, summary["verdict"])
        case "power":
            return Opening("Could such data tell the hypotheses apart?", summary["verdict"])
        case "diagnose":
            return Opening(f"{subject}: can the fit be trusted?", summary["verdict"])
        case "robustness" if "winners" in summary:
            return Opening(f"{subject}: does the winner change?", summary["verdict"])
        case "robustness":
            return Opening(f"{subject}: do the assumptions matter?", _range_of_variants(result))
        case "check":
            values = counted(summary["estimated"], "value")
            answer = f"The hypothesis is valid, with {values} to estimate. Nothing is fitted yet."
            return Opening(f"{subject}: what does it assume?", answer)
        case "reference-points":
            return Opening(f"{names}: what is the state of the stock?", _depletion(summary))
        case "advise":
            return Opening(
                f"{names}: what may be caught in {summary['advice_year']}?", _options(summary)
            )
        case "project" | "tune":
            answer = _future(summary, result.tables["statistics"])
            return Opening(f"{names}: what may be caught, and at what risk?", answer)
        case "survey-bias":
            answer = f"The ranges of error give the prior {summary['prior']}."
            return Opening("How biased is the survey?", answer)
    return Opening(f"{subject}: how large is the stock?", _last_biomass(data))


def _last_biomass(data: ReportData) -> str:
    (fitted,) = data.hypotheses
    assert fitted.result is not None
    summary = fitted.result.summary
    year, last = list(summary["spawning_biomass"].items())[-1]
    basis = {"sample": "At the posterior median", "fit": "At the posterior mode"}.get(
        summary["command"], "At the given values"
    )
    unit = fitted.hypothesis.file.units.biomass or "in the model's units"
    text = f"{basis}, the spawning biomass in {year} is {number_text(last, ',.4g')} {unit}"
    if summary["command"] == "sample":
        rows = fitted.saved("derived")
        row = rows[rows["quantity"] == "spawning_biomass"].iloc[-1]
        ends = (number_text(row[key], ",.4g") for key in ("low", "high"))
        text += f", with a 90% interval from {' to '.join(ends)}"
    return f"{text}."


def _range_of_variants(result: Result) -> str:
    fits = getattr(result, "fits", {})
    series = {name: fit.summary["spawning_biomass"] for name, fit in fits.items()}
    shared = set.intersection(*map(set, series.values())) if series else set()
    if not shared:
        return "The fits have no year in common."
    year = max(shared, key=int)
    known = {name: own[year] for name, own in series.items() if own[year] is not None}
    ends = (pick(known, key=known.__getitem__) for pick in (min, max))
    words = " to ".join(f"{number_text(known[name], ',.4g')} ({name})" for name in ends)
    return f"Over {counted(len(fits), 'fit')}, the spawning biomass in {year} runs from {words}."


def _depletion(summary: Summary) -> str:
    return " ".join(
        f"Under {each['name']}, the spawning biomass in {each['year']} is "
        f"{number_text(next(iter(each['reference_points'].values())).get('depletion'), '.0%')} "
        "of its unfished level."
        for each in summary["assessments"][:_MOST_LISTED]
    )


def _options(summary: Summary) -> str:
    shown = [own for own in summary["options"] if own["name"] in ("recent F", "f_spr_40", "rule")]
    sentences = [
        f"At {point_text(own['name'])}, the catch is {number_text(own['catch'], ',.4g')} and the "
        f"risk is {statistic_text('risk', own['risk'], summary['runs'])}"
        f"{risk_in_context(summary, own['worst'])}."
        for own in shown
    ]
    others = len(summary["assessments"]) > 1 and f"That is under {summary['hypothesis']}."
    return " ".join([*sentences, summary.get("structure_verdict") or others or ""]).strip()


def _future(summary: Summary, statistics: pd.DataFrame) -> str:
    wholes = set(statistics["part"][statistics["scope"] == "total"])
    controls = [f"{name} = {value:.4g}" for name, value in summary.get("controls", {}).items()]
    latest = {each["procedure"]: each for each in summary["projections"]}
    weighted = {e["procedure"]: e for e in summary["projections"] if e["hypothesis"] == "weighted"}
    sentences = [f"The tuned controls are {', '.join(controls)}."] if controls else []
    if len(summary["projections"]) > len(latest) and not weighted:
        return " ".join([*sentences, "That depends on the hypothesis: see the decision tables."])
    for procedure, entry in list((weighted or latest).items())[:3]:
        outcomes = (
            f"{'' if part == 'total' else f'for {part} '}the mean catch is "
            f"{number_text(own['mean_catch'], ',.4g')} and the risk is "
            f"{statistic_text('risk', own['risk'], summary['runs'])}"
            for part, own in entry["statistics"].items()
            if part in wholes
        )
        context = risk_in_context(entry, entry.get("worst", {}).get("risk"))
        sentences.append(f"Under {procedure}, {'; '.join(outcomes)}{context}.")
    return " ".join(sentences)


def statistic_text(statistic: str, value: float | None, runs: int) -> str:
    """A risk estimates a probability, which is never 0 or 1."""
    if statistic != "risk" or value is None:
        return number_text(value, ",.4g")
    least = 1 / max(runs, 2)
    if value < least * (1 - 1e-9):
        return f"< {least:.2g}"
    return (
        f"> {1 - least:.6g}"
        if value > 1 - least * (1 - 1e-9)
        else probability_text(math.log(value))
    )
