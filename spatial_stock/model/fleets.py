"""What each fleet asks for in each step, and the mortality that results."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from spatial_stock.arrays import terms
from spatial_stock.arrays.terms import Term
from spatial_stock.dynamics.fishing import TINY, Fleet, Mortality
from spatial_stock.faults import refusal
from spatial_stock.hypothesis import schema
from spatial_stock.hypothesis.compounds import During
from spatial_stock.hypothesis.frames import Frame
from spatial_stock.hypothesis.functions import ONE, product
from spatial_stock.hypothesis.leaves import Lookup, Quantity
from spatial_stock.model.amounts import lacking_axes
from spatial_stock.model.planning import Planning

Demands = Mapping[int, tuple[str, Term]]
"""By fleet: `catch` or `rate`, and its term, `[year, ground, step]`."""

_DIMENSIONS = {"area": 1, "step": 2}


def ground_frame(planning: Planning, fleet: int) -> Frame:
    space, axis = planning.hypothesis.space, planning.ground_axis
    lines = (
        {"year": planning.period.years},
        {axis: space.coordinates(axis)},
        {"step": space.coordinates("step")},
    )
    frame = planning.period.base.laid_out(*lines).at(fleet=fleet)
    return frame.only(frame.node_group()[1] >= 0)


def demand(planning: Planning, index: int) -> tuple[str, Term]:
    hypothesis = planning.hypothesis
    name = hypothesis.space.fleets[index]
    fleet, frame = hypothesis.file.fleets[name], ground_frame(planning, index)
    frame = frame.only(hypothesis.fishing[index].mask(frame))
    if fleet.fishing_mortality is None and fleet.catch is not None:
        term = _catch(planning, fleet, hypothesis.read(fleet.catch), frame, f"the catch of {name}")
        return "catch", term * (frame.need * 1.0)
    if fleet.fishing_mortality is None or fleet.catch is not None:
        raise refusal(fleet.place(), f"{name} needs either a `catch` or a `fishing_mortality`.")
    if fleet.timing != "continuous":
        raise refusal(fleet.place("fishing_mortality"), "this is a rate: set `timing: continuous`.")
    given = ONE if _rate_by_fish(planning, fleet) else hypothesis.read(fleet.fishing_mortality)
    rate = planning.requirements.bind(given, frame, "this rate")
    return "rate", rate * (frame.need * np.array(hypothesis.space.step_lengths))


def _rate_by_fish(planning: Planning, fleet: schema.Fleet) -> Quantity | None:
    """A fishing mortality that differs among the fish of one area. It acts as selectivity does."""
    rate = fleet.fishing_mortality and planning.hypothesis.read(fleet.fishing_mortality)
    return rate if rate and any(map(rate.varies_by, ("age", "stock", "state"))) else None


def open_axes(frame: Frame) -> list[str]:
    """Of area and step, those on which more than one cell is fished."""
    need = np.broadcast_to(frame.need, frame.shape)
    return [
        a for a, at in _DIMENSIONS.items() if a in frame.coordinates and (need.sum(at) > 1).any()
    ]


def _catch(
    planning: Planning, fleet: schema.Fleet, catch: Quantity, frame: Frame, subject: str
) -> Term:
    requirements, space = planning.requirements, frame.space
    if isinstance(catch, Lookup) and "year" not in catch.axes and len(space.years) > 1:
        raise refusal(
            catch.place, f"{subject} has no `year`. An amount is never repeated: add one."
        )
    lacking = lacking_axes(catch, open_axes(frame), space, subject)
    term = requirements.bind(catch, frame, subject)
    if lacking and fleet.split is None:
        axes = " and ".join(f"{axis}s" for axis in lacking)
        raise refusal(
            fleet.place("catch"),
            f"{subject} is not given by {' and '.join(lacking)}, and an amount is never repeated. "
            f"Add that to it, state a `split` among the {axes}, or narrow the fleet's {axes}.",
        )
    if fleet.split is None:
        return term
    if not lacking:
        raise refusal(fleet.place("split"), f"{subject} has nothing left to split. Remove `split`.")
    split = planning.hypothesis.read(fleet.split)
    total = shares = requirements.bind(split, frame, "a share") * (frame.need * 1.0)
    for axis in lacking:
        total = terms.along("sum", _DIMENSIONS[axis], frame.shape[_DIMENSIONS[axis]], total)
    summed = frame.need.any(tuple(_DIMENSIONS[axis] for axis in lacking), keepdims=True)
    whole = replace(frame.without(*lacking), need=np.asarray(summed))
    return term * requirements.summing_to_one(
        shares, total, whole, f"the shares of {subject}", split.place
    )


def mortality(planning: Planning, step: int, demands: Demands) -> Mortality:
    hypothesis, space = planning.hypothesis, planning.hypothesis.space
    yearly = During(
        hypothesis.biology.averaged(hypothesis.read(hypothesis.file.natural_mortality)), 0.5
    )
    natural = planning.requirements.bind(yearly, planning.by_age.at(step=step), "natural mortality")
    natural = natural * space.step_lengths[step - 1]
    sections = list(hypothesis.file.fleets.values())
    fleets = [_fleet(planning, step, i, sections[i], *demands[i]) for i in sorted(demands)]

    def pulses(timing: str) -> tuple[tuple[Fleet, ...], ...]:
        own = [fleet for fleet in fleets if fleet and sections[fleet.index].timing == timing]
        own.sort(key=lambda fleet: sections[fleet.index].order)
        return tuple(tuple(g) for _, g in itertools.groupby(own, lambda f: sections[f.index].order))

    continuous = sum(pulses("continuous"), ())
    if continuous and pulses("middle"):
        raise refusal(
            sections[continuous[0].index].place("timing"),
            f"continuous fishing and a pulse in the middle cannot share step {step}. Put the "
            "pulse at the `start` of a step, or make both continuous.",
        )
    survival, half = (terms.apply("exp", natural * -share) for share in (1.0, 0.5))
    return Mortality(
        planning.grounds, natural, survival, half, pulses("start"), pulses("middle"), continuous
    )


def _fleet(
    planning: Planning, step: int, index: int, section: schema.Fleet, kind: str, asked: Term
) -> Fleet | None:
    asked = terms.take(asked, np.array([step - 1]), 2)
    fishing = planning.requirements.range(asked)[1] > 0
    if not fishing.any():
        return None
    biology = planning.hypothesis.biology
    if fishing.shape[1] > 1:
        fishing = fishing[:, planning.grounds.groups]
    frame = planning.by_age.at(step=step, fleet=index).only(fishing)
    selectivity = planning.hypothesis.read(section.selectivity)
    if rate := _rate_by_fish(planning, section):
        selectivity = product(rate, selectivity)

    def bind(quantity: Quantity, subject: str) -> Term:
        timed = biology.when_fishing(section, biology.averaged(quantity))
        return planning.requirements.bind(timed, frame, subject)

    selected, weighed = bind(selectivity, "selectivity"), terms.filled(1, 3)
    if section.unit == "biomass":
        weight = biology.fleet_weight(section)
        if "length" in weight.axes & selectivity.axes:
            together = bind(product(selectivity, weight), "weight")
            weighed = together / terms.apply("max", selected, TINY)
        else:
            weighed = bind(weight, "weight")
    return Fleet(index, selected, weighed, **{kind: asked})
