"""The two worked cases of catch advice. It prints the tables of docs/cases/joint-procedure.md."""

import math

import pytest

import spatial_stock as ss
from spatial_stock import bundled

BASES = {"sardine": "south-africa/sardine-2004", "anchovy": "south-africa/anchovy-simulated"}
AIMS = {"sardine_share": ("sardine", 0.1), "anchovy_scale": ("anchovy", 0.3)}
SETTINGS = {"procedure": "sardine-anchovy", "start": 2003}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("advice")


@pytest.fixture(scope="module")
def posteriors(folder):
    return {k: ss.sample(name, method="nuts", out=folder / k) for k, name in BASES.items()}


@pytest.fixture(scope="module")
def tuning(folder, posteriors):
    both = list(posteriors.values())
    return ss.tune(
        both, risks=AIMS, trade_off="anchovy_scale", points=4, out=folder / "tuned", **SETTINGS
    )


def show(result, part):
    rows = result.table[result.table["part"] == part]
    print(
        part, rows.pivot(index="hypothesis", columns="statistic", values="value").round(3).to_csv()
    )


def test_the_tuned_procedure_meets_both_risks_on_fresh_random_numbers(posteriors, tuning):
    both = list(posteriors.values())
    fresh = ss.project(both, controls=tuning.controls, runs=10_000, seed=99, **SETTINGS)
    print(tuning.summary["aims"], *tuning.warnings, sep="\n")
    assert not tuning.failed_checks
    for part, limit in AIMS.values():
        show(fresh, part)
        risk, error = (
            fresh.summary[key][part]["risk"] for key in ("statistics", "standard_errors")
        )
        print(f"{part}: risk {risk:.4f} +/- {error:.4f}")
        tuning_error = math.sqrt(limit * (1 - limit) / tuning.summary["runs"])
        assert risk == pytest.approx(limit, abs=3 * math.hypot(error, tuning_error))


def test_more_anchovy_means_less_sardine(tuning):
    rows = tuning.tables["trade_off"].query("statistic in ['risk', 'mean_catch']")
    keys = [f"control_{name}" for name in reversed(AIMS)]
    table = rows.pivot(index=keys, columns=["statistic", "part"], values="value")
    print(table.round(3).to_csv())
    sardine = table["mean_catch", "sardine"]
    # Past its risk limit the anchovy stock gives way, and a larger scale brings no more of it.
    assert sardine.iloc[0] > sardine.iloc[1] > sardine.iloc[2:].max()


@pytest.mark.long
@pytest.mark.parametrize("species", BASES)
def test_it_runs_under_the_robustness_set(folder, posteriors, tuning, species):
    name = f"{species}-robustness"
    fits = ss.robustness(f"south-africa/{name}", evidence=False, out=folder / name)
    both = list((posteriors | {species: fits}).values())
    found = ss.project(both, controls=tuning.controls, **SETTINGS)
    show(found, species)
    print(*found.warnings, sep="\n")
    risks = found.decision_table("risk", species).iloc[0]
    assert list(risks.index) == [entry["name"] for entry in fits.variants]
    assert risks.between(0, 1).all()
    assert risks.nunique() > 1


def test_the_page_on_two_stocks_gives_the_present_figures():
    truth = bundled.root() / "data/south-africa/simulated/by-coast/truth.yaml"
    found = ss.project(
        ss.run("south-africa/two-stock", truth),
        procedure=["one-quota", "quota-by-coast"],
        start=2015,
        threshold="0.5 * at(spawning_biomass, year=2015)",
    )
    page = (bundled.root() / "docs/cases/two-stocks-as-one.md").read_text(encoding="utf-8")
    for entry in found.summary["projections"]:
        assert f"| {entry['statistics']['west']['risk']:.3f} " in page
        assert f"| {entry['mean_catch']:.0f} ± " in page
