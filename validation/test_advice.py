"""The two worked cases of catch advice. `pytest -s` prints the tables of their pages."""

import math

import pytest

import spatial_stock as ss
from spatial_stock import bundled
from validation.pages import Page

BASES = {"sardine": "south-africa/sardine-2004", "anchovy": "south-africa/anchovy-simulated"}
AIMS = {"sardine_share": ("sardine", 0.1), "anchovy_scale": ("anchovy", 0.3)}
SETTINGS = {"procedure": "sardine-anchovy", "start": 2003}
PAGE = Page("joint-procedure")
STATISTICS = {
    "Risk": ("risk", ".3f"),
    "Mean catch": ("mean_catch", ".0f"),
    "Annual variation": ("average_annual_variation", ".3f"),
    "Final biomass over carrying capacity": ("final_over_capacity", ".3f"),
    "Minimum biomass over carrying capacity": ("minimum_over_capacity", ".3f"),
    "Final biomass over the risk threshold": ("final_over_threshold", ".1f"),
    "Minimum biomass over the risk threshold": ("minimum_over_threshold", ".2f"),
}
# Another processor gives other posterior draws, and a risk from 1,000 runs has an error of 0.01.
BY_CHANCE = {"tolerance": 0.1, "slack": 0.02}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return PAGE.write_files(tmp_path_factory.mktemp("advice"))


@pytest.fixture(scope="module")
def posteriors(folder):
    return {k: ss.sample(name, method="nuts", out=folder / k) for k, name in BASES.items()}


@pytest.fixture(scope="module")
def tuning(folder, posteriors):
    both = list(posteriors.values())
    return ss.tune(
        both, risks=AIMS, trade_off="anchovy_scale", points=4, out=folder / "tuned", **SETTINGS
    )


def risks_and_catches(projection, part):
    risk, catch = (projection.decision_table(k, part).iloc[0] for k in ("risk", "mean_catch"))
    return {name: [f"{risk[name]:.3f}", f"{catch[name]:.0f}"] for name in risk.index}


def test_the_tuned_procedure_meets_both_risks_on_fresh_random_numbers(posteriors, tuning):
    both = list(posteriors.values())
    fresh = ss.project(both, controls=tuning.controls, runs=10_000, seed=99, **SETTINGS)
    print(tuning.summary["aims"], *tuning.warnings, sep="\n")
    assert not tuning.failed_checks
    for part, limit in AIMS.values():
        risk, error = (
            fresh.summary[key][part]["risk"] for key in ("statistics", "standard_errors")
        )
        print(f"{part}: risk {risk:.4f} +/- {error:.4f}")
        tuning_error = math.sqrt(limit * (1 - limit) / tuning.summary["runs"])
        assert risk == pytest.approx(limit, abs=3 * math.hypot(error, tuning_error))
    found = fresh.summary["statistics"]
    rows = {
        label: [format(found[part][key], form) for part in BASES]
        for label, (key, form) in STATISTICS.items()
    }
    rows["Tuned control"] = [f"{tuning.controls[name]:.3g}" for name in AIMS]
    assert PAGE.differences(rows, **BY_CHANCE) == []


def test_more_anchovy_means_less_sardine(tuning):
    rows = tuning.tables["trade_off"].query("statistic in ['risk', 'mean_catch']")
    keys = [f"control_{name}" for name in reversed(AIMS)]
    table = rows.pivot(index=keys, columns=["statistic", "part"], values="value")
    sardine = table["mean_catch", "sardine"]
    # Past its risk limit the anchovy stock gives way, and a larger scale brings no more of it.
    assert sardine.iloc[0] > sardine.iloc[1] > sardine.iloc[2:].max()
    stated = {
        f"{scale:.1f}": [
            f"{row['mean_catch', 'anchovy']:.0f}",
            f"{row['risk', 'anchovy']:.3f}",
            f"{share:.3f}",
            f"{row['mean_catch', 'sardine']:.0f}",
        ]
        for (scale, share), row in table.iterrows()
    }
    assert PAGE.differences(stated, **BY_CHANCE) == []


@pytest.mark.long
@pytest.mark.parametrize("species", BASES)
def test_it_runs_under_the_robustness_set(folder, posteriors, tuning, species):
    name = f"{species}-robustness"
    fits = ss.robustness(f"south-africa/{name}", evidence=False, out=folder / name)
    both = list((posteriors | {species: fits}).values())
    found = ss.project(both, controls=tuning.controls, **SETTINGS)
    print(*found.warnings, sep="\n")
    risks = found.decision_table("risk", species).iloc[0]
    assert list(risks.index) == [entry["name"] for entry in fits.variants]
    assert risks.between(0, 1).all()
    assert risks.nunique() > 1
    assert PAGE.differences(risks_and_catches(found, species), **BY_CHANCE) == []


