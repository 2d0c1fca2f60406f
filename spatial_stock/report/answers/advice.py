"""The answers about catch: the state of the stock, next year's options, and the longer future."""

import re
from collections.abc import Iterator
from typing import Any

from spatial_stock.management.mse.evaluation import WEIGHTED
from spatial_stock.management.options.table import ACCEPTED_RISK
from spatial_stock.report.answers.answer import Answer, Doubt, Excerpt, Fact
from spatial_stock.report.answers.stock import HIDDEN_BELOW, doubts_of
from spatial_stock.report.charts.marks import split
from spatial_stock.report.data.advice import (
    basis_text,
    catch_unit,
    future_text,
    has_curves,
    has_parts,
    is_certain,
    part_text,
    weights_text,
    worst_of,
    worst_year,
    worth_showing,
)
from spatial_stock.report.data.prose import (
    amount_text,
    figure_text,
    headline_text,
    interval_text,
    listed,
    risk_text,
)
from spatial_stock.report.data.report_data import ReportData
from spatial_stock.report.tables import advice as tables
from spatial_stock.report.tables.table import BRIEF_ROWS
from spatial_stock.results.advice import NO_CURVE, Advice, point_text

_KEY_POINTS = {
    "depletion": ("Depletion", "spawners over their unfished level"),
    "fishing_over_msy": ("Effort / that at MSY", "recent fishing over that at MSY"),
    "spawning_biomass_over_msy": ("Spawners / those at MSY", "below 1 is low"),
    "msy": ("Maximum sustainable yield", "{unit} a year"),
}
_OTHER_POINTS = (
    "unfished_spawning_biomass",
    "recent_fishing_mortality",
    "fishing_mortality_at_msy",
)
_MOST_FACTS = 5


def _subject(data: ReportData) -> str:
    names = [each.get("title") or each["name"] for each in data.summary["assessments"]]
    return listed(list(dict.fromkeys(names)), "assessment", 2)


def _of_the_basis(data: ReportData) -> Iterator[Doubt]:
    assert isinstance(data.result, Advice)
    if is_certain(data):
        text = "Every run is the same, so each risk is simply 0 or 1, and is no probability."
        remedy = "Start from `sample`, or give the recruits deviations."
        yield Doubt("Nothing here is uncertain", text, remedy, grave=True)
    for basis in data.result.bases:
        if not (entries := basis.summary.get("hypotheses")):
            yield from doubts_of(data, basis)
            continue
        leader = max(entries, key=lambda entry: entry["log_probability"])
        if leader.get("fits") is False:
            text = f"{leader['name']}, the most probable hypothesis, does not fit the data, so the "
            text += "weights and the intervals are too sure."
            remedy = "Compare again with `--estimate-weights`, or use `--weights bagged`."
            yield Doubt("The assessment does not fit", text, remedy, ["misfit"], grave=True)
        if not basis.summary.get("decided"):
            text = weights_text(data) or "The comparison leaves more than one hypothesis open."
            remedy = "Check that the advice holds under each."
            figures = ["catch_options", "risk_and_catch", "status"]
            yield Doubt("The stock structure is not decided", text, remedy, figures)
    if not has_curves(data):
        text = f"For at least one stock, {NO_CURVE}, so it recovers from any depletion."
        yield Doubt("The risk may be too low", text, "Give that stock a stock-recruit curve.")


def state(data: ReportData) -> Answer:
    table, entries = worth_showing(data.table("reference_points")), data.summary["assessments"]
    first = max(entries, key=lambda entry: entry.get("probability") or 0)
    whole = table[table["scope"] == "total"]
    own = whole[whole["hypothesis"] == first["name"]].set_index("quantity").dropna(subset="median")
    facts, under = [], f", under {first['name']}" * bool(entries[1:])
    for key, (label, words) in _KEY_POINTS.items():
        if key in own.index:
            row, words = own.loc[key], words.format(unit=data.unit("biomass"))
            alarming = key == "fishing_over_msy" and row["median"] > 1
            meaning = f"{words}{under}{interval_text(row.q05, row.q95)}"
            facts.append(Fact(label, headline_text(row["median"]), meaning, alarming))
    shares = whole["median"][whole["quantity"] == "depletion"].dropna()
    headline = "The stock has no unfished level to be measured against"
    if len(shares):
        ends = " to ".join(dict.fromkeys(f"{end:.0%}" for end in (shares.min(), shares.max())))
        headline = f"Spawning biomass in {first['year']} is {ends} of its unfished level"
        headline += ", depending on the hypothesis" * (" to " in ends)
    doubts, local = (
        list(_of_the_basis(data)),
        table[table["quantity"] == "depletion"].dropna(subset="median"),
    )
    if (
        len(shares)
        and (low := local.loc[local["median"].idxmin()])["median"] < HIDDEN_BELOW * shares.min()
    ):
        text = (
            f"Under {low.hypothesis}, {low.part} is at {low['median']:.0%} of its unfished level."
        )
        doubts.insert(0, Doubt("The total hides a depleted part", text, "", ["status"], grave=True))
    text = "Each assumes that the recent biology, selectivity and stock-recruit curve will last."
    doubts.append(Doubt("These are equilibria", text, "Try other `--biology-years`."))
    brief = whole[whole["quantity"].isin([*_KEY_POINTS, *_OTHER_POINTS])]
    found = [tables.reference_points(data, part, rows) for part, rows in split(brief, "part")]
    question = f"{_subject(data)}: what is the state of the stock?"
    lead, glances = [Excerpt("status", 2)], [Excerpt("per_recruit", 2)] * (len(entries) < 4)
    return Answer(question, headline, facts, doubts, lead, "", found, glances)


