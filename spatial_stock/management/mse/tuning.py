"""Finding the values of controls at which risks just meet their limits."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from spatial_stock.faults import refusal, suggestion
from spatial_stock.management.mse.evaluation import StrategyEvaluation
from spatial_stock.management.mse.performance import columns_of, statistic_rows
from spatial_stock.management.mse.statistics import mean_and_error
from spatial_stock.progress import StageProgress

Controls = Mapping[str, float]
Risks = Callable[[Controls], Mapping[str, float]]
"""The risk to each management unit, always from the same random numbers."""

WORST = "the stock most at risk"
_ROUNDS = 6
_STEPS = 16


class Aim(NamedTuple):
    control: str
    lower: float
    upper: float
    part: str
    limit: float


def tuned(risks: Risks, start: Controls, aims: Sequence[Aim], tolerance: float) -> dict[str, float]:
    """Each control in turn, until every risk is at its limit or under it by `tolerance` at most.

    A control whose whole range is on one side of the limit is left at its nearer end.
    """
    controls = dict(start)
    for _ in range(_ROUNDS):
        before = dict(controls)
        for aim in aims:
            controls[aim.control] = _one(risks, controls, aim, tolerance)
        if controls == before or len(aims) == 1:
            break
    return controls


def _one(risks: Risks, controls: Controls, aim: Aim, tolerance: float) -> float:
    """False position within a bracket, which a risk that rises in steps cannot lead astray."""

    def excess(value: float) -> float:
        return risks({**controls, aim.control: value})[aim.part] - aim.limit

    current = float(np.clip(controls[aim.control], aim.lower, aim.upper))
    if -tolerance <= excess(current) <= 0:
        return current
    safe, risky = sorted((aim.lower, aim.upper), key=excess)
    if excess(safe) > 0:
        return safe
    if excess(risky) <= 0:
        return risky
    tried = current
    for step in range(_STEPS):
        safe, risky = (tried, risky) if excess(tried) <= 0 else (safe, tried)
        if excess(safe) >= -tolerance:
            break
        share = (-tolerance / 2 - excess(safe)) / (excess(risky) - excess(safe))
        tried = safe + (risky - safe) * (0.5 if step % 3 == 2 else float(np.clip(share, 0.1, 0.9)))
    return safe


class Tuner:
    """The risks of one procedure at any controls, weighted over the scenarios."""

    def __init__(
        self,
        evaluation: StrategyEvaluation,
        aims: Sequence[Aim],
        report: StageProgress,
        *,
        yearly: bool = False,
    ) -> None:
        """With `yearly`, a risk is the highest of the single years', and not that of any year."""
        self.yearly = yearly
        if len(evaluation.scenarios) > 1 and not evaluation.weighted:
            raise refusal(
                None,
                "These hypotheses have no probabilities to weigh their risks by. Tune on one of "
                "them, or on a result of compare, and then project the tuned procedure under all.",
            )
        for scenario in evaluation.scenarios:
            labels = [unit.label for unit in evaluation.units(scenario)]
            for part in {aim.part for aim in aims} - {WORST, *labels}:
                raise refusal(
                    None, f'{scenario.name} has no part "{part}". {suggestion(part, labels)}'
                )
        self.evaluation, self.aims, self.report = evaluation, aims, report
        runs, least = evaluation.settings.runs, min(aim.limit * (1 - aim.limit) for aim in aims)
        self.tolerance = max(1 / runs, math.sqrt(least / runs) / 4)
        """A quarter of the Monte Carlo error: to search closer would only fit the noise."""
        self._tried: dict[tuple[float, ...], dict[str, tuple[float, float]]] = {}

    def risks(self, controls: Controls) -> dict[str, tuple[float, float]]:
        """For the part of each aim, with its error."""
        if (key := tuple(controls.values())) not in self._tried:
            self.report("tuning", None)
            evaluation, totals = self.evaluation, {aim.part: np.zeros(()) for aim in self.aims}
            for scenario, (performance,) in evaluation.run([controls]):
                units, below = evaluation.units(scenario), performance.outcome.below
                assert below is not None
                risk = below if self.yearly else below.max(0, keepdims=True)
                own = {unit.label: risk[:, i] for i, unit in enumerate(units)}
                stocks = (own[unit.label] for unit in units if unit.scope != "area")
                own[WORST] = max(stocks, key=lambda each: each.mean(1).max())
                weight = 1.0 if scenario.probability is None else scenario.probability
                totals = {part: total + weight * own[part] for part, total in totals.items()}
            self._tried[key] = {
                p: mean_and_error(t[t.mean(1).argmax()], evaluation.draws)
                for p, t in totals.items()
            }
        return self._tried[key]

    def tuned(self, start: Controls, aims: Sequence[Aim]) -> dict[str, float]:
        def means(controls: Controls) -> dict[str, float]:
            return {part: risk for part, (risk, _) in self.risks(controls).items()}

        return tuned(means, start, aims, self.tolerance)

    def entry(self, aim: Aim, found: Controls, check: Self) -> dict[str, Any]:
        risk, error = check.risks(found)[aim.part]
        tuning = {"value": found[aim.control], "risk_in_tuning": self.risks(found)[aim.part][0]}
        return aim._asdict() | tuning | {"risk": risk, "risk_se": error}

    def traced(self, found: Controls, control: str, values: np.ndarray) -> Iterator[dict[str, Any]]:
        others = [aim for aim in self.aims if aim.control != control]
        for point, value in enumerate(values, 1):
            found = self.tuned({**found, control: float(value)}, others)
            met = all(self.risks(found)[aim.part][0] <= aim.limit for aim in self.aims)
            *_, column = columns_of(self.evaluation, [found])
            heading = {"point": point, **{f"control_{k}": v for k, v in found.items()}}
            rows = statistic_rows(self.evaluation, "", column, 0)
            for *_, scope, part, name, figure, error, _, _ in rows:
                row = {"scope": scope, "part": part, "statistic": name, "value": figure}
                yield heading | {"limits_met": met} | row | {"standard_error": error}


def shortcomings(entry: Mapping[str, Any], tolerance: float) -> Iterator[tuple[str, str]]:
    """Of an entry: each is the field of the summary that it belongs in, and its text."""
    risk, limit = entry["risk_in_tuning"], entry["limit"]
    state = (
        f"at {entry['control']} = {entry['value']:.4g}, the risk to {entry['part']} is {risk:.3f}"
    )
    if risk > limit:
        ends = f"from {entry['lower']:g} to {entry['upper']:g}"
        yield "failed_checks", f"No value {ends} was found to meet the limit of {limit:g}: {state}."
    elif risk < limit - 2 * tolerance:
        at_end = entry["value"] in (entry["lower"], entry["upper"])
        reason = "its range ends first" if at_end else "the risk jumps past it"
        yield "warnings", f"The limit of {limit:g} is not reached, since {reason}: {state}."
    elif entry["risk"] > limit + 3 * math.sqrt(2) * entry["risk_se"]:
        fresh = f"On fresh random numbers the risk to {entry['part']} is {entry['risk']:.3f}"
        yield "warnings", f"{fresh}, well over its limit of {limit:g}. Tune with more --runs."
