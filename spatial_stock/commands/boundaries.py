"""`compare --boundaries`: the rivals of one stock, and their ranking."""

from typing import NamedTuple

import pandas as pd

from spatial_stock.commands.inputs import Subject
from spatial_stock.faults import Fault, InputError, Place
from spatial_stock.hypothesis.files.documents import to_yaml
from spatial_stock.hypothesis.files.inheritance import FORMAT
from spatial_stock.hypothesis.files.located import located
from spatial_stock.model.model import Model
from spatial_stock.results.comparison import Comparison
from spatial_stock.results.result import HYPOTHESIS
from spatial_stock.structures import STRUCTURES
from spatial_stock.structures.structure import StockStructure

TOO_RIGID = (
    "A cut can win only because the one stock is too rigid: unlike it, each side has a level of "
    "recruitment of its own, and no area has its own year classes. Run --structures, which gives "
    "all rivals the same freedom and tries every partition, before you conclude that there are two."
)


class BoundarySearch(NamedTuple):
    subjects: list[Subject]
    """The original, and then each cut that gives a valid hypothesis."""
    cuts: list[StockStructure]
    warnings: list[str]


def search_from(whole: Subject) -> BoundarySearch:
    hypothesis, faults = whole.model.hypothesis, list[Fault]()
    search = BoundarySearch([whole], [], [])
    for cut in STRUCTURES["boundaries"](hypothesis):
        try:
            changed = hypothesis.changed(cut.name, located(cut.changes, Place(f"<{cut.name}>")))
            search.subjects.append(Subject(cut.name, Model(changed, whole.fix), whole.fix))
            search.cuts.append(cut)
        except InputError as error:
            faults += error.faults
            search.warnings.append(f"{cut.name} is left out, since {error.faults[0]}")
    if not search.cuts:
        raise InputError(Fault(None, f"No cut of {whole.name} gives a valid hypothesis."), *faults)
    return search


def add_ranking(result: Comparison, search: BoundarySearch) -> None:
    """With a short graph file for each cut, which extends the original's saved copy."""
    whole, *entries = result.summary["hypotheses"]
    sides = [[";".join(areas) for areas in cut.areas] for cut in search.cuts]
    table = result.table[["name", "probability", "log_evidence", "log_evidence_se"]].assign(
        log_bayes_factor=result.table["log_evidence"] - whole["log_evidence"]
    )
    table = table.join(pd.DataFrame([["", ""], *sides], columns=["one_side", "other_side"]))
    table = table.assign(approximate=True) if result.runs else table
    result.tables["boundaries"] = table.sort_values(
        "log_evidence", ascending=False, ignore_index=True
    )
    parent = {"format": FORMAT, "extends": f"../{whole['folder']}/{HYPOTHESIS}"}
    for entry, cut in zip(entries, search.cuts, strict=True):
        result.graph_files[f"{entry['folder']}.yaml"] = to_yaml(parent | cut.changes, compact=True)
    result.summary["boundaries"] = list(result.graph_files)