def options(data: ReportData) -> Answer:
    summary, unit, table = data.summary, catch_unit(data), data.table("options")
    year, runs, named = (
        summary["advice_year"],
        summary["runs"],
        {o["name"]: o for o in summary["options"]},
    )
    chosen = named.get("rule") or named.get("recent F") or summary["options"][0]
    name, worst = point_text(chosen["name"]), _named(data, chosen["worst"])
    label = "The rule" if chosen["name"] == "rule" else f"Fishing at {name}"
    headline = f"{label} gives a catch of {amount_text(chosen['catch'], unit)} in {year}"
    meaning = f"{unit}, at F = {chosen['fishing_mortality']:.3f}"
    meaning += interval_text(*chosen["intervals"]["catch"])
    facts = [
        Fact(f"Catch in {year}: {name}", figure_text(chosen["catch"]), meaning),
        _risk_fact(
            "Risk to the total", chosen["risk"], runs, f"of being below the limit in {year + 1}"
        ),
    ]
    doubts = list(_of_the_basis(data))
    if has_parts(data):
        where = f"in {worst['part']}" if worst["risk"] else "in any stock or area"
        facts.append(_risk_fact("Worst local risk", worst["risk"], runs, f"{where}, in {year + 1}"))
        doubts[:0] = _hidden(
            "the rule" if name == "rule" else name, chosen["risk"], worst, runs, "", "option_risks"
        )
    if (highest := max(chosen["risk"], worst["risk"])) > ACCEPTED_RISK:
        headline += f", with a risk of {risk_text(highest, runs)}"
        headline += f" in {worst['part']}" * (worst["risk"] > chosen["risk"])
    facts.append(_largest_safe(summary["options"], unit))
    if "rule" in named and (
        rule := [n for n in summary["assumptions"] if n.startswith("The rule")]
    ):
        doubts.append(Doubt("How the rule applies", rule[0]))
    safest = min(summary["options"], key=_highest_risk)
    if _highest_risk(safest) > ACCEPTED_RISK:
        text = f"Even with {point_text(safest['name'])}, the risk somewhere is "
        text += f"{risk_text(_highest_risk(safest), runs)}."
        remedy = "Check the limit, and `project` further ahead to see a recovery."
        doubts.insert(0, Doubt("No option is safe", text, remedy, ["option_risks"], grave=True))
    if summary.get("structure_changes_advice"):
        text = re.sub(r"\bf_\w+", lambda name: point_text(name[0]), summary["structure_verdict"])
        remedy = "Compare the hypotheses before choosing."
        doubts.append(Doubt("The hypotheses disagree", text, remedy, ["catch_options"]))
    rows = table[(table["hypothesis"] == summary["hypothesis"]) & (table["scope"] == "total")]
    title = f"Catch options under {basis_text(summary['hypothesis'])}"
    words = [note for note in summary["assumptions"] if note.startswith("The interim")]
    if mixture := weights_text(data):
        each = [
            f"{figure_text(own['catch'])} under {entry['name']}"
            for entry in summary["assessments"]
            for own in entry["options"]
            if own["name"] == chosen["name"]
        ]
        words += [
            mixture,
            *[f"The catch at {name} is {listed(each, 'catch')}."] * (0 < len(each) < 7),
        ]
    if summary["hypothesis"] != WEIGHTED and summary["assessments"][1:]:
        text = f"This page is for {summary['hypothesis']}. The others have tables below."
        doubts.append(Doubt("There are other assessments", text, "", ["catch_options"]))
    return Answer(
        f"{_subject(data)}: what may be caught in {year}?",
        headline,
        facts,
        doubts,
        [Excerpt("option_risks", 2)],
        " ".join(words),
        [tables.options(data, title, rows).at_most(BRIEF_ROWS)],
    )


def _highest_risk(option: dict[str, Any]) -> float:
    return max(option["risk"], option["worst"]["risk"])


def _named(data: ReportData, worst: dict[str, Any]) -> dict[str, Any]:
    return worst | {"part": part_text(data, worst["part"])}


