"""From the results that a user names to the draws that advice is based on."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from spatial_stock.commands.inputs import Location
from spatial_stock.commands.weighing import PLAIN, check_weights, require_weighed, weight_of
from spatial_stock.faults import Faults, Place, refusal
from spatial_stock.management.mse.evaluation import WEIGHTED, Scenario
from spatial_stock.management.operating_model.conditioning import Assessment
from spatial_stock.management.operating_model.earlier_imports import with_spawning_time
from spatial_stock.model.build.doubts import fishing_in_maturity
from spatial_stock.model.model import Model
from spatial_stock.results.comparison import Comparison, members_of
from spatial_stock.results.labelled import vectors_of
from spatial_stock.results.opening import open_result
from spatial_stock.results.points import Run
from spatial_stock.results.posterior import Posterior
from spatial_stock.results.result import Result
from spatial_stock.results.robustness import Robustness
from spatial_stock.results.simulation import Simulation
from spatial_stock.results.wording import distinct_names

ResultLike = Result | Location
ResultsLike = ResultLike | Sequence[ResultLike]


def opened(given: ResultsLike) -> list[Result]:
    several = isinstance(given, list | tuple)
    listed: Any = given if several else [given]
    faults, results = Faults(), []
    for each in listed:
        with faults.collecting():
            results.append(_opened(each))
    if not listed:
        faults.add(None, "Name a result of run, fit, sample, compare or robustness.")
    faults.raise_any()
    return results


def _opened(given: object) -> Result:
    if not isinstance(given, Result | str | os.PathLike):
        raise refusal(None, f"Advice starts from a result, not from a {type(given).__name__}.")
    if not isinstance(given, Result) and not os.path.isdir(given):
        raise refusal(
            Place(str(given)),
            "there is no result folder here. Make one first, with run, fit, sample or compare.",
        )
    result = given if isinstance(given, Result) else open_result(os.fspath(given))
    if not isinstance(result, Run | Simulation | Posterior | Comparison | Robustness):
        raise refusal(
            None if isinstance(given, Result) else Place(str(given)),
            f"this is a result of `{result.summary['command']}`. Advice starts from one of run, "
            "fit, sample, compare or robustness.",
        )
    if isinstance(result, Comparison) and result.runs:
        raise refusal(
            None if isinstance(given, Result) else Place(str(given)),
            "this comparison is a screen, whose probabilities are too rough to weigh advice by. "
            "Run it again without --screen.",
        )
    return result


def _hypotheses_in(result: Result, weights: str = PLAIN) -> list[tuple[str, Result, float | None]]:
    """Each with its name, its own result and its probability."""
    if isinstance(result, Comparison):
        return [(e["name"], own, weight_of(e, weights)) for e, own in members_of(result)]
    if isinstance(result, Robustness):
        if not result.fits:
            raise refusal(None, "No variant of this robustness set could be fitted.")
        return [(name, fit, None) for name, fit in result.fits.items()]
    return [(result.summary["name"], result, None)]


def _assessment(name: str, result: Result, probability: float | None) -> Assessment:
    assert result.hypothesis is not None
    with np.errstate(all="ignore"):
        model = Model(result.hypothesis, fixed=result.fix)
        if isinstance(result, Posterior):
            draws = vectors_of(result, model)
            # With nothing estimated, one draw stands for them all.
            draws, size = draws if draws.size else draws[:, :1], draws.shape[1]
        else:
            draws, size = model.parameters.vector(result.summary["values"])[:, None], None
        mended = with_spawning_time(model, result.fix, draws)
    note = (
        f"The `maturity` of {name} holds its past mortality before spawning. This advice reads "
        "that as `spawning_time` and `fishing_before_spawning`. Import the files again."
    )
    failed = tuple(filter(None, [fishing_in_maturity(mended.hypothesis)]))
    return Assessment(
        name, probability, mended, draws, size, (note,) * (mended is not model), failed
    )


def scenarios_of(
    results: Sequence[Result], species: Sequence[str], weights: str = PLAIN
) -> list[Scenario]:
    """The results are rivals; or, for a procedure with several species, one for each in order."""
    check_weights(weights)
    found = [[_assessment(*each) for each in _hypotheses_in(result, weights)] for result in results]
    if len(species) < 2:
        scenarios = [Scenario(a.name, a.probability, (a,)) for own in found for a in own]
        scenarios = (
            scenarios
            if len(found) == 1
            else [scenario._replace(probability=None) for scenario in scenarios]
        )
    elif len(results) != len(species):
        raise refusal(None, f"Give one result for each species, in order: {', '.join(species)}.")
    elif sum(len(own) > 1 for own in found) > 1:
        raise refusal(None, "Only one of the species may have several hypotheses at a time.")
    else:
        varied, scenarios = max(found, key=len), []
        for each in varied:
            together = tuple(each if own is varied else own[0] for own in found)
            name = each.name if len(varied) > 1 else " with ".join(a.name for a in together)
            scenarios.append(Scenario(name, each.probability, together))
    require_weighed(scenarios, weights)
    names = distinct_names((scenario.name for scenario in scenarios), taken=[WEIGHTED])
    return [scenario._replace(name=name) for scenario, name in zip(scenarios, names, strict=True)]


def warnings_of(results: Sequence[Result], scenarios: Sequence[Scenario]) -> dict[str, Any]:
    """What a summary inherits from the results that it rests on."""
    estimated = [
        name
        for result in results
        for name, own, _ in _hypotheses_in(result)
        if not isinstance(own, Posterior) and len(own.tables.get("parameters", ()))
    ]
    names = estimated[0] if len(estimated) == 1 else f"{len(estimated)} hypotheses"
    warning = (
        f"This rests on one set of values of {names}, so it leaves out the uncertainty of the "
        "parameters. A result of sample or compare carries it."
    )
    assessments = dict.fromkeys(each for scenario in scenarios for each in scenario.assessments)
    return {
        "simulated": any(result.summary["simulated"] for result in results),
        "warnings": [warning] * bool(estimated) + [t for a in assessments for t in a.warnings],
        "failed_checks": [
            f"The result of {result.summary['command']} that this rests on failed a check: {text}"
            for result in results
            for text in result.failed_checks
        ]
        + [text for each in assessments for text in each.failed_checks],
    }
