"""What each fleet asks for in each step, and the mortality that results."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from spatial_stock.arrays import terms
from spatial_stock.arrays.terms import Term
from spatial_stock.dynamics.fishing import Fleet, Mortality
from spatial_stock.faults import refusal
from spatial_stock.hypothesis.expressions.compounds import During
from spatial_stock.hypothesis.expressions.frames import Frame
from spatial_stock.hypothesis.expressions.functions import ONE, product
from spatial_stock.hypothesis.expressions.quantity import Lookup, Quantity
from spatial_stock.hypothesis.files import schema
from spatial_stock.model.build.amounts import lacking_axes
from spatial_stock.model.build.context import BuildContext

Demands = Mapping[int, tuple[str, Term] | tuple[str, Term, Quantity]]
"""By fleet: `catch` or `rate`, and its term, `[year, ground, step]`.

A third part is a rate for each fish, which takes the place of the fleet's own.
"""

_DIMENSIONS = {"area": 1, "step": 2}


def ground_frame(context: BuildContext, fleet: int) -> Frame:
    space, axis = context.hypothesis.space, context.ground_axis
    lines = (
        {"year": context.period.years},
        {axis: space.coordinates(axis)},
        {"step": space.coordinates("step")},
    )
    frame = context.period.base.laid_out(*lines).at(fleet=fleet)
    return frame.only(frame.node_group()[1] >= 0)


def demand(context: BuildContext, index: int) -> tuple[str, Term]:
    hypothesis = context.hypothesis
    name = hypothesis.space.fleets[index]
    fleet, frame = hypothesis.file.fleets[name], ground_frame(context, index)
    frame = frame.only(hypothesis.fishing[index].mask(frame))
    if fleet.fishing_mortality is None and fleet.catch is not None:
        term = _catch(context, fleet, hypothesis.read(fleet.catch), frame, f"the catch of {name}")
        return "catch", term * (frame.need * 1.0)
    if fleet.fishing_mortality is None or fleet.catch is not None:
        raise refusal(fleet.place(), f"{name} needs either a `catch` or a `fishing_mortality`.")
    if fleet.timing != "continuous":
        raise refusal(fleet.place("fishing_mortality"), "this is a rate: set `timing: continuous`.")
    given = ONE if rate_by_fish(context, fleet) else hypothesis.read(fleet.fishing_mortality)
    rate = context.constraints.bind(given, frame, "this rate")
    return "rate", rate * (frame.need * np.array(hypothesis.space.step_lengths))


def rate_by_fish(context: BuildContext, fleet: schema.Fleet) -> Quantity | None:
    """A fishing mortality that differs among the fish of one area. It acts as selectivity does."""
    rate = fleet.fishing_mortality and context.hypothesis.read(fleet.fishing_mortality)
    return rate if rate and any(map(rate.varies_by, ("age", "stock", "state"))) else None


def open_axes(frame: Frame) -> list[str]:
    """Of area and step, those on which more than one cell is fished."""
    need = np.broadcast_to(frame.need, frame.shape)
    return [
        a for a, at in _DIMENSIONS.items() if a in frame.coordinates and (need.sum(at) > 1).any()
    ]


def _catch(
    context: BuildContext, fleet: schema.Fleet, catch: Quantity, frame: Frame, subject: str
) -> Term:
    constraints, space = context.constraints, frame.space
    if isinstance(catch, Lookup) and "year" not in catch.axes and len(space.years) > 1:
        raise refusal(
            catch.place, f"{subject} has no `year`. An amount is never repeated: add one."
        )
    lacking = lacking_axes(catch, open_axes(frame), space, subject)
    term = constraints.bind(catch, frame, subject)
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
    split = context.hypothesis.read(fleet.split)
    total = shares = constraints.bind(split, frame, "a share") * (frame.need * 1.0)
    for axis in lacking:
        total = terms.along("sum", _DIMENSIONS[axis], frame.shape[_DIMENSIONS[axis]], total)
    summed = frame.need.any(tuple(_DIMENSIONS[axis] for axis in lacking), keepdims=True)
    whole = replace(frame.without(*lacking), need=np.asarray(summed))
    return term * constraints.summing_to_one(
        shares, total, whole, f"the shares of {subject}", split.place
    )


def mortality(context: BuildContext, step: int, demands: Demands) -> Mortality:
    hypothesis, space = context.hypothesis, context.hypothesis.space
    yearly = During(
        hypothesis.biology.averaged(hypothesis.read(hypothesis.file.natural_mortality)), 0.5
    )
    natural = context.constraints.bind(yearly, context.by_age.at(step=step), "natural mortality")
    natural = natural * space.step_lengths[step - 1]
    sections = list(hypothesis.file.fleets.values())
    fleets = [_fleet(context, step, i, sections[i], *demands[i]) for i in sorted(demands)]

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
        context.grounds, natural, survival, half, pulses("start"), pulses("middle"), continuous
    )


def _fleet(
    context: BuildContext,
    step: int,
    index: int,
    section: schema.Fleet,
    kind: str,
    asked: Term,
    rate: Quantity | None = None,
) -> Fleet | None:
    asked = terms.take(asked, np.array([step - 1]), 2)
    fishing = context.constraints.range(asked)[1] > 0
    if fishing.shape[1] > 1:
        fishing = fishing[:, context.grounds.groups]
    frame = context.by_age.at(step=step, fleet=index).only(fishing)
    biology, constraints = context.hypothesis.biology, context.constraints

    def bind(quantity: Quantity, subject: str) -> Term:
        timed = biology.when_fishing(section, biology.averaged(quantity))
        return constraints.bind(timed, frame, subject)

    if rate is not None:
        frame = frame.only(constraints.range(bind(rate, "this rate"))[1] > 0)
    if not frame.need.any():
        return None
    gear, selectivity = biology.gear(section), context.hypothesis.read(section.selectivity)
    if rate := rate or rate_by_fish(context, section):
        selectivity = product(rate, selectivity)
    landed = None
    if gear.retention is not None:
        for key in ("retention", "discard_mortality"):
            share = biology.when_fishing(section, getattr(gear, key))
            sized = frame.extended("length", frame.space.coordinates("length"))
            constraints.bind(share, sized if "length" in share.axes else frame, f"`{key}`", high=1)
        selectivity = product(selectivity, gear.killed)
        landed = biology.per_fish_killed(section, "landed", False).bind(frame)
    selected = bind(selectivity, "selectivity")
    weighed = bind(biology.per_fish_killed(section, "landed", section.unit == "biomass"), "weight")
    return Fleet(index, selected, weighed, landed=landed, **{kind: asked})
