"""`project`: the future under constant catches or management procedures."""

import shlex
from collections.abc import Mapping, Sequence
from typing import Any

from spatial_stock.commands.advice_options import amounts, each_of, is_number
from spatial_stock.commands.assessments import ResultsLike, opened, scenarios_of, warnings_of
from spatial_stock.commands.inputs import Location
from spatial_stock.commands.weighing import weight_arguments, with_weights
from spatial_stock.faults import Faults, check_counts, refusal, suggestion
from spatial_stock.management.mse.evaluation import ProjectionSettings, StrategyEvaluation
from spatial_stock.management.mse.performance import tabulated
from spatial_stock.management.procedures.procedure import (
    Procedure,
    ProcedureLike,
    constant_catch,
    load_procedure,
)
from spatial_stock.progress import Progress
from spatial_stock.results.advice import Projection, basis_folder
from spatial_stock.results.destination import Destination
from spatial_stock.results.summary import summary_of
from spatial_stock.results.wording import distinct_names
from spatial_stock.tables.writer import safe_name


def project(
    results: ResultsLike,
    *,
    years: int = 20,
    catch: float | Sequence[float] | None = None,
    procedure: ProcedureLike | Sequence[ProcedureLike] | None = None,
    controls: Mapping[str, float] | None = None,
    runs: int = 1000,
    start: int | None = None,
    recent: int = 3,
    threshold: float | str | None = None,
    unit: str | None = None,
    seed: int = 1,
    out: Location | None = None,
    force: bool = False,
    progress: Progress | None = None,
    biology_years: str | int | None = None,
    ages: str | int | None = None,
    weights: str = "plain",
) -> Projection:
    """Run each constant `catch` and each `procedure` under each hypothesis in the results.

    All of them meet the same random numbers. For a procedure with several species, give one
    result for each, in its order. `controls` replace the values that the procedures give them.
    Each of the `runs` lasts `years` from `start`, and shares its catch (in `unit`) among fleets,
    areas and steps as in the `recent` years. Risk is the chance of falling below `threshold`.
    Unfished levels have the mean biology of `biology_years`, and fishing mortality is the mean
    over `ages`. The hypotheses of a comparison are averaged by its "plain", "bagged" or "stacking"
    `weights`.
    """
    settings = ProjectionSettings(
        years, runs, start, recent, threshold, unit, seed, biology_years, ages
    )
    check_settings(settings)
    procedures = _procedures(catch, procedure)
    values, bases = controls_of(procedures, controls), opened(results)
    names = distinct_names(each.name for each in procedures)
    with Destination(out, force=force) as destination:
        evaluation = StrategyEvaluation(
            scenarios_of(bases, _species(procedures), weights), procedures, settings
        )
        fields, tables, warnings = tabulated(evaluation, names, values, progress)
        files: dict[str, str] = {}
        for name, each, own in zip(names, procedures, values, strict=True):
            files[safe_name(f"procedure-{name}.yaml", files)] = each.text(own)
        caveats = warnings_of(bases, evaluation.scenarios)
        caveats["warnings"] += warnings
        repeat = [
            *map(basis_folder, range(len(bases))),
            *(word for file in files for word in ("--procedure", file)),
            shlex.join(settings.arguments()),
            *weight_arguments(weights),
        ]
        fields = with_weights(fields, evaluation.scenarios, weights)
        fields = {**described(names, procedures, values), **fields, "files": list(files)}
        summary = summary_of("project", fields, seed=seed, repeat=repeat, **caveats)
        result = Projection(summary=summary, tables=tables, bases=bases, procedures=files)
        return destination.keep(result)


def check_settings(settings: ProjectionSettings) -> None:
    if settings.unit not in (None, "biomass", "numbers"):
        raise refusal(None, f"--unit is biomass or numbers, not {settings.unit}.")
    check_counts(
        years=(settings.years, 1, 1000),
        runs=(settings.runs, 1, 1_000_000),
        recent=(settings.recent, 1, 10_000),
        seed=(settings.seed, 0, 2**128),
        **({} if settings.start is None else {"start": (settings.start, -10_000, 1_000_000)}),
    )


def _species(procedures: Sequence[Procedure]) -> Sequence[str]:
    first, *others = (each.file.species for each in procedures)
    if any(own != first and len(own + first) > 1 for own in others):
        raise refusal(None, "Rival procedures need the same `species`, in the same order.")
    return first


def described(
    names: Sequence[str], procedures: Sequence[Procedure], values: Sequence[Mapping[str, float]]
) -> dict[str, Any]:
    texts = ("title", "description", "source")
    entries = [
        {"name": name, **{key: getattr(each.file, key) for key in texts}, "controls": own}
        for name, each, own in zip(names, procedures, values, strict=True)
    ]
    return {"procedures": entries}


def _procedures(catch: object, procedure: object) -> list[Procedure]:
    faults, found = Faults(), list[Procedure]()
    with faults.collecting():
        found += map(constant_catch, amounts("--catch", catch))
    for given in each_of(procedure):
        with faults.collecting():
            found.append(load_procedure(given))
    if not each_of(catch) and not each_of(procedure):
        faults.add(None, "Say how the stock is fished: give --catch AMOUNT or --procedure FILE.")
    faults.raise_any()
    return found


def controls_of(
    procedures: Sequence[Procedure], given: Mapping[str, float] | None
) -> list[dict[str, float]]:
    faults, given = Faults(), given or {}
    known = [name for each in procedures for name in each.controls]
    for name, value in given.items():
        if name not in known:
            faults.add(None, f'No procedure has a control "{name}". {suggestion(name, known)}')
        if not is_number(value):
            faults.add(None, f"The control {name} must be a number, not {value}.")
    faults.raise_any()
    return [
        {name: float(given.get(name, value)) for name, value in each.controls.items()}
        for each in procedures
    ]
