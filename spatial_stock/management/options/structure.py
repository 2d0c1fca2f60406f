"""What it costs to be wrong about structure: two ways of managing, under each hypothesis."""

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from spatial_stock.dynamics.history import PopulationState
from spatial_stock.management.mse.evaluation import WEIGHTED
from spatial_stock.management.mse.risk import weighted_worst, worst_part
from spatial_stock.management.operating_model.effort import reaching
from spatial_stock.management.operating_model.fishery import FishedYear
from spatial_stock.management.options.forecast import Fishery, Forecast, Outlook
from spatial_stock.management.options.table import ACCEPTED_RISK, Entry
from spatial_stock.progress import StageProgress

MOST_RUNS = 300
_RATES = 7
_ONE_UNIT, _BY_AREA = "one unit", "by area"
_STAGE = "trying ways of managing"

Policy = tuple[str, float]
"""A way of managing, and its fishing mortality."""
InParallel = Callable[[Sequence[Callable[[StageProgress], Any]]], list[Any]]
"""Runs a job for each hypothesis."""


class _Trial(NamedTuple):
    """Over the years that have been run. Further years can only raise the risk."""

    catch: float
    worst: dict[str, Any]

    @property
    def safe(self) -> bool:
        return self.worst["risk"] <= ACCEPTED_RISK


def cost_of_structure(
    names: Sequence[str],
    forecasts: Sequence[Forecast],
    probabilities: Sequence[float],
    options: Sequence[Entry],
    years: int,
    in_parallel: InParallel,
) -> tuple[list[dict[str, Any]], str]:
    """The rows of the table, and its words. The mixture's `options` set the rates to try."""
    highest = _highest_rates({entry["name"]: entry for entry in options})
    rates = [(way, rate) for way, top in highest.items() for rate in np.linspace(0, top, _RATES)]
    experiments = in_parallel([partial(_Experiment, each, rates, years) for each in forecasts])
    trials, mixed = _trials(experiments, probabilities, in_parallel)
    known = [own[_best(own)].catch for own in trials]
    truths = [
        *zip(names, trials, known, strict=True),
        (WEIGHTED, mixed, np.dot(probabilities, known)),
    ]
    rows: list[Entry] = []
    for way in (_ONE_UNIT, _BY_AREA):
        chosen = _best({policy: trial for policy, trial in mixed.items() if policy[0] == way})
        for name, own, informed in truths:
            catch, worst = own[chosen]
            rows.append(
                {"management": way, "truth": name, "fishing_mortality": chosen[1], "catch": catch}
                | {"worst_local_risk": worst["risk"], "part": worst["part"]}
                | {"value_of_knowing": informed - catch}
            )
    first, runs = forecasts[0].year, min(forecasts[0].settings.runs, MOST_RUNS)
    tops = " and ".join(dict.fromkeys(f"{top:.3g}" for top in highest.values()))
    words = (
        f"In {runs} runs of {first}-{first + years - 1}, each way has the F, of {_RATES} from 0 to "
        f"{tops}, with the most catch at a weighted local risk within {ACCEPTED_RISK:.0%} "
        "a year. The value of knowing is the change in yearly catch if the truth chose both."
    )
    for row in (row for row in rows if row["truth"] == WEIGHTED):
        if row["worst_local_risk"] > ACCEPTED_RISK:
            words += f' No F is that safe for "{row["management"]}", so it has the safest.'
        elif row["fishing_mortality"] == highest[row["management"]]:
            words += f' For "{row["management"]}", an F above those tried might do better.'
    return rows, words


def _highest_rates(options: Mapping[str, Entry]) -> dict[str, float]:
    """The fished areas' own F is higher than the total's, which unfished fish dilute."""
    recent = options["recent F"]
    total = recent["fishing_mortality"]
    highest = max(2 * total, options.get("f_spr_30", recent)["fishing_mortality"])
    areas = [own for label, own in recent["parts"].items() if label.startswith("area ")] or [recent]
    local = np.average([a["fishing_mortality"] for a in areas], weights=[a["catch"] for a in areas])
    return {_ONE_UNIT: highest, _BY_AREA: float(highest * max(local / total, 1))}


def _best(trials: dict[Policy, _Trial]) -> Policy:
    """The most catch among the safe. If none is safe, the safest, and then the least catch."""
    if safe := [policy for policy, own in trials.items() if own.safe]:
        return max(safe, key=lambda policy: trials[policy].catch)
    return min(trials, key=lambda policy: (trials[policy].worst["risk"], trials[policy].catch))


