"""The answers of `diagnose`, `robustness`, `power` and `survey-bias`."""

import math
import re
from typing import NamedTuple

from spatial_stock.report.answers.answer import Answer, Doubt, Excerpt, Fact, subject_of
from spatial_stock.report.catalogue import chart_of
from spatial_stock.report.data.prose import amount_text, figure_text, listed
from spatial_stock.report.data.report_data import ReportData
from spatial_stock.report.tables import trust
from spatial_stock.report.tables.table import BRIEF_ROWS, ReportTable
from spatial_stock.results.wording import counted
from spatial_stock.sensitivity.winners import CLEAR


class FollowUp(NamedTuple):
    title: str
    figure: str
    remedy: str


FOLLOW_UPS = {
    "residuals": FollowUp(
        "The residuals are not noise",
        "tested_residuals",
        "For too much spread, estimate an extra sd. For bias or runs, let catchability or "
        "selectivity change.",
    ),
    "compositions": FollowUp(
        "The compositions are not fitted",
        "step_ahead_residuals",
        "Free the selectivity of the biased bins, or use a `dirichlet_multinomial`.",
    ),
    "predictive": FollowUp(
        "The model could not have made these data",
        "predictive_checks",
        "Add the process that is missing, or estimate an extra error for that source.",
    ),
    "sample-sizes": FollowUp(
        "Sample sizes are overstated",
        "sample_sizes",
        "Lower `sample_size` towards the Francis estimate, or estimate an overdispersion.",
    ),
    "retrospective": FollowUp(
        "New years revise the estimates one way",
        "retrospective",
        "Look for a recent change in catch reporting, natural mortality or catchability.",
    ),
    "hindcast": FollowUp(
        "It forecasts badly",
        "hindcasts",
        "Check whether that index still follows the stock, and distrust short-term forecasts.",
    ),
    "jitter": FollowUp(
        "The fit depends on its start",
        "jitter",
        "Use `sample --method smc`, which weighs every peak, or rule one out by a prior.",
    ),
    "profiles": FollowUp(
        "The sources disagree",
        "profiles",
        "Leave out each source in turn with `robustness`, and report the range.",
    ),
    "information": FollowUp(
        "Some estimates rest on the priors",
        "information",
        "Justify those priors, or hold the parameters with `--fix` and vary them in `robustness`.",
    ),
}
"""By the name of the diagnostic."""


def diagnosis(data: ReportData) -> Answer:
    # The diagnostics are slow to import, and no other report needs them.
    from spatial_stock.diagnostics.findings import CONCERN, NOT_RUN

    entries = data.summary["diagnostics"]
    fired, skipped = ([e for e in entries if e["status"] == each] for each in (CONCERN, NOT_RUN))
    ran = len(entries) - len(skipped)
    follow = {e["name"]: FOLLOW_UPS.get(e["name"], FollowUp(e["name"], "", "")) for e in entries}
    doubts = [
        Doubt(own.title, entry["finding"], own.remedy, [own.figure], grave=True)
        for entry in fired
        for own in [follow[entry["name"]]]
    ]
    if skipped:
        names = listed([e["name"] for e in skipped], "check", len(entries))
        text = f"These were skipped, or do not apply: {names}."
        doubts.append(Doubt("Not everything was checked", text))
    if not fired:
        text = "A flexible model can absorb a fault, and a short series can hide one."
        doubts.append(Doubt("Quiet checks prove nothing", text, "Test rivals with `compare`."))
    ordered = sorted(entries, key=lambda e: (e["status"] != CONCERN, e["status"] == NOT_RUN))
    rows = [[e["name"], e["status"], e["finding"]] for e in ordered]
    figures = [follow[e["name"]].figure for e in ordered]
    headers, numeric = ("Check", "Outcome", "Finding"), [False] * 3
    headline = f"No fault is found by {counted(ran, 'check')}"
    if fired:
        headline = f"Take care: {len(fired)} of {counted(ran, 'check')} found a fault"
    return Answer(
        f"{subject_of(data)}: can the fit be trusted?",
        headline,
        doubts=doubts,
        lead=[Excerpt(name, 2) for name in figures if name],
        words=data.summary["verdict"],
        tables=[
            ReportTable("Findings", headers, rows, numeric, source="diagnostics", figures=figures)
        ],
    )