@pytest.mark.long
def test_which_assumptions_set_the_sardine_catch(folder, posteriors, tuning):
    flat, lighter = (ss.sample(folder / f"{n}.yaml", method="nuts") for n in ("flat", "lighter"))
    higher = "1.5 * mean(spawning_biomass, years=1991-1994)"
    changes = {
        "None": (posteriors["sardine"], 1000, None),
        "A flat prior on the log of maximum recruitment": (flat, 1000, None),
        "A maximum quota of 500": (posteriors["sardine"], 500, None),
        "A risk threshold 1.5 times as high": (posteriors["sardine"], 1000, higher),
        "Lighter fish": (lighter, 1000, None),
        "A maximum of 500, and the higher threshold": (posteriors["sardine"], 500, higher),
        "A maximum of 500, and lighter fish": (lighter, 500, None),
    }
    retuned = {
        label: ss.tune(
            [sardine, posteriors["anchovy"]],
            risks={"sardine_share": AIMS["sardine_share"]},
            controls=tuning.controls | {"sardine_maximum": maximum},
            threshold=threshold,
            **SETTINGS,
        )
        for label, (sardine, maximum, threshold) in changes.items()
    }
    forms = dict(STATISTICS.values())
    keys = "risk", "mean_catch", "average_annual_variation", "final_over_threshold"
    rows = {
        label: [
            f"{found.controls['sardine_share']:.2f}",
            *(format(found.summary["statistics"]["sardine"][key], forms[key]) for key in keys),
        ]
        for label, found in retuned.items()
    }
    assert PAGE.differences(rows, **BY_CHANCE) == []


@pytest.mark.long
def test_which_assumptions_set_the_risk_under_ricker(folder, posteriors, tuning):
    fits = ss.robustness(folder / "ricker.yaml", evidence=False)
    assert all(each["converged"] for each in fits.variants)
    both = [fits, posteriors["anchovy"]]
    first, second = (
        risks_and_catches(ss.project(both, controls=controls, **SETTINGS), "sardine")
        for controls in (tuning.controls, tuning.controls | {"sardine_maximum": 500})
    )
    estimates = fits.table.set_index("quantity")
    rows = {
        f"`{name}`": [
            f"{estimates.loc['carrying_capacity', name]:,.0f}",
            f"{estimates.loc['serial_correlation', name]:.2f}",
            *first[name],
            *second[name],
        ]
        for name in first
    }
    assert PAGE.differences(rows, **BY_CHANCE) == []


def test_the_page_on_two_stocks_gives_the_present_figures():
    truth = bundled.root() / "data/south-africa/simulated/by-coast/truth.yaml"
    found = ss.project(
        ss.run("south-africa/two-stock", truth),
        procedure=["one-quota", "quota-by-coast"],
        catch=0,
        start=2015,
        threshold="0.5 * at(spawning_biomass, year=2015)",
    )
    by_name = {entry["procedure"]: entry for entry in found.summary["projections"]}
    names = sorted(by_name, key=lambda name: ("quota" not in name, name))
    west = [by_name[name]["statistics"]["west"] for name in names]
    last = found.tables["trajectories"].query(
        "part == 'west' and quantity == 'spawning_biomass' and year == 2034"
    )
    medians = last.set_index("procedure")["median"]
    rows = {
        "Risk to the west stock": [f"{each['risk']:.3f}" for each in west],
        "Mean spawning biomass of the west stock in 2034, relative to 2015": [
            f"{each['final_over_start']:.1f}" for each in west
        ],
        "Median spawning biomass of the west stock in 2034, thousand tonnes": [
            f"{medians[name]:.0f}" for name in names
        ],
        "Years in which the western catch cannot be taken in full": [
            f"{each['catch_not_taken']:.0%}" for each in west[:2]
        ],
        "Mean catch in the west, thousand tonnes": [f"{e['mean_catch']:.0f}" for e in west[:2]],
        "Mean catch on both coasts, thousand tonnes": [
            f"{by_name[name]['mean_catch']:.0f}" for name in names[:2]
        ],
    }
    assert Page("two-stocks-as-one").differences(rows, tolerance=0) == []
