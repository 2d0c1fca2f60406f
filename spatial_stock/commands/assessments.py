"""From the results that a user names to the draws that advice is based on."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from spatial_stock.commands.inputs import Location
from spatial_stock.faults import Faults, Place, refusal, require_whole
from spatial_stock.management.operating_model.conditioning import Conditioning
from spatial_stock.management.operating_model.streams import RandomStreams
from spatial_stock.model.model import Model
from spatial_stock.results.advice import WEIGHTED
from spatial_stock.results.comparison import Comparison
from spatial_stock.results.opening import open_result
from spatial_stock.results.points import Run
from spatial_stock.results.posterior import Posterior
from spatial_stock.results.result import Result
from spatial_stock.results.robustness import Robustness
from spatial_stock.results.simulation import Simulation

ResultLike = Result | Location
ResultsLike = ResultLike | Sequence[ResultLike]


@dataclass(frozen=True, eq=False)
class Assessment:
    """One hypothesis, with its posterior or with one set of values."""

    name: str
    result: Result
    probability: float | None = None

    @property
    def size(self) -> int | None:
        """The number of draws of a posterior."""
        if not isinstance(self.result, Posterior):
            return None
        sizes = self.result.draws["sample_stats"].sizes
        return sizes["chain"] * sizes["draw"]

    def heading(self) -> dict[str, Any]:
        texts = {key: self.result.summary[key] for key in ("title", "description", "source")}
        return {"name": self.name, **texts, "probability": self.probability}

    @property
    def years(self) -> tuple[int, ...]:
        assert self.result.hypothesis is not None
        return self.result.hypothesis.space.years

    def past(
        self, draws: int, chance: RandomStreams, start: int | None, recent: int, unit: str | None
    ) -> Conditioning:
        assert self.result.hypothesis is not None
        model = Model(self.result.hypothesis, fixed=self.result.fix)
        start = self.years[-1] + 1 if start is None else start
        if not self.years[0] < start <= self.years[-1] + 1:
            ends = f"from {self.years[0] + 1} to {self.years[-1] + 1}"
            raise refusal(None, f"For {self.name}, --start must be {ends}, not {start}.")
        return Conditioning(model, self._draws(model, draws, chance), start, recent, unit)

    def _draws(self, model: Model, draws: int, chance: RandomStreams) -> np.ndarray:
        if self.size is None or not model.parameters.names:
            return model.parameters.vector(self.result.summary["values"])[:, None]
        assert isinstance(self.result, Posterior)
        chosen = chance.of("draws").generator().permutation(self.size)[:draws]
        whole = np.repeat(model.parameters.held[:, None], len(chosen), 1)
        stored = self.result.draws["posterior"]
        for each in model.parameters.declared:
            if each.prior and np.isnan(whole[each.span]).any():
                name = f"{each.name}_" if each.name in ("chain", "draw") else each.name
                whole[each.span] = stored[name].to_numpy().reshape(self.size, -1)[chosen].T
        return whole[model.parameters.free]


class Scenario(NamedTuple):
    """One state of nature: an assessment of each species."""

    name: str
    probability: float | None
    assessments: tuple[Assessment, ...]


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
    return result


def assessments_in(result: Result) -> list[Assessment]:
    if isinstance(result, Comparison):
        pairs = zip(result.summary["hypotheses"], result.posteriors, strict=True)
        return [Assessment(entry["name"], own, entry["probability"]) for entry, own in pairs]
    if isinstance(result, Robustness):
        if not result.fits:
            raise refusal(None, "No variant of this robustness set could be fitted.")
        return [Assessment(name, fit) for name, fit in result.fits.items()]
    return [Assessment(result.summary["name"], result)]


def cases_of(results: Sequence[Result], species: Sequence[str]) -> list[Scenario]:
    """The results are rivals; or, for a procedure with several species, one for each in order."""
    found = [assessments_in(result) for result in results]
    if len(species) < 2:
        cases = [Scenario(a.name, a.probability, (a,)) for own in found for a in own]
        cases = cases if len(found) == 1 else [case._replace(probability=None) for case in cases]
    elif len(results) != len(species):
        raise refusal(None, f"Give one result for each species, in order: {', '.join(species)}.")
    elif sum(len(own) > 1 for own in found) > 1:
        raise refusal(None, "Only one of the species may have several hypotheses at a time.")
    else:
        varied, cases = max(found, key=len), []
        for each in varied:
            together = tuple(each if own is varied else own[0] for own in found)
            name = each.name if len(varied) > 1 else " with ".join(a.name for a in together)
            cases.append(Scenario(name, each.probability, together))
    names = distinct((case.name for case in cases), taken=[WEIGHTED])
    return [case._replace(name=name) for case, name in zip(cases, names, strict=True)]


def distinct(names: Iterable[str], taken: Sequence[str] = ()) -> list[str]:
    found = list(taken)
    for name in names:
        numbered = (f"{name} ({n})" if n > 1 else name for n in count(1))
        found.append(next(each for each in numbered if each not in found))
    return found[len(taken) :]


def check_counts(**settings: tuple[object, int, int]) -> None:
    """Each is a value, the least and the most; the key is its option."""
    faults = Faults()
    for option, (value, least, most) in settings.items():
        before = len(faults.found)
        require_whole(faults, f"--{option}", value, least)
        if len(faults.found) == before and value > most:  # type: ignore[operator]
            faults.add(None, f"--{option} may be {most:,} at most.")
    faults.raise_any()


def warnings_of(results: Sequence[Result]) -> dict[str, Any]:
    """What a summary inherits from the results that it rests on."""
    points = [a for result in results for a in assessments_in(result) if a.size is None]
    estimated = [a.name for a in points if len(a.result.tables.get("parameters", ()))]
    names = estimated[0] if len(estimated) == 1 else f"{len(estimated)} hypotheses"
    warning = (
        f"This rests on one set of values of {names}, so it leaves out the uncertainty of the "
        "parameters. A result of sample or compare carries it."
    )
    return {
        "simulated": any(result.summary["simulated"] for result in results),
        "warnings": [warning] * bool(estimated),
        "failed_checks": [
            f"The result of {result.summary['command']} that this rests on failed a check: {text}"
            for result in results
            for text in result.failed_checks
        ],
    }
