"""What a comparison means, in three or four sentences."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from spatial_stock.comparison.criteria import DECISIVE, FEWEST_YEARS, ranking
from spatial_stock.results.summary import Summary
from spatial_stock.results.wording import counted, error_text, number_text, probability_text

if TYPE_CHECKING:
    import pandas as pd

# The bands of Kass and Raftery (1995), as log Bayes factors.
STRENGTHS = ((5.0, "very strongly "), (3.0, "strongly "), (1.0, "moderately "))
MISFIT_HEADERS = ("Hypothesis", "Does not fit", "Checks failed")
WEIGHT_HEADERS = ("Extra error, in every hypothesis", "Likelihood", "Prior", "In the leader")
PREDICTIVE_HEADERS = ("Predicting an unseen year", "Score", "Behind the best by", "Stacking weight")
ALARM = "Do not rely on this: the sampling failed its own checks."
UNTIL_PASSED = "The question is not decided until it passes them."
_MOST_NAMED = 6


def verdict_on(summary: Summary, tables: Mapping[str, pd.DataFrame]) -> str:
    entries = summary["hypotheses"]
    best, second = (entries[at] for at in ranking(entries)[:2])
    if summary["approximate"]:
        return _of_a_screen(best, second, entries)
    sentences = [_lead(summary, best, second), _fit(summary, best, second)]
    if not best["fits"]:
        sentences.reverse()
    if any(entry["failed_checks"] for entry in entries):
        return " ".join([ALARM, *sentences, UNTIL_PASSED])
    origin = _origin(summary, second, tables)
    return " ".join(filter(None, [*sentences, origin, conclusion(summary, best)]))


def chance_text(probability: float) -> str:
    """To the two figures that Monte Carlo error leaves."""
    if 0.01 <= probability <= 0.99:
        return f"{probability:.2f}"
    return "above 0.99" if probability > 0.99 else "below 0.01"


def bagged_text(probability: float | None) -> str:
    """To the figures that the resamples can give."""
    if probability is None or math.isnan(probability):
        return "-"
    return (
        "> 0.999"
        if probability > 0.999
        else "< 0.001"
        if probability < 0.001
        else f"{probability:.3f}"
    )


def influential_rows(points: pd.DataFrame) -> list[list[str]]:
    return [
        [
            name,
            number_text(row.lead, "+z.1f"),
            "roughly " * _is_rough(row) + number_text(row.lead_without, "z.1f"),
        ]
        for name, row in zip(_observations(points), points.itertuples(), strict=True)
    ]


def _is_rough(point: Any) -> bool:
    return bool(not point.reliable or point.pareto_k >= 0.5)


def misfit_rows(checks: pd.DataFrame) -> list[list[str]]:
    failed = checks[~checks["passed"].astype(bool)].groupby(["name", "source"], sort=False)
    return [[*names, ", ".join(dict.fromkeys(own["test"]))] for names, own in failed]


def weight_rows(summary: Summary) -> list[list[str]]:
    """The parameters that `--estimate-weights` added."""
    values = summary["hypotheses"][ranking(summary["hypotheses"])[0]]["values"]
    return [
        [
            name := each["parameter"],
            each["likelihood"],
            each["prior"],
            number_text(values[name], ".2g"),
        ]
        for each in summary.get("estimated_weights") or ()
    ]


def predictive_rows(summary: Summary) -> list[list[str]]:
    scored = [entry for entry in summary["hypotheses"] if "predictive_score" in entry]
    return [
        [
            entry["name"],
            number_text(entry["predictive_score"], ".1f"),
            f"{-gap:.1f} +/- {error_text(entry['predictive_difference_se'], 1)}"
            if (gap := entry["predictive_difference"])
            else "-",
            number_text(entry["stacking_weight"], ".2f"),
        ]
        for entry in scored
    ]


def _observations(points: pd.DataFrame) -> list[str]:
    """A list of several areas is left out, unless two observations would then read alike."""
    whole = [f"{row.source} ({row.label})" for row in points.itertuples()]
    short = [re.sub(r", area [^,]*;[^,]*(?=,|\)$)", "", text) for text in whole]
    return short if len(set(short)) == len(short) else whole


def _of_a_screen(best: Summary, second: Summary, entries: list[Summary]) -> str:
    gap = best["log_evidence"] - second["log_evidence"]
    doubted = sum(not entry["confirmed"] for entry in entries)
    return (
        f"This ranking is approximate. By the Laplace approximation, {best['name']} leads "
        f"{second['name']} by about {gap:.1f} in log evidence."
        + f" For {doubted} of the {len(entries)} hypotheses it may be out by more than 1."
        * bool(doubted)
    )


def _fit(summary: Summary, best: Summary, second: Summary) -> str:
    fitting = [entry["name"] for entry in summary["hypotheses"] if entry["fits"]]
    sources = joined(best["does_not_fit"], "or")
    if not summary["years_with_data"]:
        return "There are no observations to check them against."
    if not fitting:
        return f"No hypothesis fits the data: the leader, {best['name']}, does not fit {sources}."
    if not best["fits"]:
        return (
            f"The leader, {best['name']}, does not fit {sources}, although "
            f"{joined(fitting, 'and')} fit{'s' * (len(fitting) == 1)} every source of data."
        )
    if second["fits"]:
        everyone = "Both" if len(fitting) == 2 else "All"
        who = everyone if len(fitting) == len(summary["hypotheses"]) else joined(fitting, "and")
        return f"{who} fit every source of data{', and the rest do not' * (who != everyone)}."
    return (
        f"The leader, {best['name']}, fits every source of data, and {second['name']} does not fit "
        f"{joined(second['does_not_fit'], 'or')}."
    )


def _lead(summary: Summary, best: Summary, second: Summary) -> str:
    entries, gap, ends = (
        summary[k] for k in ("hypotheses", "log_bayes_factor", "log_bayes_factor_range")
    )
    error = _error(summary)
    rival = second["name"] if len(entries) == 2 else f"the next best, {second['name']}"
    if gap < STRENGTHS[-1][0]:
        claim = f"The data barely tell {best['name']} from {rival}"
    elif gap < 2 * error:
        claim = f"There are too few draws to tell {best['name']} from {rival}"
    elif summary["decided"]:
        strength = next((words for least, words in STRENGTHS if summary["least_lead"] >= least), "")
        claim = f"The data {strength}favour {best['name']} over {rival}"
    else:
        claim = f"These years' data favour {best['name']} over {rival}"
    figure = f"{gap:.1f}" + f" +/- {error_text(error, 1)}" * (error > 0.1)
    if ends:
        figure += f", and other years would put it between {ends[0]:z.1f} and {ends[1]:z.1f}"
    leader = max(entries, key=lambda entry: (entry["log_probability"], entry is best))
    odds = "equal" if len({entry["prior_probability"] for entry in entries}) == 1 else "your"
    reversal = f"the probability of {leader['name']}, which they put first,"
    whose = "its probability" if leader is best else reversal
    plain, bagged = (
        text.replace(">", "above").replace("<", "below")
        for text in (
            probability_text(leader["log_probability"]),
            bagged_text(leader["bagged_probability"]),
        )
    )
    return (
        f"{claim}: the log Bayes factor is {figure}; with {odds} prior odds, {whose} is {plain} if "
        f"one of these hypotheses is true{f', and {bagged} over resampled years' * bool(ends)}."
    )


def _error(summary: Summary) -> float:
    """The Monte Carlo error of the log Bayes factor."""
    entries = summary["hypotheses"]
    errors = (entries[at]["log_evidence_se"] for at in ranking(entries)[:2])
    return math.hypot(*(math.inf if each is None else each for each in errors))


def _origin(summary: Summary, second: Summary, tables: Mapping[str, pd.DataFrame]) -> str:
    parts, points = tables["evidence_parts"], tables["influential"]
    if points.empty or summary["log_bayes_factor"] < 0.05:
        return ""
    parts = parts[parts["name"] == second["name"]]
    part, point = parts.loc[parts["lead_of_best"].idxmax()], points.iloc[0]
    cause = {
        "data": f"the fit to {part['part']}",
        "penalty": "catch that its rival could not yield",
        "complexity": "its rival's greater complexity",
    }[part["kind"]]
    without = format(point["lead_without"], "z.0f" if _is_rough(point) else "z.1f")
    effect = f"without which the lead would be {'about ' * _is_rough(point)}{without}"
    if not point["reliable"]:
        effect = f"which gives {point['lead']:+z.1f} of it"
    return (
        f"The largest part of the lead is {cause}, and the observation that matters most is "
        f"{_observations(points)[0]}, {effect}."
    )


def conclusion(summary: Summary, best: Summary) -> str:
    if summary["decided"]:
        return "The question is decided among these hypotheses."
    if not best["fits"]:
        step = "run `diagnose` on the leader to see what the model lacks"
        if summary.get("estimated_weights") is None:
            step = f"compare again with --estimate-weights, and {step}"
        return (
            f"The question is not decided, because misfit may be counted as evidence: next, {step}."
        )
    if (years := summary["years_with_data"]) < FEWEST_YEARS:
        return (
            f"The question is not decided: the data cover {counted(years, 'year')}, and it takes "
            f"{FEWEST_YEARS} to tell what other years would say."
        )
    if summary["least_lead"] is None or 1 <= summary["log_bayes_factor"] < 2 * _error(summary):
        return "The question is not decided: ask for more draws with --draws."
    if max(map(abs, summary["log_bayes_factor_range"])) < 0.1:
        return "The question is not decided: these data cannot tell the two best apart in any year."
    reason = "other years could put a rival ahead"
    if summary["least_lead"] > 0:
        reason = f"the bagged probability of {best['name']} is below {DECISIVE}"
    return (
        f"The question is not decided, because {reason}: `power` shows what data would settle it."
    )


def joined(names: Sequence[Any], word: str) -> str:
    if len(names) > _MOST_NAMED:
        names = [*names[: _MOST_NAMED - 1], f"{len(names) - _MOST_NAMED + 1} others"]
    return f" {word} ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
