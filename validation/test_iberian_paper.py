"""The tables of docs/cases/iberia.md, from its commands. `pytest -s` prints them."""

import numpy as np
import pandas as pd
import pytest

import spatial_stock as ss
from spatial_stock import bundled
from validation.pages import Page

pytestmark = pytest.mark.long
PAGE = Page("iberia")
SOURCES = bundled.root() / "data/iberia/sources"
PAIR = {"iberia/one-stock": "h0", "iberia/two-stock": "h_2stock"}
YEARS = range(1978, 2004)
RECRUIT_YEARS = 1978, 1980, 1981, 1983, 1991, 1992, 2000, 2003
DEVIATIONS = [f"eps_r_{year}" for year in YEARS]


def published(table, name):
    return pd.read_csv(SOURCES / f"published_{table}.csv").query(f"hypothesis == '{PAIR[name]}'")


def correlation(ours, theirs):
    return f"{np.corrcoef(ours, theirs)[0, 1]:.2f}"


def by_label(columns):
    return {label: [each[label] for each in columns] for label in columns[0]}


def papers_spawners_per_recruit():
    """Equation A.10, which counts each age at the start of the third quarter."""
    weight, maturity = (
        pd.read_csv(SOURCES.parent / f"equilibrium_{name}.csv").iloc[:, 1].to_numpy()
        for name in ("stock_weight", "maturity")
    )
    alive = np.exp(-0.33 * np.arange(1, 7))
    alive[-1] /= 1 - np.exp(-0.33)
    return alive @ (weight * maturity)


@pytest.fixture(scope="module")
def comparison():
    return ss.compare(list(PAIR))


@pytest.fixture(scope="module")
def both():
    return ss.robustness("iberia/robustness-both", screen=True)


def test_the_modes_beside_the_papers_and_the_ices_assessment():
    fits, columns = {name: ss.fit(name) for name in PAIR}, []
    ices = pd.read_csv(SOURCES / "assessment.csv", index_col="year").loc[list(YEARS)]
    for name, fit in fits.items():
        values, paper = fit.values, published("mode", name).set_index("quantity")["value"]
        deviations = list(values["recruitment_deviation"].values())
        biomass = np.array([fit.summary["spawning_biomass"][str(year)] for year in YEARS])
        columns.append(
            {
                "Mean recruitment, billions": " + ".join(
                    f"{each / 1000:.2f}" for each in values["mean_recruitment"].values()
                ),
                "Catchability, Spain": f"{values['catchability_spain']:.2f}",
                "Catchability, Portugal": f"{values['catchability_portugal']:.2f}",
                "Correlation of the recruitment deviations with the paper's": correlation(
                    deviations, paper[DEVIATIONS]
                ),
                "Mean spawning biomass over that of ICES": (
                    f"{1000 * biomass.mean() / ices['ssb_t'].mean():.2f}"
                ),
                "Correlation with ICES, log spawning biomass": correlation(
                    np.log(biomass), np.log(ices["ssb_t"])
                ),
                "Correlation with ICES, log recruitment": correlation(
                    deviations, np.log(ices["recruits_age0_thousands"])
                ),
            }
        )
    assert PAGE.differences(by_label(columns)) == []


def test_the_posteriors_beside_table_6(comparison):
    columns = []
    for name in PAIR:
        (posterior,) = (each for each in comparison.posteriors if each.summary["name"] == name)
        values, derived = posterior.draws["posterior"], posterior.draws["derived"]
        paper = published("posterior", name).set_index(["quantity", "statistic"])["value"]
        biomass, recruits = derived["spawning_biomass"], derived["recruits"].sum("stock")
        unfished = values["mean_recruitment"].sum("stock") * papers_spawners_per_recruit()
        printed_level = paper.get(("rmax2", "mean"), 0) + paper["rmax", "mean"]
        assert 1000 * printed_level * papers_spawners_per_recruit() == pytest.approx(
            paper["ssb_unexploited", "mean"], abs=1
        )
        stocks = values["mean_recruitment"].transpose("stock", ...) / 1000
        rows = {
            "Mean recruitment, first stock": (stocks[0], "rmax", 2),
            "Mean recruitment, Cantabrian stock": (stocks[-1], "rmax2", 2),
            "Catchability, Portugal": (values["catchability_portugal"], "q_portugal", 2),
            "Catchability, Spain": (values["catchability_spain"], "q_spain", 2),
            "Unfished spawning biomass": (unfished, "ssb_unexploited", 0),
            "Spawning biomass, 1978": (biomass.sel(year=1978), "ssb_1978", 0),
            "Spawning biomass, 2003": (biomass.sel(year=2003), "ssb_2003", 0),
            "Depletion in 2003": (biomass.sel(year=2003) / unfished, "depletion_2003", 2),
            **{
                f"Recruits, {year}": (recruits.sel(year=year) / 1000, f"recruitment_{year}", 1)
                for year in RECRUIT_YEARS
            },
        }
        ours, theirs = dict.fromkeys(rows, ""), dict.fromkeys(rows, "")
        for label, (draws, key, digits) in rows.items():
            if key in paper:
                mean, sd = float(draws.mean()), float(draws.std())
                ours[label] = f"{mean:,.{digits}f} ({sd / mean:.2f})"
                theirs[label] = f"{paper[key, 'mean']:,.{digits}f} ({paper[key, 'cv']:.2f})"
        means = values["recruitment_deviation"].mean(("chain", "draw"))
        label = "Correlation of the 26 mean deviations"
        ours[label] = correlation(means, paper.xs("mean", level="statistic")[DEVIATIONS])
        columns += [ours, theirs | {label: ""}]
    assert PAGE.differences(by_label(columns), tolerance=0.02) == []


