"""The same estimated extra error for every rival, so that misfit is not counted as evidence."""

import re
from collections.abc import Iterator, Sequence
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from spatial_stock.faults import Place
from spatial_stock.hypothesis.files.located import located
from spatial_stock.hypothesis.hypothesis import Hypothesis
from spatial_stock.model.model import Model
from spatial_stock.observations.likelihoods import LIKELIHOODS
from spatial_stock.observations.likelihoods.normal import Measurement
from spatial_stock.observations.observation import LikelihoodComponent
from spatial_stock.tables.text import fold


class _Widening(NamedTuple):
    """How a setting of a likelihood takes a parameter."""

    prefix: str
    prior: dict[str, Any]
    alone: str
    on_top: str


_HALF_NORMAL = {"prior": "normal(0, 0.5)", "lower": 0}
_WIDENINGS = {
    "additional_variance": _Widening("extra_sd", _HALF_NORMAL, "{new}^2", "{old} + {new}^2"),
    "overdispersion": _Widening(
        "overdispersion", {"prior": "lognormal(1, 2)"}, "{new}", "{old} + {new}"
    ),
    "sd": _Widening("extra_sd", _HALF_NORMAL, "{new}", "sqrt({old}^2 + {new}^2)"),
}
"""A likelihood is widened by the first of these that it reads."""


class _Series(NamedTuple):
    """One survey of one set of observations, in one hypothesis."""

    component: LikelihoodComponent
    survey: str
    likelihood: str
    """Its own, or the overdispersed form of that."""
    key: str | None
    """None if it cannot be widened."""
    estimated: bool

    @property
    def identity(self) -> tuple[str, str]:
        return self.component.observation, fold(self.survey)

    @property
    def widening(self) -> _Widening:
        """An error in the data's own units gets a prior as wide as half their usual size."""
        widening, rows = _WIDENINGS[str(self.key)], self.component.rows
        if not self.component.likelihood.additive:
            return widening
        size = np.abs(rows.values[rows.surveys() == self.survey]).mean() or 1.0
        return widening._replace(prior=_HALF_NORMAL | {"prior": f"normal(0, {size / 2:.1g})"})


class Reweighted(NamedTuple):
    hypotheses: list[Hypothesis]
    added: list[dict[str, str]]
    """For each new parameter: its `source`, `survey`, `parameter`, `prior` and `likelihood`."""
    warnings: list[str]


def with_estimated_weights(models: Sequence[Model]) -> Reweighted:
    """The models must be comparable. An error that all of them estimate already is left alone."""
    every = [{each.identity: each for each in _series_of(model)} for model in models]
    taken = {name for model in models for name in model.hypothesis.read.definitions}
    names, added, warnings = dict[tuple[str, str], str](), [], []
    for identity, series in every[0].items():
        source, alike = series.component.observation, [own[identity] for own in every]
        if all(each.estimated for each in alike):
            continue
        if series.key is None or any(each.key is None for each in alike):
            warnings.append(
                f"--estimate-weights leaves `{source}` as it is: its {series.likelihood} "
                "likelihood has no setting for an extra error, or its table overrules that setting."
            )
            continue
        widening = series.widening
        names[identity] = _new_name(f"{widening.prefix} {source} {series.survey}", taken)
        added.append(
            {
                "source": source,
                "survey": series.survey,
                "parameter": names[identity],
                "prior": "half-" * ("lower" in widening.prior) + widening.prior["prior"],
                "likelihood": series.likelihood,
            }
        )
    pairs = zip(models, every, strict=True)
    hypotheses = [_changed(m.hypothesis, [*own.values()], names, set(taken)) for m, own in pairs]
    return Reweighted(hypotheses, added, list(dict.fromkeys(warnings)))


def _series_of(model: Model) -> Iterator[_Series]:
    for component in model.components:
        rows, name = component.rows, _overdispersed(component.name)
        key = next((key for key in _WIDENINGS if key in LIKELIHOODS[name].setting_keys), None)
        estimated = np.zeros(len(rows), bool)
        if key == "sd" and np.isfinite(component.likelihood.settings.column(key)).any():
            key = None
        elif key and name == component.name:
            estimated = _estimated(model, component, key)
        surveys = rows.surveys()
        for survey in dict.fromkeys(surveys.tolist()):
            yield _Series(component, survey, name, key, bool(estimated[surveys == survey].all()))


def _overdispersed(name: str) -> str:
    """The likelihood that adds `overdispersion` to this one, if there is one."""
    family = LIKELIHOODS[name]
    wider = (
        other
        for other, each in LIKELIHOODS.items()
        if issubclass(each, family) and "overdispersion" in each.setting_keys
    )
    return name if "overdispersion" in family.setting_keys else next(wider, name)


def _estimated(model: Model, component: LikelihoodComponent, key: str) -> np.ndarray:
    """For each row, whether its error moves with the parameters, or is fitted without any."""
    likelihood, target = component.likelihood, model.target()
    term = likelihood.sd if likelihood.index else likelihood.settings.written(key)
    if isinstance(likelihood, Measurement):
        term = likelihood.spread
    if term is None:
        return np.ones(len(component.rows), bool)
    steps = np.random.default_rng(0).uniform(1e-4, 2e-4, target.start.size) * target.scale
    (found,) = model.evaluate_terms([term], np.stack([target.start, target.start + steps], 1))
    return np.broadcast_to(found[:, 0] != found[:, 1], len(component.rows))


def _new_name(words: str, taken: set[str]) -> str:
    stem = "_".join(re.findall("[A-Za-z0-9]+", words))
    name = next(n for at in count(1) if (n := stem + f"_{at}" * (at > 1)) not in taken)
    taken.add(name)
    return name


def _changed(
    hypothesis: Hypothesis, every: list[_Series], names: dict[tuple[str, str], str], taken: set[str]
) -> Hypothesis:
    changes: dict[str, dict[str, Any]] = {"parameters": {}, "quantities": {}, "observations": {}}
    for source, written in hypothesis.document.get("observations", {}).items():
        own = [each for each in every if each.component.observation == source]
        section: dict[str, Any] = {}
        for key, widening in _WIDENINGS.items():
            stated, cases = _new_name(f"stated {key} {source}", taken), []
            for series in (each for each in own if each.key == key and each.identity in names):
                changes["parameters"][new := names[series.identity]] = series.widening.prior
                has_one = key in written and series.likelihood == series.component.name
                value = (widening.on_top if has_one else widening.alone).format(old=stated, new=new)
                cases.append(
                    ({"survey": series.survey} if series.survey else {}) | {"value": value}
                )
                if has_one:
                    changes["quantities"][stated] = written[key]
            if cases and "survey" not in cases[0]:
                section[key] = cases[0]["value"]
            elif cases:
                section[key] = [*([{"value": written[key]}] if key in written else []), *cases]
        forms = {e.survey: e.likelihood if e.identity in names else e.component.name for e in own}
        if any(forms[each.survey] != each.component.name for each in own):
            section["likelihood"] = _by_survey(forms, written.get("likelihood"))
        changes["observations"][source] = section
    changes = {key: own for key, own in changes.items() if own}
    return hypothesis.changed(hypothesis.name, located(changes, Place("<--estimate-weights>")))


def _by_survey(forms: dict[str, str], old: Any) -> Any:
    """A map is merged into the old one, so it must be written in the same way."""
    if len(set(forms.values())) == 1:
        return next(iter(forms.values()))
    return {"survey": forms} if isinstance(old, dict) and [*old] == ["survey"] else forms
