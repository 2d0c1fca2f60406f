"""ASAP's own reference points for Georges Bank haddock, from its selectivity and biology."""

import re

import pandas as pd
import pytest

import spatial_stock as ss
from tests.building import hypothesis_of

NAMES = {"F0.1": "f_0_1", "Fmax": "f_max", "F30%SPR": "f_spr_30", "F40%SPR": "f_spr_40"}


def test_the_points_per_recruit_are_asap_s(outside):
    folder = outside / "asap" / "georges-bank-haddock"
    blocks = re.split(r"^# *(.*?)\s*$", (folder / "BASE_3.DAT").read_text(), flags=re.MULTILINE)
    given = dict(zip(blocks[1::2], blocks[2::2], strict=True))

    def last_year(title):
        return {
            "age": dict(enumerate(map(float, given[title].strip().splitlines()[-1].split()), 1))
        }

    pointers = given["Weights at Age Pointers"].split()
    at_age = pd.read_csv(folder / "expected" / "at_age.csv").query("year == 2018")
    trawl = {"timing": "continuous", "fishing_mortality": 0.1}
    trawl["selectivity"] = {"age": dict(enumerate(at_age["selectivity"].tolist(), 1))}
    trawl["weight"] = last_year(f"Weight Matrix - {pointers[0]}")
    (spawning,) = (text for title, text in given.items() if "prior to SSB" in title)
    written = {
        "format": 1,
        "years": "2017-2018",
        "ages": "1-9+",
        "steps": 1,
        "natural_mortality": last_year("Natural Mortality"),
        "maturity": last_year("Maturity"),
        "weight": last_year(f"Weight Matrix - {pointers[4]}"),
        "spawning_time": float(spawning),
        "fishing_ages": "-".join(given["Age Range for Average F"].split()),
        "stocks": {"haddock": {"recruitment": {"mean": 1}}},
        "fleets": {"trawl": trawl},
    }
    found = ss.reference_points(ss.run(hypothesis_of(written))).summary["reference_points"]["total"]
    report = (folder / "BASE_3.REP").read_text()
    expected = {
        ours: float(re.search(rf"{name} +(\S+)", report)[1]) for name, ours in NAMES.items()
    }
    print(*(f"{name}: {found[name]:.6g}, ASAP {own}" for name, own in expected.items()), sep="\n")
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=0.005)
