"""Reference points, projections and tuned procedures."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from spatial_stock.faults import refusal, suggestion
from spatial_stock.results.result import Result
from spatial_stock.results.wording import number_text

if TYPE_CHECKING:
    import pandas as pd


NO_CURVE = "recruitment does not depend on spawners"
FURTHER_TABLES = ("per_recruit", "risk", "fishing_mortality", "structure")
"""Those that only some results of advice have."""


def point_text(name: str) -> str:
    """The name of a reference point or an option, as assessors write it."""
    if name.startswith("f_spr_"):
        return f"F{name.removeprefix('f_spr_').replace('_', '.')}%SPR"
    usual = {"f_0_1": "F0.1", "f_max": "Fmax", "f_msy": "Fmsy"}
    return usual.get(name) or name.replace("_", " ").replace("msy", "MSY")


def risk_in_context(entry: Mapping[str, Any], worst: Mapping[str, Any] | None) -> str:
    """What must stand beside a headline risk. A result of the first release has neither."""
    notes = [f"worst is {worst['part']}, {worst['risk']:.3f}"] if worst and worst["risk"] else []
    notes += [NO_CURVE] * (not entry.get("recruitment_depends_on_spawners", True))
    return f" ({'; '.join(notes)})" * bool(notes)


def basis_folder(position: int) -> str:
    return f"basis-{position + 1}"


@dataclass(eq=False, repr=False, kw_only=True)
class Advice(Result):
    """It keeps the results that it rests on, so that its folder repeats it."""

    bases: list[Result] = field(default_factory=list)
    """The results that it was made from, in the order given."""
    procedures: dict[str, str] = field(default_factory=dict)
    """The text of each procedure file, by its name in the folder."""

    def _write(self, folder: Path) -> None:
        super()._write(folder)
        for position, basis in enumerate(self.bases):
            (folder / basis_folder(position)).mkdir()
            basis._write(folder / basis_folder(position))
        for name, text in self.procedures.items():
            (folder / name).write_text(text, encoding="utf-8")


class ReferencePoints(Advice):
    """Unfished levels, depletion and MSY, by stock and by area."""

    @property
    def table(self) -> pd.DataFrame:
        """A row for each hypothesis, part and quantity."""
        return self.tables["reference_points"]


class CatchOptions(Advice):
    """The catch of the advice year under each option, and what follows from it."""

    @property
    def table(self) -> pd.DataFrame:
        """A row for each hypothesis, option and part."""
        return self.tables["options"]

    @property
    def options(self) -> list[dict[str, Any]]:
        """An entry for each option: of the weighted hypotheses, or else of the first."""
        return self.summary["options"]

    def _headline(self) -> list[str]:
        return [
            f"{point_text(own['name'])}: catch {number_text(own['catch'])}, "
            f"risk {own['risk']:.3f}{risk_in_context(self.summary, own['worst'])}"
            for own in self.options
        ]


class Projection(Advice):
    """How procedures perform under one hypothesis or several."""

    @property
    def table(self) -> pd.DataFrame:
        """A row for each procedure, hypothesis, part and statistic."""
        return self.tables["statistics"]

    def decision_table(self, statistic: str = "risk", part: str | None = None) -> pd.DataFrame:
        """Procedures by hypotheses, for a stock, for `area NAME`, or by default for the whole."""
        import pandas as pd

        rows = self.table
        if "risk" in self.tables:
            yearly = self.tables["risk"].groupby(["procedure", "hypothesis", "part"], sort=False)
            highest = yearly["risk"].max().rename("value").reset_index()
            rows = pd.concat([rows, highest.assign(statistic="highest_yearly_risk")])
        for key, wanted in (("part", part or rows["part"].iloc[0]), ("statistic", statistic)):
            if wanted not in (choices := list(rows[key].unique())):
                raise refusal(None, f'There is no {key} "{wanted}". {suggestion(wanted, choices)}')
            rows = rows[rows[key] == wanted]
        wide = rows.pivot(index="procedure", columns="hypothesis", values="value")
        return wide.loc[rows["procedure"].unique(), rows["hypothesis"].unique()]

    def _headline(self) -> list[str]:
        worst = self.summary.get("worst", {}).get("risk")
        return [
            f"{part}: risk {number_text(own['risk'], '.3f')}"
            f"{risk_in_context(self.summary, worst if at == 0 else None)}, "
            f"mean catch {number_text(own['mean_catch'])}"
            for at, (part, own) in enumerate(self.summary["statistics"].items())
        ]


class Tuning(Projection):
    """A tuned procedure, with its performance on random numbers that the tuning never saw."""

    @property
    def controls(self) -> dict[str, float]:
        """The value of each control after tuning, by its name."""
        return self.summary["controls"]

    def _headline(self) -> list[str]:
        return [*(f"{k} = {v:.5g}" for k, v in self.controls.items()), *super()._headline()]
