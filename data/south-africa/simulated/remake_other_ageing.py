"""Remake the tables that the ageing tests swap in: `python remake_other_ageing.py [FOLDER]`.

Each is drawn at its base case's true values and with its seed, so that only the ageing differs.
"""

import sys
from pathlib import Path

import spatial_stock as ss
from spatial_stock.faults import Place
from spatial_stock.hypothesis.files.located import located
from spatial_stock.hypothesis.priors.values import read_values

HERE = Path(__file__).resolve().parent
SEED = 1
CUT_OFFS = {"10cm": (2.240, 0.161), "10.5cm": (1.244, 0.357), "11cm": (0.649, 0.463)}
"""The bias and the additional variance of the share of one-year-olds: the 2004 paper's Table 2."""
SLOW = "age_bias * where(year >= 2000, 1.25 ** (age - 1), 1)"
"""An assumption, since the paper does not print its age-length keys."""


def tables() -> dict[str, bytes]:
    found, truth = {}, read_values(HERE / "anchovy" / "truth.yaml")
    for name, (bias, variance) in CUT_OFFS.items():
        values = {**truth, "ageing_bias": bias, "ageing_variance": variance}
        drawn = ss.simulate("south-africa/anchovy-simulated", values, seed=SEED).hypothesis
        found[f"anchovy_{name}.csv"] = drawn.files["one_year_old_odds.csv"]
    change = located({"observations": {"november_ages": {"selectivity": SLOW}}}, Place(__file__))
    slow = ss.load("south-africa/sardine-2004").changed("slow", change)
    drawn = ss.simulate(slow, HERE / "sardine-2004" / "truth.yaml", seed=SEED).hypothesis
    return {**found, "sardine_slow.csv": drawn.files["november_ages.csv"]}


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if sys.argv[1:] else HERE / "other-ageing"
    folder.mkdir(parents=True, exist_ok=True)
    for file, content in tables().items():
        (folder / file).write_bytes(content)
