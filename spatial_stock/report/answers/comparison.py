"""The answer of `compare`: which hypothesis leads, how surely, and whether it fits."""

from collections.abc import Iterator
from operator import itemgetter

from spatial_stock.comparison.criteria import DECISIVE, FEWEST_YEARS, ranking
from spatial_stock.report.answers.answer import Answer, Doubt, Excerpt, Fact
from spatial_stock.report.charts.comparison import least_lead_over_priors
from spatial_stock.report.data.prose import listed
from spatial_stock.report.data.report_data import ReportData
from spatial_stock.report.tables.comparison import kinds, rivals
from spatial_stock.results.summary import Summary
from spatial_stock.results.verdict import bagged_text, chance_text, influential_rows
from spatial_stock.results.wording import counted, probability_text

_LARGE_PART = 1 / 3
"""Of a lead, for one observation to give."""
_GLANCES = Excerpt("evidence"), Excerpt("lead_by_year"), Excerpt("spawning_biomass")
_POWER = "Run `power` to see what data would settle it."


def comparison(data: ReportData) -> Answer:
    summary, entries = data.summary, data.summary["hypotheses"]
    best, second = (entries[at] for at in ranking(entries)[:2])
    question = f"Which of {len(entries)} hypotheses do the data favour?"
    if len(entries) == 2:
        question = f"Which do the data favour: {entries[0]['name']} or {entries[1]['name']}?"
    spatial = any(len(each.space.areas) > 1 for each in data.hypotheses)
    answer = Answer(
        question,
        _headline(summary, best, second),
        list(_facts(summary, best, second)),
        list(_doubts(data, best, second)),
        [Excerpt("graph", 2) if spatial else Excerpt("probabilities")],
        summary["verdict"],
        [rivals(data).at_most(6)],
        _GLANCES,
    )
    return _of_structures(data, answer) if "boundary_map" in summary else answer


def _headline(summary: Summary, best: Summary, second: Summary) -> str:
    name, entries = best["name"], summary["hypotheses"]
    if summary.get("approximate"):
        return f"{name} leads in an approximate screen"
    likeliest = max(entries, key=lambda entry: (entry["log_probability"], entry is best))
    claim = f"{'Hypothesis ' * name.isalpha()}{name} leads"
    if likeliest is not best:
        claim = f"{name} has the most evidence, though the prior odds favour {likeliest['name']}"
    elif best["log_evidence"] - second["log_evidence"] < 1:
        claim = f"The data barely tell {name} from {second['name']}"
        if best.get("fits") is not False:
            return claim
    return claim + _caveat(summary, best)


def _caveat(summary: Summary, best: Summary) -> str:
    if best.get("fits") is None:
        return ", but its fit was not checked"
    if summary["decided"]:
        return " and fits the data: the question is decided"
    if best["fits"]:
        return ", but the question is not decided"
    if any(entry["fits"] for entry in summary["hypotheses"]):
        return ", but the leader does not fit the data"
    return ", but no hypothesis fits the data"


def _probability_label(summary: Summary) -> str:
    return "Approximate probability" if summary.get("approximate") else "Probability"


def _facts(summary: Summary, best: Summary, second: Summary) -> Iterator[Fact]:
    label = _probability_label(summary)
    meaning = "if one of these hypotheses is true"
    if len({entry["prior_probability"] for entry in summary["hypotheses"]}) > 1:
        meaning += f", from a prior probability of {best['prior_probability']:.2g}"
    yield Fact(f"{label} of {best['name']}", probability_text(best["log_probability"]), meaning)
    if (bagged := best.get("bagged_probability")) is not None:
        meaning = f"its mean probability when the {summary['years_with_data']} years are resampled"
        yield Fact("With other years", bagged_text(bagged), meaning, bagged < DECISIVE)
    meaning = f"its lead over {second['name']}"
    if ends := summary.get("log_bayes_factor_range"):
        meaning += f"; {ends[0]:z.1f} to {ends[1]:z.1f} with other years"
    yield Fact("Log Bayes factor", f"{best['log_evidence'] - second['log_evidence']:.1f}", meaning)
    yield _fit(summary, best)


def _fit(summary: Summary, best: Summary) -> Fact:
    label = "Does the leader fit?"
    if best.get("fits") is None or not summary["years_with_data"]:
        return Fact(label, "Not checked", "a lead says nothing about fit", True)
    if best["fits"]:
        return Fact(label, "Yes", "it passes the checks on every source of data")
    failing = counted(len(best["does_not_fit"]), "source")
    return Fact(label, "No", f"it fails on {failing} of data, so the question stays open", True)


