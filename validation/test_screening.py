"""`--screen` against the full evidence. Run with -s for the table of docs/methods/screening.md."""

from pathlib import Path

import pytest

from spatial_stock import bundled
from spatial_stock.commands.inputs import prepare
from spatial_stock.inference.parallel.workers import Workers
from spatial_stock.inference.posterior import draws_from, peaks_for
from spatial_stock.inference.screening import screened
from spatial_stock.inference.settings import Sampling

QUICK = ("anchovy", "sardine-2007")
SLOW = (
    *("anchovy-simulated", "sardine-2004", "sardine-2007-peak", "sardine-2007-simulated"),
    *("one-stock", "two-stock", "one-stock-2015", "two-stock-2015", "sardine-2007-lengths"),
    *("one-stock-2016", "two-stock-2016"),
)
MODELS = [
    *(f"south-africa/{name}" for name in QUICK),
    *(pytest.param(f"south-africa/{name}", marks=pytest.mark.long) for name in SLOW),
    *(pytest.param(f"iberia/{name}-stock", marks=pytest.mark.long) for name in ("one", "two")),
]


def unreported(stage, fraction):
    pass


@pytest.mark.parametrize("name", MODELS)
def test_the_screen_is_within_one_of_the_evidence_or_warns(name):
    """A model whose simulated data come with values to hold is run with those."""
    fixed = bundled.root() / "data/south-africa/simulated" / Path(name).name / "fixed.yaml"
    held = fixed if name.startswith("south-africa") and fixed.exists() else None
    target = prepare(name, None, held).model.target()
    peaks = peaks_for(target, 1, unreported)
    quick, warnings = screened(target, peaks, 1)
    with Workers() as workers:
        full = draws_from(target, Sampling(1), workers, unreported, peaks)
    gap = quick["log_evidence"] - full.evidence.log_evidence
    cells = f"`{name}`", len(target.names), full.evidence, f"{gap:+.2f}", "Yes" * bool(warnings)
    print("\n|", " | ".join(map(str, cells)), "|", full.fields["method"], full.failed_checks)
    assert not full.failed_checks
    assert abs(gap) <= 1 or warnings
