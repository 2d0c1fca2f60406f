"""The tables of docs/cases/south-africa.md, from its commands. `pytest -s` prints them."""

import numpy as np
import pandas as pd
import pytest

import spatial_stock as ss
from spatial_stock import bundled
from validation.pages import Page

PAGE = Page("south-africa")
DATA = bundled.root() / "data/south-africa"
TRUTHS = {
    "sardine-2004": "sardine-2004",
    "anchovy-simulated": "anchovy",
    "sardine-2007-simulated": "sardine-2007-simulated",
    "one-stock-2015": "one-stock-2015",
    "two-stock-2015": "two-stock-2015",
}


def derived(result, quantity):
    return result.tables["derived"].query(f"quantity == '{quantity}'")["value"].to_numpy()


def test_the_carrying_capacities_at_the_papers_own_estimates():
    rows = {}
    for name, folder in TRUTHS.items():
        found = ss.run(f"south-africa/{name}", DATA / "simulated" / folder / "truth.yaml")
        capacities = list(derived(found, "carrying_capacity"))
        if "2007" in name:
            capacities += list(derived(found, "peak_carrying_capacity"))
        rows[f"`{name}`"] = ["; ".join(f"{each:,.0f}" for each in capacities)]
    assert PAGE.differences(rows, tolerance=0) == []


def test_the_true_history_of_two_stock_2016_beside_the_papers():
    found = ss.run("south-africa/two-stock-2016", DATA / "simulated/two-stock-2016/truth.yaml")
    table = found.tables["derived"]
    biomass, predation = (
        table.query(f"quantity == '{name}'").pivot(index="year", columns="stock", values="value")
        for name in ("total_biomass", "predation")
    )
    printed = pd.read_csv(DATA / "yardsticks/sardine_predation_2016.csv")
    printed = printed.pivot(index="year", columns="area", values="loss").loc[1985:]
    stocks = {"western": "west", "southern": "south"}
    rows = {
        "Biomass in 2015": [f"{biomass.loc[2015, stock]:.0f}" for stock in stocks],
        "Mean biomass": [f"{biomass[stock].mean():.0f}" for stock in stocks],
        "Mean loss to predation, 1985-2015": [
            f"{predation[stock].mean():.0f} ({printed[area].mean():.0f})"
            for stock, area in stocks.items()
        ],
    }
    assert PAGE.differences(rows, tolerance=0) == []


@pytest.mark.long
def test_the_2007_fits_to_the_real_totals(tmp_path):
    fits = ss.robustness(PAGE.write_files(tmp_path) / "2007.yaml", evidence=False).fits
    official = pd.read_csv(DATA / "yardsticks/assessments_2007.csv").query("species == 'sardine'")
    theirs, columns = official["biomass_1plus"].to_numpy(), []
    for fit in fits.values():
        assert fit.summary["converged"]
        values, ours = fit.values, derived(fit, "biomass_1plus")[1:]
        capacity, peak, threshold = (
            derived(fit, name)[0]
            for name in ("carrying_capacity", "peak_carrying_capacity", "risk_threshold")
        )
        columns.append(
            {
                "November survey bias": f"{values['acoustic_bias']:.2f}",
                "Maximum recruitment": f"{np.exp(values['log_maximum_recruitment']):.1f}",
                "Recruitment in the peak years": f"{np.exp(values['log_peak_recruitment']):.1f}",
                "Kink of the hockey stick": f"{values['kink_over_capacity'] * capacity:,.0f}",
                "Recruitment sd": f"{np.sqrt(values['recruitment_variance']):.2f}",
                "Carrying capacity": f"{capacity:,.0f}",
                "Carrying capacity in the peak years": f"{peak:,.0f}",
                "Mean biomass of 1991-1994": f"{threshold:.0f}",
                "Mean biomass over the official one": f"{ours.mean() / theirs.mean():.3f}",
                "Correlation of log biomass with the official one": (
                    f"{np.corrcoef(np.log([ours, theirs]))[0, 1]:.3f}"
                ),
            }
        )
    assert PAGE.differences({key: [each[key] for each in columns] for key in columns[0]}) == []


@pytest.mark.long
def test_a_lower_southern_coverage_needs_more_southern_recruits():
    found = ss.robustness("south-africa/recruit-coverage", evidence=False)
    fits = [found.fits[name] for name in ("coverage-1", "coverage-0.4")]
    print(found.table.to_string(), *found.warnings, sep="\n")
    assert all(each["converged"] for each in found.variants)
    full, partial = (derived(fit, "maximum_recruitment")[1] for fit in fits)
    assert partial > full

    def by_stock(quantity, form):
        return ["; ".join(format(x, form) for x in derived(fit, quantity)) for fit in fits]

    rows = {
        "Acoustic bias (S3a)": [f"{fit.values['acoustic_bias']:.2f}" for fit in fits],
        "Bias of the recruit survey, west and south (S3b)": by_stock("recruit_bias", ".2f"),
        "Its coverage in the west (S3c)": [f"{fit.values['recruit_coverage']:.2f}" for fit in fits],
        "Maximum recruitment, west and south (S4)": by_stock("maximum_recruitment", ".1f"),
        "Kink of the hockey stick, west and south (S5)": by_stock("kink_biomass", ",.0f"),
        "Log posterior": [f"{fit.summary['log_posterior']:.1f}" for fit in fits],
    }
    assert PAGE.differences(rows, tolerance=0.05) == []
