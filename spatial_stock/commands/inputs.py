"""From what a user hands a command to a checked model."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from spatial_stock.faults import Faults, Place, refusal
from spatial_stock.hypothesis import loading
from spatial_stock.hypothesis.hypothesis import Hypothesis
from spatial_stock.hypothesis.priors.values import read_values
from spatial_stock.model.model import Model
from spatial_stock.results.result import FIX, HYPOTHESIS, VALUES
from spatial_stock.results.summary import plain, read_summary
from spatial_stock.results.wording import distinct_names

if TYPE_CHECKING:
    import networkx as nx

Location = Path | str
HypothesisLike = Hypothesis | Location
ValuesLike = Mapping[str, Any] | Location


def load(hypothesis: Location, *, data: Location | None = None) -> Hypothesis:
    """Read and fully validate a hypothesis: a file, a bundled name or a result folder.

    Tables found in the folder `data` replace those of the same name.
    """
    return prepare(hypothesis, data).model.hypothesis


def from_graph(graph: nx.DiGraph, **settings: Any) -> Hypothesis:
    """Build and fully validate a hypothesis from a networkx graph.

    The settings are `name`, `extends`, and any other top-level key of a hypothesis file.
    """
    return Model(loading.from_graph(graph, **settings)).hypothesis


class Subject(NamedTuple):
    """The model that a command works on, under the name that its outputs give it."""

    name: str
    model: Model
    fix: Mapping[str, Any] | None

    @property
    def simulated(self) -> bool:
        return self.model.hypothesis.simulated

    def heading(self) -> dict[str, Any]:
        texts = ("title", "description", "source")
        return {"name": self.name, **{key: getattr(self.model.hypothesis, key) for key in texts}}

    def saved_as(self, folder: str = "") -> list[str]:
        """The arguments that name this subject inside its result folder."""
        return [folder + HYPOTHESIS, *([] if self.fix is None else ["--fix", folder + FIX])]

    def inputs(self) -> dict[str, Any]:
        """What a result keeps, so that its folder repeats the run."""
        return {"hypothesis": self.model.hypothesis, "fix": plain(self.fix)}


def prepare(
    given: HypothesisLike, data: Location | None = None, fix: ValuesLike | None = None
) -> Subject:
    faults = Faults()
    with faults.collecting():
        hypothesis = _hypothesis(given, data)
    with faults.collecting():
        fixed = values_from(fix)
    faults.raise_any()
    return Subject(_name_of(hypothesis), Model(hypothesis, fixed=fixed), fixed)


def rivals_from(
    hypotheses: Any, data: Location | None, fix: Any, *, alone: str = ""
) -> list[Subject]:
    """`alone` is any option that makes the rivals from one hypothesis."""
    several = isinstance(hypotheses, Iterable) and not isinstance(hypotheses, str)
    given = list(hypotheses) if several else [hypotheses]
    if alone and len(given) != 1:
        raise refusal(None, f"{alone} takes one hypothesis, and makes its rivals itself.")
    if len(given) < 2 and not alone:
        raise refusal(None, "A comparison needs two or more hypotheses. For one, use `sample`.")
    faults, subjects = Faults(), []
    for hypothesis, own_fix in zip(given, _one_each(fix, len(given)), strict=True):
        with faults.collecting():
            subjects.append(prepare(hypothesis, data, own_fix))
    faults.raise_any()
    return distinctly_named(subjects)


def _one_each(fix: Any, number: int) -> list[ValuesLike | None]:
    single = fix is None or isinstance(fix, Mapping | str | os.PathLike)
    fixes = [fix] if single else list(fix) or [None]
    if len(fixes) == 1:
        return fixes * number
    if len(fixes) != number:
        raise refusal(
            None,
            f"--fix is given {len(fixes)} times for {number} hypotheses. Give it once for all, or "
            "once for each in order; a file that holds {} fixes nothing.",
        )
    return [{} if each is None else each for each in fixes]


def distinctly_named(subjects: list[Subject]) -> list[Subject]:
    names = distinct_names(subject.name for subject in subjects)
    return [subject._replace(name=name) for subject, name in zip(subjects, names, strict=True)]


def saved_together(folders: Mapping[str, Subject]) -> list[str]:
    """The arguments that name several subjects, each in its own folder of a result."""
    saved = [subject.saved_as(f"{folder}/") for folder, subject in folders.items()]
    return [own[0] for own in saved] + [word for own in saved for word in own[1:]]


def values_from(given: ValuesLike | None) -> Mapping[str, Any] | None:
    """A mapping as it is; or the values of a file, or of a result folder."""
    if given is None or isinstance(given, Mapping):
        return given
    if not isinstance(given, str | os.PathLike):
        raise refusal(None, f"Values are a mapping or a path, not {type(given).__name__}.")
    return read_values(Path(given, VALUES) if os.path.isdir(given) else Path(given))


def _hypothesis(given: HypothesisLike, data: Location | None) -> Hypothesis:
    if isinstance(given, Hypothesis):
        if data is not None:
            raise refusal(None, "This hypothesis has read its tables. Give `data` to `load`.")
        return given
    if not isinstance(given, str | os.PathLike):
        kind = type(given).__name__
        raise refusal(None, f"A hypothesis is a path, a bundled name or a Hypothesis, not {kind}.")
    if (summary := read_summary(Path(given))) and "hypotheses" in summary:
        folders = ", ".join(entry["folder"] for entry in summary["hypotheses"])
        message = f"this result holds several hypotheses. Name one of its folders: {folders}."
        raise refusal(Place(str(given)), message)
    return loading.load(given, data=data)


def _name_of(hypothesis: Hypothesis) -> str:
    """A hypothesis that was saved in a result keeps the name that it had."""
    own = [file for file in hypothesis.lineage[:1] if file.name == HYPOTHESIS]
    summary = read_summary(own[0].parent) if own else None
    return str((summary or {}).get("name") or hypothesis.name)
