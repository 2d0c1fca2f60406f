"""Settings of the biology, the stocks and the fleets that do nothing, or not what they seem to."""

from collections.abc import Iterator

from spatial_stock.hypothesis.expressions.quantity import (
    Estimated,
    Lookup,
    Number,
    Output,
    Quantity,
)
from spatial_stock.hypothesis.files.sections import Section
from spatial_stock.hypothesis.hypothesis import Hypothesis
from spatial_stock.hypothesis.priors.deviations import noise_in
from spatial_stock.model.build.context import BuildContext
from spatial_stock.model.build.engine import Engine

Idle = tuple[Section, str, str]
"""A section, its key, and why that has no effect."""


def idle_settings(context: BuildContext, engine: Engine) -> list[str]:
    found = (*_of_fleets(context, engine), *_of_stocks(context.hypothesis), *_of_biology(context))
    return [
        f"{section.place(key)}: `{key}` has no effect, since {reason}."
        for section, key, reason in found
    ]


def _of_fleets(context: BuildContext, engine: Engine) -> Iterator[Idle]:
    file = context.hypothesis.file
    for index, (name, fleet) in enumerate(file.fleets.items()):
        if fleet.split is not None and fleet.catch is None:
            yield fleet, "split", f"it shares out a catch, and {name} has a `fishing_mortality`"
        alike = [each for each in file.fleets.values() if each.timing == fleet.timing]
        if fleet.order != 1 and fleet.timing == "continuous":
            yield fleet, "order", "continuous fleets all fish at once"
        elif fleet.order != 1 and len(alike) == 1:
            yield fleet, "order", f"no other fleet has the timing `{fleet.timing}`"
        for key in ("discard_mortality", "discard_weight") if fleet.retention is None else ():
            if getattr(fleet, key) is not None:
                yield fleet, key, f"{name} has no `retention`, and so discards nothing"
        own = [f for step in engine.year.steps for f in step.mortality.fleets if f.index == index]
        if own and not any(context.constraints.range(f.selectivity)[1].any() for f in own):
            key = "fishing_mortality" if fleet.catch is None else "catch"
            yield fleet, key, f"{name} selects no fish of the model's ages"


def _of_stocks(hypothesis: Hypothesis) -> Iterator[Idle]:
    for (name, stock), deviation in zip(
        hypothesis.file.stocks.items(), hypothesis.deviations, strict=True
    ):
        section, start = stock.recruitment, stock.start
        if section.lag is not None and not _curved(deviation.curve):
            yield section, "lag", f"the recruits of {name} do not depend on spawning biomass"
        stated = section.deviation_sd is not None
        if section.bias_correction and not stated and not noise_in(deviation.written):
            reason = "the deviation has no yearly parameter. Give its sd as `deviation_sd`"
            yield section, "bias_correction", reason
        if stated and not section.bias_correction and isinstance(deviation.written, Number):
            yield section, "deviation_sd", f"{name} has no `deviation`"
        if start.fleet is not None and start.catch is None and start.fishing_mortality is None:
            yield start, "fleet", f"the start of {name} has no `catch`"


def _curved(recruits: Quantity) -> bool:
    return any(isinstance(p, Output) and p.name == "spawning_biomass" for p in recruits.walk())


def spawning_away(hypothesis: Hypothesis) -> Iterator[str]:
    for index, (name, stock) in enumerate(hypothesis.file.stocks.items()):
        pooled = stock.start.split is not None and stock.start.numbers is None
        homing = index in hypothesis.biology.spawning_areas
        recruits = stock.start.recruits or stock.recruitment.mean
        if pooled and homing and _curved(hypothesis.read(recruits)):
            yield (
                f"{stock.start.place('split')}: the start of {name} is found without areas, so all "
                "its mature fish count as spawners in it, wherever they are. Remove `split` if "
                "some are outside its `spawning_areas` at spawning."
            )


def _of_biology(context: BuildContext) -> Iterator[Idle]:
    hypothesis, file = context.hypothesis, context.hypothesis.file
    if file.fishing_before_spawning is not None and not file.fleets:
        yield file, "fishing_before_spawning", "there are no fleets"
    if file.maximum_age is not None:
        oldest = hypothesis.read(file.maximum_age)
        if isinstance(oldest, Number) and oldest.value >= hypothesis.space.ages[-1]:
            yield file, "maximum_age", "the model has no older age"


def fishing_in_maturity(hypothesis: Hypothesis) -> str | None:
    """A warning, if survival to spawning seems to be written into the maturity or the weight."""
    read, file = hypothesis.read, hypothesis.file
    for name, fleet in file.fleets.items():
        if fleet.fishing_mortality is None:
            continue
        rate = read(fleet.fishing_mortality)
        for key in ("maturity", "weight", "fecundity")[: 2 + (file.fecundity is not None)]:
            own = read(getattr(file, key))
            whole = own is not rate and any(part is rate for part in own.walk())
            circular = any(part is own for part in rate.walk())
            if whole or (_yearly(rate) and _yearly(rate) <= _yearly(own) and not circular):
                return (
                    f"{file.place(key)}: `{key}` holds the past fishing mortality of {name}, so it "
                    "is wrong for any other, as in reference points and projections. Take that "
                    "out, and set `spawning_time` and `fishing_before_spawning`."
                )
    return None


def _yearly(quantity: Quantity) -> set[str]:
    """The parameters and tables in it that vary by year."""
    return {
        part.cells.name if isinstance(part, Estimated) else part.view.name
        for part in quantity.walk()
        if isinstance(part, Estimated | Lookup) and "year" in part.axes
    }
