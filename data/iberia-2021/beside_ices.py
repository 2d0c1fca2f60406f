"""Set a comparison's biomass beside the ICES 2020 assessment: `python beside_ices.py RESULT`."""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import spatial_stock as ss

ASSESSMENT = Path(__file__).resolve().parents[1] / "iberia/sources/assessment.csv"
FIRST_FULL_SURVEY = 1996
"""The first year of the acoustic index in the assessment."""


def ices_biomass() -> pd.Series:
    return pd.read_csv(ASSESSMENT, index_col="year")["biomass_1plus_t"] / 1000


def our_biomass(folder: Path) -> dict[str, pd.DataFrame]:
    """Of ages 1+, for each hypothesis from the most probable down."""
    result, found = ss.open_result(folder), {}
    if result.summary["command"] != "compare" or result.summary.get("approximate"):
        raise ValueError(f"{folder} must be the result of a `compare` that sampled.")
    for place in result.table["log_probability"].argsort()[::-1]:
        derived = result.posteriors[place].tables["derived"].query("quantity == 'biomass_1plus'")
        if derived.empty:
            raise ValueError(f"The hypotheses of {folder} must extend iberia-2021/one-stock.")
        found[result.table["name"][place]] = derived.set_index(derived["year"].astype(int))
    return found


def agreement(ours: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """The ratios are geometric means, of our median over the assessment."""
    ices, rows = np.log(ices_biomass()), {}
    for name, own in ours.items():
        gaps = np.log(own["median"]) - ices
        rows[name] = {
            "correlation of logs": np.log(own["median"]).corr(ices),
            f"ratio before {FIRST_FULL_SURVEY}": np.exp(gaps.loc[: FIRST_FULL_SURVEY - 1].mean()),
            "ratio since": np.exp(gaps.loc[FIRST_FULL_SURVEY:].mean()),
            **own.loc[ices.index[-1], ["median", "q05", "q95"]].add_suffix(f" in {ices.index[-1]}"),
        }
    return pd.DataFrame(rows).astype(float)


def picture(ours: dict[str, pd.DataFrame]) -> Figure:
    figure = Figure(figsize=(8, 2.8), layout="constrained")
    axes = figure.subplots()
    for rank, (name, own) in enumerate(ours.items()):
        axes.plot(own["median"], label=name, linewidth=1 if rank else 2, zorder=3 - bool(rank))
    leader = next(iter(ours.values()))
    axes.fill_between(leader.index, leader["q05"], leader["q95"], alpha=0.25, linewidth=0)
    axes.plot(ices_biomass(), "k.", label="ICES 2020", zorder=4)
    axes.set(ylabel="Ages 1+ (thousand tonnes)", ylim=(0, None))
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
    return figure


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description="Set our biomass beside that of ICES in 2020.")
    parser.add_argument("result", type=Path, help="a folder from compare, which gains ices.png")
    folder = parser.parse_args(arguments).result
    try:
        ours = our_biomass(folder)
    except (ss.InputError, ValueError) as error:
        parser.exit(2, f"{error}\n")
    print(agreement(ours).round(2).to_string())
    picture(ours).savefig(folder / "ices.png", dpi=130)
    print(f"The picture is {folder / 'ices.png'}")


if __name__ == "__main__":
    main()