def _trials(
    experiments: Sequence["_Experiment"], probabilities: Sequence[float], in_parallel: InParallel
) -> tuple[list[dict[Policy, _Trial]], dict[Policy, _Trial]]:
    """Under each hypothesis, and weighted. Every policy that could be chosen is run to the end."""

    def finished(policies: Collection[Policy]) -> tuple[list, dict[Policy, _Trial]]:
        trials = in_parallel([partial(each.trials, policies) for each in experiments])
        return trials, {
            policy: _Trial(
                float(np.dot(probabilities, [own[policy].catch for own in trials])),
                weighted_worst([own[policy].worst for own in trials], probabilities),
            )
            for policy in trials[0]
        }

    mixed = finished(())[1]
    trials, mixed = finished([policy for policy, own in mixed.items() if own.safe])
    ways = {way for (way, _), own in mixed.items() if own.safe}
    if ways == {_ONE_UNIT, _BY_AREA} and all(any(t.safe for t in own.values()) for own in trials):
        return trials, mixed
    return finished(list(mixed))


class _Experiment:
    """Every policy under one hypothesis. Each is run only until it proves unsafe, at first."""

    @np.errstate(all="ignore")
    def __init__(
        self, forecast: Forecast, policies: Sequence[Policy], years: int, report: StageProgress
    ) -> None:
        report(_STAGE, None)
        self._years, self._units = range(forecast.year, forecast.year + years + 1), forecast.units
        span = range(forecast.conditioning.start, self._years.stop)
        self._fishery = fishery = Fishery(forecast, span, min(forecast.settings.runs, MOST_RUNS))
        state, varied = forecast.before_advice(fishery)[0], forecast.holding.varied
        fished = np.flatnonzero((varied & (forecast.conditioning.fished.sum(2) > 0)).sum(0))
        areas = np.arange(varied.shape[1])
        ways = {_ONE_UNIT: np.ones((1, len(areas)), bool), _BY_AREA: fished[:, None] == areas}
        fishery.model.enter(forecast.year)
        recent = fishery.year(state, 1.0)[1]
        self._managers = {
            (way, rate): _Manager(fishery, ways[way], rate, state, recent) for way, rate in policies
        }
        self._run(lambda p: len(self._managers[p].risks) < 2 or self._of(p).safe, report)

    @np.errstate(all="ignore")
    def trials(self, finished: Collection[Policy], report: StageProgress) -> dict[Policy, _Trial]:
        """With some policies run to the end, however unsafe."""
        self._run(finished.__contains__, report)
        return {policy: self._of(policy) for policy in self._managers}

    def _run(self, wanted: Callable[[Policy], bool], report: StageProgress) -> None:
        for at, year in enumerate(self._years):
            due = [own for p, own in self._managers.items() if len(own.risks) == at and wanted(p)]
            if due:
                report(_STAGE, None)
                self._fishery.model.enter(year)
            for manager in due:
                manager.run()

    def _of(self, policy: Policy) -> _Trial:
        """The risk is the highest of any year, from the one after the first catch."""
        own = self._managers[policy]
        worst = worst_part(self._units, np.max(own.risks[1:], 0))
        return _Trial(float(np.mean(own.catches[:-1])), worst)


class _Manager:
    """Keeps each group of areas, `[group, area]`, at one fishing mortality."""

    def __init__(
        self,
        fishery: Fishery,
        groups: np.ndarray,
        rate: float,
        state: PopulationState,
        recent: FishedYear,
    ) -> None:
        self.fishery, self.groups, self.rate, self.state = fishery, groups, rate, state
        self.catches, self.risks = list[float](), list[np.ndarray]()
        self._efforts = np.ones((len(groups), len(fishery.model.draws)))
        self._highest = np.array(
            [recent.highest_effort(fishery.holding.varied & g) for g in groups]
        )

    def run(self) -> None:
        fishery, outlook = self.fishery, Outlook(self.fishery, self.state)
        nodes = self.groups[:, fishery.plan.space.node_coordinates["area"]]

        def year_at(efforts: np.ndarray) -> tuple[PopulationState, FishedYear]:
            return outlook.at(np.einsum("ga,gr->ar", self.groups, efforts, order="C"))

        if self.rate:
            self._efforts = reaching(
                lambda efforts: fishery.fishing(year_at(efforts)[1], nodes),
                self.rate,
                self._highest,
                first=self._efforts + 1e-12,
                tolerance=2e-3,
                coupled=True,
            )[0]
        self.state, year = year_at(self._efforts * bool(self.rate))
        self.catches.append(year.catch(fishery.holding.varied).sum(0).mean())
        self.risks.append(fishery.below(year).mean(1))
