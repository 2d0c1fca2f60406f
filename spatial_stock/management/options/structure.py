"""What it costs to be wrong about structure: two ways of managing, under each hypothesis."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from spatial_stock.dynamics.history import PopulationState
from spatial_stock.inference.parallel.workers import Workers
from spatial_stock.management.mse.evaluation import WEIGHTED
from spatial_stock.management.mse.risk import weighted_worst, worst_part
from spatial_stock.management.operating_model.effort import reaching
from spatial_stock.management.options.forecast import Fishery, Forecast
from spatial_stock.management.options.table import ACCEPTED_RISK, Entry

MOST_RUNS = 300
_RATES = 7
_ONE_UNIT, _BY_AREA = "one unit", "by area"

Policy = tuple[str, float]
"""A way of managing, and its fishing mortality."""


class _Trial(NamedTuple):
    catch: float
    worst: dict[str, Any]


def cost_of_structure(
    names: Sequence[str],
    forecasts: Sequence[Forecast],
    probabilities: Sequence[float],
    options: Sequence[Entry],
    years: int,
) -> tuple[list[dict[str, Any]], str]:
    """The rows of the table, and its words. The mixture's `options` set the rates to try."""
    highest = _highest_rates({entry["name"]: entry for entry in options})
    rates = [(way, rate) for way, top in highest.items() for rate in np.linspace(0, top, _RATES)]
    with Workers() as workers:
        trials = list(workers.map(_trials, (rates, years), forecasts))
    known = [own[_best(own)].catch for own in trials]
    mixed = {
        policy: _Trial(
            float(np.dot(probabilities, [own[policy].catch for own in trials])),
            weighted_worst([own[policy].worst for own in trials], probabilities),
        )
        for policy in trials[0]
    }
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
    if safe := [policy for policy, own in trials.items() if own.worst["risk"] <= ACCEPTED_RISK]:
        return max(safe, key=lambda policy: trials[policy].catch)
    return min(trials, key=lambda policy: (trials[policy].worst["risk"], trials[policy].catch))


@np.errstate(all="ignore")
def _trials(plan: tuple[Sequence[Policy], int], forecast: Forecast) -> dict[Policy, _Trial]:
    """The risk is the highest of any year, from the one after the first catch."""
    rates, years = plan
    span = range(forecast.conditioning.start, forecast.year + years + 1)
    fishery = Fishery(forecast, span, min(forecast.settings.runs, MOST_RUNS))
    state, varied = forecast.before_advice(fishery)[0], forecast.holding.varied
    fished = np.flatnonzero((varied & (forecast.conditioning.fished.sum(2) > 0)).sum(0))
    areas = np.arange(varied.shape[1])
    ways = {_ONE_UNIT: np.ones((1, len(areas)), bool), _BY_AREA: fished[:, None] == areas}
    managers = {(w, rate): _Manager(fishery, ways[w], rate, state) for w, rate in rates}
    for year in range(forecast.year, span.stop):
        fishery.model.enter(year)
        for manager in managers.values():
            manager.run()
    return {
        policy: _Trial(
            float(np.mean(each.catches[:-1])),
            worst_part(forecast.units, np.max(each.risks[1:], 0)),
        )
        for policy, each in managers.items()
    }


class _Manager:
    """Keeps each group of areas, `[group, area]`, at one fishing mortality."""

    def __init__(
        self, fishery: Fishery, groups: np.ndarray, rate: float, state: PopulationState
    ) -> None:
        self.fishery, self.groups, self.rate, self.state = fishery, groups, rate, state
        self.catches, self.risks = list[float](), list[np.ndarray]()
        self._efforts = np.ones((len(groups), len(fishery.model.draws)))
        self._highest: np.ndarray | None = None

    def run(self) -> None:
        fishery, varied = self.fishery, self.fishery.holding.varied
        nodes = self.groups[:, fishery.plan.space.node_coordinates["area"]]
        if self._highest is None:
            recent = fishery.year(self.state, 1.0)[1]
            self._highest = np.array([recent.highest_effort(varied & g) for g in self.groups])
        last: list[Any] = []

        def fishing(efforts: np.ndarray) -> np.ndarray:
            last[:] = fishery.year(self.state, np.einsum("ga,gr->ar", self.groups, efforts))
            return fishery.fishing(last[1], nodes)

        self._efforts = reaching(
            fishing,
            self.rate,
            self._highest,
            first=self._efforts + 1e-12,
            tolerance=2e-3,
            coupled=True,
        )[0]
        self.state, year = last
        self.catches.append(year.catch(varied).sum(0).mean())
        self.risks.append(fishery.below(year).mean(1))