def test_depletion_at_spawning_time(comparison):
    points = ss.reference_points(comparison, biology_years="1978-1985").table
    points = points.query("part == 'total'").set_index(["quantity", "hypothesis"])["mean"]
    rows = {
        "Unfished spawning biomass at spawning time": ("unfished_spawning_biomass", ",.0f"),
        "Depletion against that": ("depletion", ".2f"),
    }
    found = {
        label: [format(points[key, name], form) for name in PAIR]
        for label, (key, form) in rows.items()
    }
    assert PAGE.differences(found, tolerance=0.02) == []


def test_how_sure_the_verdict_is(comparison):
    columns = []
    for each in comparison, ss.compare(list(PAIR), estimate_weights=True):
        summary = each.summary
        low, high = summary["log_bayes_factor_range"]
        columns.append(
            {
                "Lead of one stock, as a log Bayes factor": f"{summary['log_bayes_factor']:.1f}",
                "What other years would make it": f"{low:.0f} to {high:.0f}",
                "Bagged probability of one stock": (
                    f"{summary['hypotheses'][0]['bagged_probability']:.2f}"
                ),
            }
        )
        print(each.verdict)
    assert PAGE.differences(by_label(columns), tolerance=0.05) == []


def test_the_samplers_diagnostics_beside_table_4(comparison):
    rows = {
        "Draws": ("draws", ",.0f"),
        "Largest weight, as a share of all": ("largest_weight_share", ".4f"),
        "CV of the mean weight": ("cv_of_mean_weight", ".3f"),
        "CV of the weights": ("cv_of_weights", ".2f"),
        "The same, over the CV of the density": ("cv_of_weights_over_cv_of_density", ".2f"),
    }
    runs = {e["name"]: e | e["diagnostics"] for e in comparison.summary["hypotheses"]}
    found = {label: [format(runs[n][k], form) for n in PAIR] for label, (k, form) in rows.items()}
    # The largest of many weights is itself very variable.
    assert PAGE.differences(found, tolerance=0.5) == []


def test_the_nine_tests_on_both_hypotheses(both):
    assert all(each["converged"] for each in both.variants) and not both.failed_checks
    evidence, modes = (
        {each["name"]: each[key] for each in both.variants}
        for key in ("log_evidence", "log_posterior")
    )
    rows = {}
    for name in both.tables["winners"]["variant"]:
        one, two = (evidence[f"{stocks}: {name}"] for stocks in ("one-stock", "two-stock"))
        first, second = (modes[f"{stocks}: {name}"] for stocks in ("one-stock", "two-stock"))
        figures = [
            first - modes["one-stock: base"],
            second - modes["two-stock: base"],
            first - second,
        ]
        # At a mode on the edge of the feasible region, the approximation means nothing.
        figures += [] if name in ("ricker", "immigration") else [one - two]
        rows[f"`{name}`"] = [f"{each:+.1f}" for each in figures]
    assert len(rows) == 10 and not both.summary["winner_changes"]
    assert PAGE.differences(rows, slack=0.3) == []


def test_immigration_into_the_cantabrian_stock(comparison):
    (closed,) = (each for each in comparison.posteriors if "two" in each.summary["name"])
    opened = ss.sample("iberia/two-stock-immigration", draws=40_000)
    assert not opened.failed_checks
    best = max(each.log_evidence for each in comparison.posteriors)
    columns = []
    for each in closed, opened:
        values = each.draws["posterior"].mean()
        biomass = each.draws["derived"]["spawning_biomass_by_area"].sel(area="8c-east")
        level = each.draws["posterior"]["mean_recruitment"].sel(stock="cantabrian")
        exchange = [key for key in ("exchange_at_age_1", "exchange_of_adults") if key in values]
        columns.append(
            {
                "Log Bayes factor for one stock": f"{best - each.log_evidence:.1f}",
                "Log of the winter exchange, age 1 and adults": ", ".join(
                    f"{float(values[key]):+.2f}" for key in exchange
                ),
                "Mean Cantabrian recruitment, billions": f"{float(level.mean()) / 1000:.2f}",
                "Mean Cantabrian spawning biomass": f"{float(biomass.mean()):.0f}",
            }
        )
    assert PAGE.differences(by_label(columns), tolerance=0.02, slack=0.03) == []