def robustness(data: ReportData) -> Answer:
    summary = data.summary
    tables = [table.at_most(BRIEF_ROWS) for table in trust.variants(data)][:1]
    text = "Assumptions that are not in the set, or several changed together, may matter more."
    doubts = [Doubt("Only these variants were tried", text)]
    if "winners" in summary:
        leads = [own["log_bayes_factor"] for own in summary["winners"] if own["winner"]]
        steady = "wins under every variant that was weighed"
        if min(leads, default=CLEAR) < CLEAR:
            steady = "leads under every variant that was weighed, but in places only slightly"
        headline = {
            True: "The winner depends on the assumptions",
            False: f"{summary['winners'][0]['winner']} {steady}",
            None: "Whether the winner changes cannot be told",
        }[summary["winner_changes"]] + ", in an approximate screen" * data.approximate
        unweighed = [
            Doubt(f"No winner under {own['variant']}", own["why_no_winner"])
            for own in summary["winners"]
            if own["why_no_winner"]
        ]
        question, lead = f"{subject_of(data)}: does the winner change?", [Excerpt("winners")]
        return Answer(question, headline, (), unweighed + doubts, lead, summary["verdict"], tables)
    answer = Answer(
        f"{subject_of(data)}: do the assumptions matter?", "The fits have no year in common"
    )
    answer.doubts, answer.tables, answer.lead = doubts, tables, [Excerpt("variant_changes")]
    if chart := chart_of(data, "variant_changes"):
        rows, unit = chart.table.set_index("variant"), data.unit("biomass")
        biomass, base = rows["spawning_biomass"], summary["variants"][0]["name"]
        answer.headline = (
            f"Over {counted(len(rows), 'fit')}, spawning biomass in {rows['year'].iloc[0]} runs "
            f"from {figure_text(biomass.min())} to {amount_text(biomass.max(), unit)}"
        )
        named = {base: "Base"} if base in biomass else {}
        named = {biomass.idxmin(): "Lowest", biomass.idxmax(): "Highest"} | named
        answer.facts = [
            Fact(
                label,
                figure_text(biomass[name]),
                f"{unit}, under {name}{_change(rows['change'][name])}",
            )
            for name, label in named.items()
        ]
    answer.glances = [Excerpt("variants", 3)]
    return answer


def _change(share: float) -> str:
    return f": {share:+z.0%} on the base" if share and math.isfinite(share) else ""


def power(data: ReportData) -> Answer:
    table, count = data.table("power"), data.summary["datasets"]
    right = table[table["truth"] == table["name"]].sort_values("wins", kind="stable")
    facts = [
        Fact(
            f"If {row.truth} is true",
            f"{row.wins:.0%}",
            f"of {counted(row.datasets, 'simulated data set')} pick it, "
            f"and {row.decisive:.0%} decisively",
        )
        for row in right.head(4).itertuples()
    ]
    text = (
        "Each data set was drawn from a hypothesis, with its stated errors. Real data are harder."
    )
    doubts = [Doubt("This is the best case", text)]
    if (error := 0.5 / math.sqrt(count)) > 0.1:
        text = f"With {count} for each truth, a share has a standard error of up to {error:.0%}."
        doubts.insert(0, Doubt("There are few data sets", text, "Ask for more `--datasets`."))
    return Answer(
        "Could such data tell the hypotheses apart?",
        re.split(r"[:.]", data.summary["verdict"])[0],
        facts,
        doubts,
        [Excerpt("power", 4)],
        data.summary["verdict"],
        [table.at_most(BRIEF_ROWS) for table in trust.power(data)],
    )


def survey_bias(data: ReportData) -> Answer:
    summary = data.summary
    median = math.exp(summary["median_log_bias"])
    facts = [
        Fact("Median bias", f"{median:.3g}", "what the survey reads, over the truth"),
        Fact(
            "Constant error",
            f"{summary['sd_log_constant']:.3g}",
            "the sd of the log bias: the prior's width",
        ),
        Fact(
            "Variable error",
            f"{summary['sd_log_variable']:.3g}",
            "the sd of the log from year to year",
        ),
    ]
    text = (
        "The ranges are judgements, taken as independent. A source that is not listed adds nothing."
    )
    return Answer(
        "How biased is the survey?",
        f"The survey reads about {median:.0%} of the true abundance",
        facts,
        [Doubt("It rests on the stated ranges", text)],
        [Excerpt("survey_bias")],
        f"The ranges of error give the prior {summary['prior']}.",
        [table.at_most(BRIEF_ROWS) for table in trust.errors(data)],
    )
