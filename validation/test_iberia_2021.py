"""The figures of docs/cases/iberia-2021.md, which `pytest -s` prints.

If `STRUCTURE_TRIALS` names a folder, every run is kept there, and one that was stopped carries on.
"""

import os
import runpy
from functools import cache
from pathlib import Path

import pytest

import spatial_stock as ss
from tests.test_iberia_2021 import DATA, NAME, convert

pytestmark = pytest.mark.long
SEEDS = (1, 2)
LEADER = "exchanging-AABBCD"
SAMPLED = {"mixed": -3975.7, "local-recruitment": -3823.1, LEADER: -3781.5}
SCREENED = {
    "mixed": -159,
    "local-recruitment": -62,
    "areas-as-fleets": -72,
    "separate": -59,
    "exchanging": 0,
    "homing": -54,
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return Path(os.environ.get("STRUCTURE_TRIALS") or tmp_path_factory.mktemp("trials")) / "2021"


@pytest.fixture(scope="module")
def ladder(outside, folder, tmp_path_factory):
    surveys = outside / "iberia/acoustic_surveys_by_area_age.csv"
    tables = convert(surveys, tmp_path_factory.mktemp("converted") / "tables")

    @cache
    def screened(seed):
        options = {"data": tables, "seed": seed, "out": folder / f"ladder-{seed}", "resume": True}
        return ss.compare(NAME, structures=True, screen=True, **options)

    return screened


@pytest.fixture(scope="module")
def verdict(ladder, folder):
    ladder(1)
    graphs = [folder / "ladder-1/graphs" / f"{name}.yaml" for name in SAMPLED]

    @cache
    def sampled(seed):
        out = folder / f"verdict-{seed}"
        return ss.compare(graphs, method="nuts", seed=seed, out=out, resume=True)

    return sampled


def test_the_screen_puts_exchanging_stocks_far_ahead(ladder):
    table = ladder(1).table.set_index("structure")
    behind = table["log_evidence"] - table["log_evidence"].max()
    print(f"\n{behind.round(1)}")
    assert table.loc["exchanging", "name"] == LEADER
    assert behind.to_dict() == pytest.approx(SCREENED, abs=2)


def test_the_screen_finds_three_boundaries_of_which_one_stands_out(ladder):
    result, leads = ladder(1), []
    partitions = result.tables["partitions"]
    for link in result.summary["boundary_map"]:
        joined = partitions["stocks"].str.contains(";".join(link["between"]))
        best = partitions["log_evidence"].groupby(joined).max()
        leads.append(best[False] - best[True])
        print(f"\n{link['between']}: {link['probability']:.5f}, and a lead of {leads[-1]:.1f}")
        assert link["probability"] > 0.99 if leads[-1] > 0 else link["probability"] < 0.01
    assert leads == pytest.approx([-14, 50, -17, 12, 14], abs=2)


@pytest.mark.parametrize("seed", SEEDS)
def test_each_seed_passes_its_checks_and_gives_the_same_verdict(verdict, seed):
    result = verdict(seed)
    table, summary = result.table.set_index("name"), result.summary
    shown = ["log_evidence", "log_evidence_se", "bagged_probability", "max_r_hat", "divergences"]
    print(f"\n{table[[*shown, 'draws']].to_string()}\n{summary['verdict']}")
    assert summary["failed_checks"] == []
    assert table["log_evidence"].to_dict() == pytest.approx(SAMPLED, abs=0.8)
    assert table.loc[LEADER, "bagged_probability"] == pytest.approx(0.97, abs=0.02)
    assert summary["log_bayes_factor_range"] == pytest.approx([5, 89], abs=5)
    assert table.loc[LEADER, "divergences"] / table.loc[LEADER, "draws"] < 0.03
    assert "largest part of the lead is the fit to acoustic_age" in summary["verdict"]
    assert not summary["decided"]
    assert not table["fits"].any()
    assert summary["hypotheses"][-1]["does_not_fit"] == [
        "catch_at_age",
        "depm_split",
        "acoustic_age",
    ]


def test_the_screen_is_far_too_low_for_local_year_classes(ladder, verdict):
    screened, sampled = (
        run(1).table.set_index("name")["log_evidence"] for run in (ladder, verdict)
    )
    errors = (sampled - screened).dropna()
    print(f"\n{errors.round(1)}")
    assert errors[list(SAMPLED)].tolist() == pytest.approx([1, 56, 36], abs=2)


def test_homing_and_separate_stocks_stay_far_behind_when_sampled(ladder, folder):
    screened = ladder(1).table.set_index("name")["log_evidence"]
    stated = {"homing-AAAAAB": -3821.1, "separate-AAAABC": -3839.9}
    graphs = [folder / "ladder-1/graphs" / f"{name}.yaml" for name in stated]
    result = ss.compare(graphs, method="nuts", seed=1, out=folder / "others", resume=True)
    table = result.table.set_index("name")
    print(f"\n{table['log_evidence']}")
    assert not result.failed_checks and not table["fits"].any()
    assert table["log_evidence"].to_dict() == pytest.approx(stated, abs=0.8)
    assert (table["log_evidence"] - screened)[list(stated)].tolist() == pytest.approx(
        [50, 37], abs=2
    )


def test_many_fish_cross_the_boundaries(verdict):
    tables = verdict(1).posteriors[-1].tables
    leakage = tables["parameters"].set_index("parameter").loc["leakage", ["q025", "median", "q975"]]
    rates = tables["derived"].query("quantity == 'exchange_rate'").set_index("area")["median"]
    print(f"\n{leakage}\n{rates}")
    assert leakage.tolist() == pytest.approx([0.37, 0.42, 0.49], abs=0.015)
    assert [rates.min(), rates.max()] == pytest.approx([0.08, 0.40], abs=0.015)


def test_the_biomass_follows_that_of_ices(verdict, folder):
    verdict(1)
    script = runpy.run_path(str(DATA / "iberia-2021/beside_ices.py"))
    script["main"]([str(folder / "verdict-1")])
    found = script["agreement"](script["our_biomass"](folder / "verdict-1"))
    assert found[LEADER].tolist() == pytest.approx([0.99, 1.13, 0.98, 346, 268, 446], rel=0.03)
    assert found.loc["median in 2020", "mixed"] == pytest.approx(415, rel=0.03)
    assert round(script["ices_biomass"]()[2020]) == 344


def test_the_catch_options_for_2022(verdict):
    advice = ss.advise(verdict(1), f=0.092, catch=41.777, limit=196.334).summary
    stated = {  # The catch, the spawners in 2023, their risk and the worst local risk.
        (LEADER, "no catch"): (0, 314, 0.01, 0.14),
        (LEADER, "F 0.092"): (31.8, 292, 0.03, 0.29),
        (LEADER, "catch 41.777"): (41.8, 286, 0.06, 0.39),
        ("local-recruitment", "F 0.092"): (31.6, 305, 0.04, 0.19),
        ("mixed", "F 0.092"): (35.8, 332, 0.01, 0.02),
    }
    found = {
        (own["name"], each["name"]): each
        for own in advice["assessments"]
        for each in own["options"]
    }
    for key, figures in stated.items():
        option = found[key]
        ours = option["catch"], option["spawning_biomass"], option["risk"], option["worst"]["risk"]
        print(f"\n{key}: {ours}, {option['fishing_mortality']:.3f}, {option['worst']['part']}")
        assert ours[:2] == pytest.approx(figures[:2], rel=0.04)
        assert ours[2] == pytest.approx(figures[2], abs=0.02)
        assert ours[3] == pytest.approx(figures[3], abs=0.05)
    assert found[LEADER, "F 0.092"]["intervals"]["catch"] == pytest.approx([23, 45], rel=0.06)
    assert found[LEADER, "catch 41.777"]["fishing_mortality"] == pytest.approx(0.122, abs=0.005)
    assert advice["advice_year"] == 2022
    assert advice["structure_changes_advice"]
