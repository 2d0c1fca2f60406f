"""Atlantic bluefin. Run with -s for the figures of docs/cases/bluefin.md."""

import time

import pandas as pd
import pytest

import spatial_stock as ss
from spatial_stock.commands.fit import fit_at
from spatial_stock.commands.inputs import prepare
from spatial_stock.fitting.best_fit import best_fit
from spatial_stock.inference.screening import screened

pytestmark = pytest.mark.long
HELD = {
    "west_scored_west": {"otolith": 0.83},
    "east_scored_west": {"otolith": 0.13, "genetics": 0.043},
}
"""The shares scored as western in the Gulf of Mexico and the Mediterranean."""
CROSSINGS = {"east": ("EATL", "WATL"), "west": ("WATL", "EATL")}


@pytest.mark.parametrize("fix", [None, HELD], ids=["estimated", "held"])
@pytest.mark.parametrize("name", ["separate", "east-crosses", "both-cross", "crossing-by-age"])
def test_the_fit_converges(outside, name, fix):
    subject = prepare(f"outside/bluefin-{name}", outside / "bluefin", fix)
    target = subject.model.target()
    best = best_fit(target, 1, lambda stage, fraction: None)
    fit, (screen, doubts) = fit_at(subject, best, seed=1), screened(target, best.peaks, 1)
    values = fit.summary["values"]
    print(f"\n{name}, {fix}: Laplace {screen['log_evidence']:.1f}", doubts, fit.warnings)
    print(f"log posterior {fit.summary['log_posterior']:.1f}", fit.log_likelihood)
    print({k: v for k, v in values.items() if k.endswith(("_out", "_back", "scored_west"))})
    tags = pd.read_csv(outside / "bluefin/tag_transitions.csv")
    for stock, (home, away) in CROSSINGS.items():
        own = tags[(tags["stock"] == stock) & (tags["from"] == home)]
        if isinstance(share := values.get(f"{stock}_out", 0.0), float):
            seen, total = own["count"][own["to"] == away].sum(), own["count"].sum()
            print(f"{stock}: {seen} of {total} tags crossed, and {share * total:.2f} are expected")
    assert fit.summary["converged"] and not fit.summary["flat"]


def test_a_full_comparison_of_two_passes_its_checks(outside, tmp_path):
    rivals = ["outside/bluefin-separate", "outside/bluefin-east-crosses"]
    began = time.monotonic(), time.process_time()
    result = ss.compare(rivals, data=outside / "bluefin", out=tmp_path / "bluefin")
    elapsed, processor = time.monotonic() - began[0], time.process_time() - began[1]
    print(f"\n{result!r}\n{elapsed / 60:.0f} minutes, and {processor / 60:.0f} of CPU time")
    assert not result.failed_checks
    assert ss.write_report(result).stat().st_size < 15e6
