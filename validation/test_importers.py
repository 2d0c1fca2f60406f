"""What follows an import, on the real files: a fit, and a verdict on structure."""

import pandas as pd
import pytest

import spatial_stock as ss
from tests.importers.asap_files import REAL, as_it_was_run

pytestmark = pytest.mark.long


@pytest.mark.parametrize(("folder", "name"), REAL)
def test_a_fit_straight_after_the_import_is_near_asaps(outside, tmp_path, folder, name):
    file = as_it_was_run(outside / "asap" / folder / name, tmp_path / "source")
    fit = ss.fit(ss.import_asap(file, tmp_path / "out")["hypothesis"], workers=1).summary
    theirs = pd.read_csv(file.parent / "expected" / "by_year.csv").ssb
    worst = abs(list(fit["spawning_biomass"].values()) / theirs - 1).max()
    print(f"\n{folder}: spawning biomass differs by {worst:.2%} at most. {fit['warnings']}")
    assert fit["converged"]
    assert worst < 0.05


def test_two_commands_take_black_sea_bass_to_a_verdict_that_passes_its_checks(outside, tmp_path):
    files = [outside / "asap" / "black-sea-bass" / f"{area}.dat" for area in ("north", "south")]
    summary = ss.compare(ss.import_asap(files, tmp_path)["hypothesis"], structures=True).summary
    print(f"\n{summary['verdict']}")
    assert summary["failed_checks"] == []
    assert [link["between"] for link in summary["boundary_map"]] == [["north", "south"]]