def _largest_safe(entries: list[dict[str, Any]], unit: str) -> Fact:
    label = f"Most catch within a risk of {ACCEPTED_RISK}"
    safe = [own for own in entries if _highest_risk(own) <= ACCEPTED_RISK]
    if not safe:
        return Fact(label, "None", "every option has a higher risk somewhere", True)
    best = max(safe, key=lambda own: own["catch"])
    meaning = f"{unit}: the option {point_text(best['name'])}, judged in every stock and area"
    return Fact(label, figure_text(best["catch"]), meaning)


def _risk_fact(label: str, risk: float, runs: int, meaning: str) -> Fact:
    return Fact(label, risk_text(risk, runs), meaning, risk > ACCEPTED_RISK)


def _hidden(name: str, risk: float, worst: dict, runs: int, when: str, figure: str) -> list[Doubt]:
    """If the risk to the total would mislead."""
    if worst["risk"] <= max(ACCEPTED_RISK, min(2 * risk, risk + 0.1)):
        return []
    text = (
        f"Under {name}, the risk is {risk_text(risk, runs)} for the total, but "
        f"{risk_text(worst['risk'], runs)} in {worst['part']}{when}."
    )
    remedy = "Lower the catch, or move fishing away from there."
    return [Doubt("The total hides a local risk", text, remedy, [figure, "risk_and_catch"], True)]


def future(data: ReportData) -> Answer:
    summary, runs, unit = data.summary, data.summary["runs"], catch_unit(data)
    table, entries = data.table("statistics"), data.summary["projections"]
    entries = [e for e in entries if e["hypothesis"] == WEIGHTED] or entries
    wholes = list(table["part"][table["scope"] == "total"].unique())
    local = len(wholes) < worth_showing(table)["part"].nunique() or len(wholes) > 1
    facts, hidden, risks = [], [], {}
    for name in dict.fromkeys(entry["procedure"] for entry in entries):
        own = [entry for entry in entries if entry["procedure"] == name]
        entry = max(own, key=lambda each: worst_of(each)["risk"])
        worst, peak = _named(data, worst_of(entry)), worst_year(data, entry)
        whole = max(entry["statistics"][part]["risk"] for part in wholes)
        risks[name] = max(whole, worst["risk"])
        when = f", where the worst year is {peak[0]}" if peak else ""
        meaning = f"for a mean catch of {amount_text(entry['mean_catch'], unit)} a year"
        if local and worst["risk"] >= whole and worst["risk"]:
            single = f" ({risk_text(peak[1], runs)} in {peak[0]} alone)" if peak else ""
            meaning = f"at least once in {worst['part']}{single}, {meaning}"
            meaning += f"; {risk_text(whole, runs)} for the total" * (len(wholes) == 1)
        meaning += f"; under {entry['hypothesis']}, the worst case" * bool(own[1:])
        facts.append(_risk_fact(f"Risk under {name}", risks[name], runs, meaning))
        hidden += _hidden(name, whole, worst, runs, when, "risk_by_part")
    headline = _risks_in_words(risks, runs, future_text(data), local)
    if controls := summary.get("controls"):
        tuned = listed([f"{name} = {value:.4g}" for name, value in controls.items()], "control", 3)
        catch = amount_text(summary["mean_catch"], unit)
        headline = f"Tuning gives {tuned}, and a mean catch of {catch} a year"
        facts[:0] = [
            Fact(
                f"Tuned {aim['control']}",
                f"{aim['value']:.4g}",
                f"for a risk limit of {aim['limit']:g} on {aim['part']}; "
                f"new runs gave {risk_text(aim['risk'], runs)}",
            )
            for aim in summary["aims"]
        ]
    outcomes, count = tables.outcomes(data).at_most(BRIEF_ROWS), len(risks)
    lead = [Excerpt("worst_risk")] * (count > 2)
    lead += [Excerpt(name, min(count, 2)) for name in ("risk_by_part", "risk_and_catch")]
    glances = [Excerpt("projected_biomass", min(count, 3))]
    glances += [Excerpt("projected_catch")] * (count == 1)
    return Answer(
        f"{_subject(data)}: what may be caught, and at what risk?",
        headline,
        facts[:_MOST_FACTS],
        [*hidden[:1], *_of_the_basis(data)],
        lead,
        weights_text(data),
        tables=[outcomes],
        glances=glances * (len(outcomes.rows) <= BRIEF_ROWS / 2),
    )


def _risks_in_words(risks: dict[str, float], runs: int, years: str, local: bool) -> str:
    subject = f"The {'worst local ' * local}risk of falling below the threshold in {years}"
    if len(risks) > 3:
        ends = (risk_text(pick(risks.values()), runs) for pick in (min, max))
        return f"{subject} runs from {' to '.join(ends)}"
    each = [f"{risk_text(risk, runs)} under {name}" for name, risk in risks.items()]
    return f"{subject} is {listed(each, 'procedure')}"