def _misfit(summary: Summary, best: Summary) -> Iterator[Doubt]:
    if best.get("fits") is False:
        sources = listed(best["does_not_fit"], "source")
        remedy = "Run `diagnose` on the leader to see what the model lacks."
        if summary.get("estimated_weights") is None:
            remedy = "Compare again with `--estimate-weights`, and run `diagnose` on the leader."
        text = f"{best['name']} fails on {sources}. Misfit may be counted as evidence."
        yield Doubt("The leader does not fit", text, remedy, ["misfit"], grave=True)


def _doubts(data: ReportData, best: Summary, second: Summary) -> Iterator[Doubt]:
    summary, gap = data.summary, best["log_evidence"] - second["log_evidence"]
    if "decided" not in summary and not data.approximate:
        text = "This result was stored before comparisons checked the fit and the years."
        yield Doubt("It may be too sure", text, "Run `compare` again.", ["misfit"])
    yield from _misfit(summary, best)
    if 0 < (summary.get("years_with_data") or 0) < FEWEST_YEARS:
        text = f"It takes {FEWEST_YEARS} to tell what other years would say."
        yield Doubt("The data cover too few years", text, _POWER, ["lead_by_year"])
    elif (least := summary.get("least_lead")) is not None and least <= 0:
        text = "In one resample of the years in twenty, the lead over whichever rival is then best "
        text += f"is {least:z.1f} or less."
        yield Doubt("Other years could put a rival ahead", text, _POWER, ["lead_by_year"])
    elif (bagged := best.get("bagged_probability")) is not None and bagged < DECISIVE:
        text = f"With other years it has {bagged_text(bagged)}, and deciding takes {DECISIVE}."
        yield Doubt("The lead is too small to decide", text, _POWER, ["lead_by_year"])
    points = data.table("influential")
    if len(points) and gap >= 1 and (lead := points["lead"].iloc[0]) > _LARGE_PART * gap:
        text = f"{influential_rows(points)[0][0]} gives {lead:.1f} of the lead of {gap:.1f}."
        remedy = "Check that observation and its stated error."
        yield Doubt("One observation counts for much", text, remedy, ["lead_by_year"])
    if len(data.table("prior_sensitivity")) and least_lead_over_priors(data) < 0:
        text = "Making one prior narrower or wider puts a rival ahead."
        remedy = "Justify that prior, or vary it with `robustness`."
        yield Doubt("The priors could change the winner", text, remedy, ["prior_sensitivity"])
    if (behind := -best.get("predictive_difference", 0)) > 2 * (
        best.get("predictive_difference_se") or 0
    ):
        text = f"The leader's score for unseen years is {behind:.1f} behind the best."
        yield Doubt("A rival predicts better", text, "Give advice with `--weights stacking`.")


def _of_structures(data: ReportData, answer: Answer) -> Answer:
    """A ladder's answer is about the biology, and only then about one of its rungs."""
    summary = data.summary
    best = max(summary["hypotheses"], key=itemgetter("log_probability"))
    kind = max(summary["structures"], key=itemgetter("probability"))
    link = max(summary["boundary_map"], key=itemgetter("probability"), default=None)
    answer.question = "How many stocks are there, and where?"
    answer.headline = summary["biology"].removesuffix(".")
    answer.headline += _caveat(summary, best) * (best["fits"] is False)
    if data.approximate:
        first, rest = answer.headline[0], answer.headline[1:]
        answer.headline = f"In an approximate screen, {first.lower()}{rest}"
    label = _probability_label(summary)
    facts = [
        Fact(f"{label} of {kind['structure']}", chance_text(kind["probability"]), kind["meaning"])
    ]
    if link:
        meaning = f"between {' and '.join(link['between'])}, the likeliest place"
        facts.append(Fact(f"{label} of a boundary", chance_text(link["probability"]), meaning))
    if rate := summary["exchange"]:
        ends = " to ".join(f"{100 * rate[end]:.2g}%" for end in ("low", "high"))
        meaning = f"a year, from area {rate['area']}; 95% interval {ends}"
        facts.append(Fact("Exchange, if stocks mix", f"{100 * rate['median']:.2g}%", meaning))
    answer.facts = [*facts, _fit(summary, best)]
    left_out = [
        Doubt(f"Left out: {own['structure']}", own["reason"]) for own in summary["left_out"]
    ]
    if kind["probability"] < DECISIVE:
        text = (
            f"The likeliest, {kind['structure']}, has a probability of {kind['probability']:.2f}."
        )
        left_out.insert(
            0, Doubt("The data do not settle the structure", text, _POWER, ["structures"])
        )
    others = [doubt for doubt in answer.doubts if not doubt.grave]
    answer.doubts = [*_misfit(summary, best), *left_out, *others]
    answer.tables = [kinds(data)]
    answer.glances = [Excerpt("structures"), Excerpt("evidence"), Excerpt("spawning_biomass")]
    return answer
