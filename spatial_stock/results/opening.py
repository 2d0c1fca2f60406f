"""A saved result, read back."""

from __future__ import annotations

from itertools import count, takewhile
from pathlib import Path
from typing import TYPE_CHECKING, Any

from spatial_stock.faults import Place, refusal
from spatial_stock.hypothesis.loading import load
from spatial_stock.hypothesis.priors.values import read_values
from spatial_stock.results.advice import (
    FURTHER_TABLES,
    Advice,
    CatchOptions,
    Projection,
    ReferencePoints,
    Tuning,
    basis_folder,
)
from spatial_stock.results.comparison import GRAPHS, TABLES, Comparison, comparison_of
from spatial_stock.results.diagnosis import Diagnosis
from spatial_stock.results.points import Check, Fit, Run
from spatial_stock.results.posterior import DRAWS, Posterior
from spatial_stock.results.power import DESIGN_FOLDER, Power
from spatial_stock.results.result import FIX, HYPOTHESIS, NOTICE, Result
from spatial_stock.results.robustness import Robustness
from spatial_stock.results.simulation import Simulation
from spatial_stock.results.stored_draws import StoredDraws, refusing_damage
from spatial_stock.results.summary import FORMAT, SUMMARY, Summary, plain, read_summary
from spatial_stock.results.survey_bias import SurveyBias
from spatial_stock.tables.writer import read_csv

if TYPE_CHECKING:
    import pandas as pd

_POINT_TABLES = ("parameters", "derived", "numbers", "catch", "observations")
_KINDS: dict[str, tuple[type[Result], tuple[str, ...]]] = {
    "check": (Check, ()),
    "run": (Run, _POINT_TABLES),
    "fit": (Fit, _POINT_TABLES),
    "sample": (Posterior, ("parameters", "derived")),
    "compare": (Comparison, TABLES),
    "robustness": (Robustness, ("variants", "estimates")),
    "diagnose": (Diagnosis, ()),
    "power": (Power, ("power", "datasets")),
    "simulate": (Simulation, ()),
    "reference-points": (ReferencePoints, ("reference_points",)),
    "advise": (CatchOptions, ("options", "fishing_at_age")),
    "project": (Projection, ("statistics", "trajectories", "quotas")),
    "tune": (Tuning, ("statistics", "trajectories", "quotas")),
    "survey-bias": (SurveyBias, ("errors",)),
}
_TEXT_COLUMNS = (
    *("name", "parameter", "quantity", "observation", "survey", "error", "part", "title"),
    *("source", "series", "bin", "partner", "truth", "one_side", "other_side"),
    *("stock", "area", "state", "fleet", "procedure", "hypothesis", "quota"),
    *("label", "variant", "winner", "runner_up", "option", "stocks"),
)


def open_result(folder: Path | str) -> Result:
    """Open a result folder again, as the kind of result that wrote it."""
    folder = Path(folder)
    summary = read_summary(folder)
    if summary is None:
        message = f"this is not a result folder, which would hold a {SUMMARY} of spatial-stock."
        raise refusal(Place(str(folder)), message)
    if summary.get("format") != FORMAT or summary.get("command") not in _KINDS:
        message = "another version of spatial-stock wrote this result. Upgrade to open it."
        raise refusal(Place(str(folder)), message)
    with refusing_damage(folder):
        return _read(folder, summary)


def _read(folder: Path, summary: Summary) -> Result:
    kind, tables = _KINDS[summary["command"]]
    if "boundaries" in summary:
        tables += ("boundaries",)
    if kind is Diagnosis:
        tables = tuple(Path(name).name for name in summary["tables"])
    if kind is Comparison:  # Format 1 promises only the first of its tables.
        tables = (tables[0], *(name for name in tables[1:] if (folder / f"{name}.csv").exists()))
    if kind is Posterior and ("max_r_hat" in summary or (folder / "convergence.csv").exists()):
        tables += ("convergence",)
    if "winners" in summary:
        tables += ("winners",)
    if issubclass(kind, Advice):
        tables += tuple(name for name in FURTHER_TABLES if (folder / f"{name}.csv").exists())
    if summary.get("trade_off"):
        tables += ("trade_off",)
    fields: dict[str, Any] = {"tables": {name: _table(folder / f"{name}.csv") for name in tables}}
    if kind is Comparison:
        names = [Path(entry["folder"]).name for entry in summary["hypotheses"]]
        written = summary.get("graphs") or summary.get("boundaries") or []
        graphs = (folder / GRAPHS / Path(name).name for name in written)
        fields |= _inputs(folder) if "boundary_map" in summary else {}
        fields["graph_files"] = {file.name: file.read_text(encoding="utf-8") for file in graphs}
        members = [open_result(folder / name) for name in names]
        return comparison_of(members, summary=summary, folder=folder, **fields)
    if kind is Robustness:
        folders = {entry["name"]: entry["folder"] for entry in summary["variants"]}
        fields["fits"] = {n: open_result(folder / Path(f).name) for n, f in folders.items() if f}
        # Its columns bear users' names, which may be those of columns that hold text elsewhere.
        wide = read_csv(folder / "robustness.csv", labels=["quantity"])
        fields["tables"]["robustness"] = wide.drop(columns=NOTICE, errors="ignore")
    elif issubclass(kind, Advice):
        bases = takewhile(Path.is_dir, (folder / basis_folder(at) for at in count()))
        fields["bases"] = [open_result(basis) for basis in bases]
        files = (folder / Path(name).name for name in summary.get("files", []))
        fields["procedures"] = {file.name: file.read_text(encoding="utf-8") for file in files}
    elif kind is Power:
        names = [Path(entry["folder"]).name for entry in summary["hypotheses"]]
        fields["_inputs"] = {name: _inputs(folder / name) for name in names}
        design = (file for file in sorted((folder / DESIGN_FOLDER).glob("*")) if file.is_file())
        fields["_design"] = {file.name: file.read_bytes() for file in design}
    elif kind is not SurveyBias:
        fields |= _inputs(folder)
    if kind is Posterior:
        fields["draws"] = StoredDraws(folder / DRAWS)
    return kind(summary=summary, folder=folder, **fields)


def _inputs(folder: Path) -> dict[str, Any]:
    fix = plain(read_values(folder / FIX)) if (folder / FIX).exists() else None
    return {"hypothesis": load(folder / HYPOTHESIS), "fix": fix}


def _table(path: Path) -> pd.DataFrame:
    table = read_csv(path, labels=_TEXT_COLUMNS).drop(columns=NOTICE, errors="ignore")
    # Whole numbers with blanks among them are read as floats.
    gappy = [key for key in ("year", "step", "age") if key in table and table[key].dtype == float]
    return table.astype(dict.fromkeys(gappy, "Int64"))
