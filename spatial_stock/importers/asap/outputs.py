"""What a run of ASAP left beside its input file: estimates and results."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from spatial_stock.faults import InputError, Place, refusal
from spatial_stock.importers.asap.inputs import AsapInput, Selectivity
from spatial_stock.importers.asap.selectivity import parameters_from
from spatial_stock.importers.tokens import Tokens
from spatial_stock.tables.text import decode, read_bytes

Found = TypeVar("Found")

PARTS = {
    "total catch": ("lk.catch.total", "Catch_Fleet_Total"),
    "total discards": ("lk.discard.total", "Discard_Fleet_Total"),
    "indices": ("lk.index.fit.total", "Index_Fit_Total"),
    "catch at age": ("lk.catch.age.comp", "Catch_Age_Comps"),
    "discards at age": ("lk.discards.age.comp", "Discard_Age_Comps"),
    "indices at age": ("lk.index.age.comp", "Index_Age_Comps"),
}
"""The likelihoods of the data, with their names in the R file and in the report."""


class Estimates(NamedTuple):
    selectivities: list[np.ndarray]
    log_f: np.ndarray
    """By fleet and year."""
    recruitment_deviations: np.ndarray
    log_start_numbers: np.ndarray
    """From age 2."""
    log_q: list[np.ndarray]
    """By index and observation."""
    index_selectivities: list[np.ndarray]
    unfished_recruits: float
    steepness: float


class Report(NamedTuple):
    file: str
    numbers: np.ndarray
    spawning_biomass: np.ndarray
    likelihoods: dict[str, float]


def read_outputs(model: AsapInput, warnings: list[str]) -> tuple[Estimates | None, Report | None]:
    """Each from the most precise file that has it. A file that is of no use draws a warning."""

    def first(readers: dict[str, Callable[[Path, AsapInput], Found]]) -> Found | None:
        for suffix, read in readers.items():
            if path := _beside(model.path, suffix):
                try:
                    return read(path, model)
                except InputError as error:
                    fault = error.faults[-1]
                    warnings.append(
                        f"{fault.place}: this is damaged, or of another model than "
                        f"{model.path.name}, and is not used."
                    )
        return None

    estimates = first({".par": _estimates_in_par, ".rdat": _estimates_in_rdat})
    report = first({".rdat": _report_in_rdat, ".rep": _report_in_rep})
    if report and not estimates:
        warnings.append(f"{report.file} is not compared: that needs the run's .par or .rdat file.")
    return estimates, report


def _beside(source: Path, suffix: str) -> Path | None:
    """A retrospective run calls the full model `_000`, and the bare program calls all `asap3`."""
    try:
        files = {path.name.lower(): path for path in sorted(source.parent.iterdir())}
    except OSError:
        return None
    stems = [source.stem.lower(), f"{source.stem.lower()}_000"]
    stems += ["asap3"] * (sum(name.endswith(".dat") for name in files) == 1)
    return next((files[stem + suffix] for stem in stems if stem + suffix in files), None)


def _estimates_in_par(path: Path, model: AsapInput) -> Estimates:
    tokens, years, fleets = Tokens(path), len(model.years), len(model.fleets)

    def take(count: int) -> np.ndarray:
        return tokens.numbers(count, "the estimates")

    def walks(firsts: np.ndarray, lengths: list[int]) -> list[np.ndarray]:
        pairs = zip(firsts, lengths, strict=True)
        return [np.cumsum([first, *take(max(length - 1, 0))]) for first, length in pairs]

    selectivities = [take(len(each.controls)) for each in model.selectivities]
    log_f = np.array(walks(take(fleets), [years] * fleets))
    deviations = take(years)
    log_start = np.log(model.start.numbers[1:]) + take(len(model.ages) - 1)
    log_q = walks(take(len(model.indices)), [len(index.years) for index in model.indices])
    of_indices = [take(len(index.selectivity.controls)) for index in model.indices]
    log_scale, steepness = take(2)
    if tokens:
        raise tokens.fault("there are more estimates than the model has.")
    scale = 1 if model.recruitment.scale_is_recruits else model.spawners_per_recruit
    recruits = np.exp(log_scale) / scale
    return Estimates(
        selectivities, log_f, deviations, log_start, log_q, of_indices, recruits, steepness
    )


class _RFile:
    """R text, in which each vector has a name of its own and a matrix runs down its columns."""

    def __init__(self, path: Path) -> None:
        self.name, self.text = str(path), decode(read_bytes(path, None), str(path))

    def __call__(self, name: str, *shape: int) -> np.ndarray:
        value = r"(?:structure\()?c\(([^)]*)\)" if shape else r"([^,)\s]+)"
        found = re.search(rf"(?<![\w.]){re.escape(name)} = {value}", self.text)
        try:
            numbers = np.array(found[1].split(",") if found else [], float)
            if np.isfinite(numbers).all():
                return numbers.reshape(shape, order="F")
        except ValueError:
            pass
        raise refusal(Place(self.name), f"there is no `{name}` of the right size.")


def _estimates_in_rdat(path: Path, model: AsapInput) -> Estimates:
    read, years, ages, indices = _RFile(path), len(model.years), len(model.ages), model.indices
    curves: dict[int, np.ndarray] = {}
    for n, fleet in enumerate(model.fleets, 1):
        curves |= dict(zip(fleet.blocks, read(f"sel.m.fleet{n}", years, ages), strict=True))
    if any(index.q_steps.estimated for index in indices):
        q = [read(f"q.ind{n:02}", len(index.years)) for n, index in enumerate(indices, 1)]
    else:
        q = list(read("q.indices", len(indices), 1))
    of_indices = zip(indices, read("index.sel", len(indices), ages), strict=True)
    return Estimates(
        [_behind(each, curves.get(n)) for n, each in enumerate(model.selectivities)],
        np.log(read("fleet.Fmult", len(model.fleets), years)),
        read("logR.dev", years),
        np.log(read("N.age", years, ages)[0, 1:]),
        [np.log(each) for each in q],
        [_behind(i.selectivity, curve if i.fleet is None else None) for i, curve in of_indices],
        float(read("SR.R0")),
        float(read("SR.steepness")),
    )


def _behind(selectivity: Selectivity, curve: np.ndarray | None) -> np.ndarray:
    if curve is None:
        return np.array([control.initial for control in selectivity.controls])
    return parameters_from(selectivity, curve)


def _report_in_rdat(path: Path, model: AsapInput) -> Report:
    read, years = _RFile(path), len(model.years)
    likelihoods = {part: float(read(name)) for part, (name, _) in PARTS.items()}
    return Report(str(path), read("N.age", years, len(model.ages)), read("SSB", years), likelihoods)


def _report_in_rep(path: Path, model: AsapInput) -> Report:
    text = decode(read_bytes(path, None), str(path))

    def after(heading: str, rows: int, columns: int) -> np.ndarray:
        before, _, rest = text.replace("see_below", "0").partition(heading)
        tokens = Tokens(path, "\n" * before.count("\n") + rest)
        found = tokens.matrix(rows, columns, heading)
        if tokens.peek() is not None:
            raise tokens.fault("there are more numbers than the model has.")
        return found

    return Report(
        str(path),
        after("Population Numbers at the Start of the Year", len(model.years), len(model.ages)),
        after("Year, TotJan1B, SSB, ExploitableB", len(model.years), 4)[:, 2],
        {part: after(name, 1, 2)[0, 1] for part, (_, name) in PARTS.items()},
    )
